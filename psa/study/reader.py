"""YAML or JSON text -> a document."""

from __future__ import annotations

import re
import warnings
from itertools import pairwise

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from psa.errors import InputError, Kind, Place, Problem, mistake
from psa.study.document import MAX_DEPTH, Section, Value, is_blank, items, scalar, section
from psa.study.typography import disguised, spellings

MAX_VALUES = 1_000_000

_TOO_LARGE = (
    f"With its aliases expanded, the file has over {MAX_VALUES:,} values or {MAX_DEPTH} levels.",
    "Check that no alias (*name) refers to itself.",
)
_STANDARD_TAG = "tag:yaml.org,2002:"


def read_document(text: str, file: str, mistakes: list[Problem]) -> Section:
    """`mistakes` gains those that the rest of the file can be read past."""
    found: list[tuple[Value, list[Problem]]] = []
    errors = []
    for spelling in spellings(text):
        try:
            found.append(_read(spelling, file))
        except YAMLError as error:
            errors.append(_syntax_error(error, spelling, file))
        except RecursionError:
            raise mistake(Place(file), "The file is nested too deeply.", "Move subtrees to 'events'.") from None
    if not found:
        raise errors[0]
    # A tab that is taken for too narrow leaves keys with nothing under them.
    found = [each for each in found if _blanks(each[0]) == min(_blanks(document) for document, _ in found)]
    if any(document != found[0][0] for document, _ in found):
        line = next(number for number, each in enumerate(text.split("\n"), 1) if re.match(" *\t", each))
        cause = "Tabs and spaces are mixed, and what the file means depends on the width of a tab."
        raise mistake(Place(file, line), cause, "Indent with spaces only.")
    document, problems = found[0]
    if not isinstance(document, Section):
        remedy = "A study is a YAML file with keys such as 'parameters:', 'outcomes:' and 'strategies:'."
        raise mistake(Place(file, 1), "The file holds no study.", remedy)
    mistakes += problems
    return document


def _blanks(value: Value) -> int:
    return sum(map(_blanks, value.values())) if isinstance(value, Section) else is_blank(value)


def _size(node: Node, known: dict[int, int]) -> int:
    """With aliases expanded. One that contains itself is left to the limit on depth."""
    if id(node) not in known:
        known[id(node)] = 1
        inner = [each for pair in node.value for each in pair] if isinstance(node, MappingNode) else node.value
        known[id(node)] += 0 if isinstance(node, ScalarNode) else sum(_size(each, known) for each in inner)
    return known[id(node)]


def _read(text: str, file: str) -> tuple[Value, list[Problem]]:
    try:
        root = _compose(shown := disguised(text))
    except YAMLError:
        if shown == text:
            raise
        root = _compose(shown := text)
    if root is not None and _size(root, {}) > MAX_VALUES:
        raise mistake(Place(file), *_TOO_LARGE)
    reader = _YamlReader(text, shown, file)
    return (None if root is None else reader.value(root, ())), reader.problems


def _compose(text: str) -> Node | None:
    try:
        with warnings.catch_warnings(action="ignore"):  # Of an anchor that is used again, which YAML allows.
            root: Node | None = YAML(typ="safe", pure=True).compose(text)
    except (ValueError, AssertionError, OverflowError) as error:  # For an escape or a version that does not exist.
        raise YAMLError(error) from None
    return root


def _syntax_error(error: YAMLError, text: str, file: str) -> InputError:
    if not isinstance(error, MarkedYAMLError) or error.problem_mark is None:
        line = text.count("\n", 0, getattr(error, "position", 0)) + 1
        return mistake(Place(file, line), "The file has a character that text files do not.", "Save it as plain text.")
    remedy = "Check the indentation and the brackets. Put text that has a colon, a # or a bracket in quotes."
    opened, at = error.context_mark, error.problem_mark.index
    if opened and text.startswith('"', opened.index) and re.search(r"\\[xuU]?\Z", text[opened.index : at]):
        remedy = "Put text that has a backslash in single quotes, or in none."
    since = f" (in what begins on line {opened.line + 1})" if opened and opened.line != error.problem_mark.line else ""
    return mistake(Place(file, error.problem_mark.line + 1), f"This is not valid YAML{since}: {error.problem}.", remedy)


class _YamlReader:
    def __init__(self, text: str, shown: str, file: str) -> None:
        """YAML was `shown` a disguise of the text."""
        self.text, self.shown, self.file = text, shown, file
        self.count = 0
        self.problems: list[Problem] = []

    def _text(self, node: ScalarNode) -> str:
        span = slice(node.start_mark.index, node.end_mark.index)
        written, shown, value = self.text[span], self.shown[span], str(node.value)
        if written != shown:
            # A scalar is read again from the text. Without quotes, it may as well be in block style.
            if shown.endswith('"') and node.style == '"' and "\\" not in shown and "\n" not in shown:
                return written[shown.index('"') + 1 : -1]
            if not node.style and (start := shown.find(value)) >= 0:
                return written[start : start + len(value)]
            again = _compose(written) if node.style else _compose(">-\n " + " ".join(written.split()))
            value = str(again.value) if again else value
        return value.encode("utf-16", "surrogatepass").decode("utf-16", "replace")  # JSON writes some letters as two.

    def _place(self, node: Node, keys: tuple[str, ...]) -> Place:
        return Place(self.file, node.start_mark.line + 1, keys)

    def value(self, node: Node, keys: tuple[str, ...], key_place: Place | None = None, depth: int = 0) -> Value:
        place = key_place or self._place(node, keys)
        self.count += 1
        if self.count > MAX_VALUES or depth > MAX_DEPTH:
            raise mistake(self._place(node, keys[:5]), *_TOO_LARGE)
        if not str(node.tag).startswith(_STANDARD_TAG) or "python" in str(node.tag):
            raise mistake(place, f"YAML tags such as '{node.tag}' are not read.", "Remove it, or put it in quotes.")
        if isinstance(node, ScalarNode):
            if node.tag == _STANDARD_TAG + "null" and node.value:
                return None
            return scalar(self._text(node), place, quoted=bool(node.style))
        if isinstance(node, SequenceNode):
            self._check_list(node, place)
            return items((self.value(inner, keys, depth=depth + 1) for inner in node.value), place)
        assert isinstance(node, MappingNode)
        return self._section(node, place, depth)

    def _section(self, node: MappingNode, place: Place, depth: int) -> Section:
        made, own = section(place), set()
        for key_node, value_node in node.value:
            if not isinstance(key_node, ScalarNode):
                cause = "A key is a list or a mapping."
                raise mistake(self._place(key_node, place.keys), cause, "Put a name that has brackets in quotes.")
            if key_node.tag == _STANDARD_TAG + "merge":
                for source in value_node.value if isinstance(value_node, SequenceNode) else [value_node]:
                    merged = self.value(source, place.keys, place, depth + 1)
                    if not isinstance(merged, Section):
                        raise mistake(place, "'<<' needs a mapping.", "Write <<: *name, where &name marks one.")
                    for key in (key for key in merged if key not in made):
                        made.put(key, merged[key], merged.places[key])
                continue
            key = self._text(key_node)
            inner = self._place(key_node, (*place.keys, key))
            if node.flow_style and not self.text[key_node.end_mark.index :][:80].lstrip().startswith(":"):
                self.problems += _stray(key, self._place(key_node, place.keys)).problems
                continue
            if key in own:
                cause = f"'{key}' is given twice; it is also on line {made.places[key].line}."
                self.problems.append(
                    Problem(inner, cause, "Remove one of them, or rename it.", Kind.REPEATED_KEY, (key,))
                )
                continue
            own.add(key)
            made.put(key, self.value(value_node, inner.keys, inner, depth + 1), inner)
        return made

    def _check_list(self, node: SequenceNode, place: Place) -> None:
        """In [1,000, 2,500], the spacing shows that some commas are inside numbers."""
        if not node.flow_style or not all(isinstance(inner, ScalarNode) for inner in node.value):
            return
        tight = [(a.value, b.value) for a, b in pairwise(node.value) if b.start_mark.index == a.end_mark.index + 1]
        for before, after in tight:
            suspect = len(tight) < len(node.value) - 1 or re.match("0[0-9]", after)
            if suspect and re.fullmatch("-?[0-9]+", before) and after[:1].isdigit():
                cause = f"The comma in '{before},{after}' splits it into two numbers."
                self.problems.append(Problem(place, cause, _NUMBER_FORM))
                return


_NUMBER_FORM = "Write numbers with a decimal point and no thousands separators, and a space after each comma."


def _stray(key: str, place: Place) -> InputError:
    if key[:1].isdigit():
        return mistake(place, f"Inside {{...}}, the comma before '{key}' splits a number in two.", _NUMBER_FORM)
    if ":" in key:
        return mistake(place, f"In '{key}', the colon has no space after it.", "Add the space.")
    remedy = "Give it a value, or, if it belongs to the text before the comma, put all that text in quotes."
    return mistake(place, f"Inside {{...}}, '{key}' stands alone.", remedy)
