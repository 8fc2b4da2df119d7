"""What Word, Notepad and habit do to YAML, undone."""

from __future__ import annotations

import re

from psa.tabular.files import tidy

# Inside {...} and [...], YAML splits max(x, y) at the comma. Such commas are hidden from it.
_HIDDEN_COMMA = "\uf8f0"
_BEGINS, _ENDS = r"(?:^|(?<=[\s\[{,:]))", r"(?=[ ]*(?:[,\]}:#]|$))"
_STRAIGHT = r'"(?:[^"\\\n]|\\.){0,2000}"' + r"|'[^'\n]{0,2000}'"
_CURLY = '[“„”][^“”„"\\n]{0,2000}[”“"]|[\u2018\u201a][^\u2018\\n]{0,2000}?[\u2019\u2018]'
_QUOTED = re.compile(f"{_BEGINS}(?:{_STRAIGHT}|({_CURLY})){_ENDS}", re.M)
_PATH = re.compile(r'"[^"\n]{1,500}\.(?:csv|tsv|txt|xlsx|xlsm|parquet|yaml|yml|json)"', re.IGNORECASE)
_LONE_BACKSLASH = re.compile(r"(?<!\\)\\(?![\\/]|u[0-9a-fA-F]{4})")


def spellings(text: str) -> list[str]:
    """The text with spaces for tabs. Where they are mixed in indentation, once for each usual width of a tab."""
    text = re.sub(r"^([ \t]*)[\u2013\u2014•](?=[ \t])", r"\1-", tidy(text), flags=re.M)  # Word's lists.
    if "\t" not in text:
        return [text]
    lines = [re.fullmatch(r"([ \t]*)(.*)", line, re.S) for line in text.split("\n")]
    parts = [(line[1], line[2].replace("\t", " ")) for line in lines if line]
    mixed = len(set("".join(indent for indent, rest in parts if rest and rest[0] != "#"))) > 1
    widths = (2, 4, 8) if mixed else (2,)
    return ["\n".join(indent.expandtabs(width) + rest for indent, rest in parts) for width in widths]


def disguised(text: str) -> str:
    """So that YAML reads what was meant. Every character keeps its position, where the reader can find it again."""
    text = _QUOTED.sub(lambda found: '"' + " " * (len(found[0]) - 2) + '"' if found[1] else found[0], text)
    text = _PATH.sub(lambda found: found[0].replace("\\", "/") if _LONE_BACKSLASH.search(found[0]) else found[0], text)
    characters = list(text)
    commas: list[list[int]] = []  # For each open bracket, the commas inside it.
    for found in re.finditer(r"[(),{}\[\]\n]|: ", text):
        if found.group() == "(":
            commas.append([])
        elif found.group() == ",":
            if commas:
                commas[-1].append(found.start())
        elif found.group() == ")" and commas:
            for position in commas.pop():
                characters[position] = _HIDDEN_COMMA
        else:
            commas.clear()
    return "".join(characters)
