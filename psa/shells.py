"""Commands for people to paste, into a POSIX shell, PowerShell or cmd.exe."""

from __future__ import annotations

import re
import shlex
from collections.abc import Callable, Sequence

_BARE = re.compile(r"--\w[\w-]*|[\w./][\w./=+-]*")
# What some shell reads even between double quotes. To PowerShell, typographic quotes are quotes.
_LIVE = re.compile(r'["$`%!\u201c-\u201e\x00-\x1f]|\\(\\|$)')


def _for_powershell(word: str) -> str:
    return "'" + re.sub(r"['\u2018-\u201b]", r"\g<0>\g<0>", word) + "'"


def _for_cmd(word: str) -> str:
    """Only outside quotes can a % be escaped. Backslashes before a quote are halved by the program that is run."""
    parts = (re.sub(r'(\\+)(?="|$)', r"\1\1", part).replace('"', '""') for part in word.split("%"))
    return "^%".join(f'"{part}"' if part else "" for part in parts)


_SHELLS: dict[str, Callable[[str], str]] = {
    "bash or zsh": shlex.quote,
    "PowerShell": _for_powershell,
    "cmd.exe": _for_cmd,
}


def file_argument(path: str) -> str:
    """So that it is not taken for an option."""
    return f"./{path}" if path.startswith("-") else path


def spellings(words: Sequence[str]) -> dict[str, str]:
    """The command by the name of each shell; or, if one spelling suits all, that one by the name ''."""

    def line(quote: Callable[[str], str]) -> str:
        return " ".join(
            word if _BARE.fullmatch(word) else quote(word) if _LIVE.search(word) else f'"{word}"' for word in words
        )

    found = {shell: line(quote) for shell, quote in _SHELLS.items()}
    return found if len(set(found.values())) > 1 else {"": line(shlex.quote)}
