"""The files that a study is made of, each read once."""

from __future__ import annotations

import codecs
import hashlib
import os
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path

from psa.errors import InputError, Place, Problem, mistake, suggestion

MAX_STUDY_BYTES = 5_000_000
MAX_DATA_BYTES = 1_000_000_000


class _Located(bytes):
    """A file's contents, and where it really was: the working directory may change after it is read."""

    real_path: str


@dataclass(frozen=True)
class Extract:
    """What was read of a file: its `cells`, heading rows included, and how many `rows` of them `where` kept."""

    file: str
    sheet: str
    cells: str
    where: tuple[tuple[str, tuple[str, ...]], ...]
    rows: int


@dataclass
class Files:
    """Contents by path. A study keeps them, so its results and its hashes come from the same bytes."""

    contents: dict[str, bytes] = field(default_factory=dict)
    listings: dict[tuple[str, str], list[str]] = field(default_factory=dict)
    extracts: dict[Extract, None] = field(default_factory=dict)

    def again(self) -> Files:
        """For another reading, which finds the same files whatever has become of the disk."""
        return Files(dict(self.contents), dict(self.listings))

    def matching(self, folder: str, pattern: str) -> list[str]:
        """The files under `folder` that fit `pattern`, as they were when first asked for."""
        if (folder, pattern) not in self.listings:
            try:
                found = [str(each) for each in Path(folder).glob(pattern) if each.is_file()]
            except (OSError, ValueError):
                found = []
            self.listings[folder, pattern] = sorted(found)
        return self.listings[folder, pattern]

    def extracted(self, folder: str) -> list[dict[str, object]]:
        """For the manifest, with paths relative to `folder`."""
        return [
            asdict(each) | {"file": _relative(each.file, folder), "where": {k: list(v) for k, v in each.where}}
            for each in self.extracts
        ]

    def read(self, path: str, named_at: Place, limit: int = MAX_DATA_BYTES) -> bytes:
        if path not in self.contents:
            self.contents[path] = data = _Located(_read(Path(path), named_at, limit))
            data.real_path = os.path.realpath(path)
        return self.contents[path]

    def real_path(self, path: str) -> str:
        """Absolute, with links followed."""
        data = self.contents.get(path)
        return data.real_path if isinstance(data, _Located) else os.path.realpath(path)

    def among(self, paths: Iterable[Path]) -> dict[str, Path]:
        """Those that are one of `paths` under any name: through a link, or in other letter case."""
        known = {_inode(self.real_path(name)): name for name in self.contents}
        known.pop(None, None)
        return {known[inode]: path for path in paths if (inode := _inode(path)) in known} if known else {}

    def inside(self, folder: Path) -> list[str]:
        """Those that lie under `folder`, at any depth."""
        if (inode := _inode(folder)) is None:
            return []
        return [name for name in self.contents if inode in map(_inode, Path(self.real_path(name)).parents)]

    def hashes(self, folder: str) -> dict[str, str]:
        """SHA-256 by path, relative to `folder`."""
        return {_relative(path, folder): hashlib.sha256(data).hexdigest() for path, data in self.contents.items()}


def _inode(path: str | Path) -> tuple[int, int] | str | None:
    """The same for every name of a file, and None if there is no such file."""
    try:
        found = os.stat(path)
    except (OSError, ValueError):
        return None
    # Some network drives number no files.
    return (found.st_dev, found.st_ino) if found.st_ino else os.path.normcase(os.path.realpath(path))


def beside(place: Place, path: str) -> str:
    """A path that is relative to the file that names it. Backslashes separate folders on every system."""
    return str(Path(place.file).parent / path.replace("\\", "/"))


def decode(data: bytes, file: str, warnings: list[Problem]) -> str:
    """Text as editors and spreadsheets save it, with plain line ends."""
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
        if odd := re.search("[^\x00-\x7f\xa0]{3}|[ÂÃ][^\x00-\x7f]|\ufffd", text):  # Western text has no such runs.
            cause = f"The file is not Unicode, and as Windows-1252 it has '{odd[0]}'."
            place = Place(file, text.count("\n", 0, odd.start()) + 1)
            warnings.append(Problem(place, cause, "If its text is garbled, save it as UTF-8."))
    return re.sub("\r*\n|[\r\x0b\x0c\x85\u2028\u2029]", "\n", text).rstrip("\x00\x1a")


def _encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = (data[first:400:2].count(0) > len(data[:400]) / 4 for first in (0, 1))  # UTF-16 with no mark.
    return "utf-16-be" if even else "utf-16-le" if odd else "utf-8-sig"


def tidy(text: str) -> str:
    """With plain spaces, without invisible marks, and with one spelling of each accented letter."""
    if text.isascii():
        return text
    text = re.sub("[\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]", "", text)
    return unicodedata.normalize("NFC", re.sub("[\xa0\u2000-\u200a\u202f\u205f\u3000]", " ", text))


def folded(name: str) -> str:
    """The same for names that differ only in case, spaces, hyphens and underscores."""
    return re.sub(r"[\s_-]+", "", tidy(name).casefold())


def _read(path: Path, named_at: Place, limit: int) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise mistake(named_at, f"'{path}' is not a file.", "Name a file.")
        with path.open("rb") as file:  # Some files of the system have no size, and no end.
            data = b"" if path.stat().st_size > limit else file.read(limit + 1)
        if max(len(data), path.stat().st_size) > limit:
            remedy = "Keep data in files of their own, with only the rows and columns that are needed."
            raise mistake(named_at, f"'{path}' is larger than {limit // 10**6:,} MB.", remedy)
        return data
    except InputError:
        raise
    except FileNotFoundError:
        neighbours = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
        remedy = "Check the path. In a study, a path is relative to the file that names it."
        raise mistake(named_at, f"There is no file '{path}'.", suggestion(path.name, neighbours, remedy)) from None
    except (OSError, ValueError) as error:
        remedy = "Check its name and permissions, and close it in other programs."
        raise mistake(named_at, f"'{path}' cannot be read: {error}.", remedy) from None


def _relative(path: str, folder: str) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # On Windows, another drive has no relative path.
        return Path(path).as_posix()
