"""The result folder. A run writes beside the last results, and replaces them only once it has finished.

The manifest lists every file that psa wrote, and psa overwrites or deletes no other outside its own hidden folder.
"""

from __future__ import annotations

import contextlib
import itertools
import json
import os
import shutil
import signal
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath

import filelock

from psa.errors import InputError, Place, RunError, listed, mistake
from psa.results import earlier
from psa.results.manifest import FOLDER_FORMAT, Manifest
from psa.tabular.files import Files

MANIFEST = "manifest.json"
HIDDEN = ".psa"


def read_manifest(folder: Path, name: str = MANIFEST) -> Manifest | None:
    path, place = folder / name, Place(str(folder / name))
    if not path.exists():
        return None
    manifest, later = None, False
    with contextlib.suppress(ValueError, TypeError, KeyError):
        written = json.loads(path.read_bytes())
        later = written["folder_format"] > FOLDER_FORMAT
        manifest = Manifest.model_validate(written)
    if later:
        raise mistake(place, "A later version of psa wrote this folder.", "Upgrade psa, or choose another folder.")
    if (
        manifest is None
        or not {"status", "files"} <= manifest.model_fields_set
        or not all(map(_is_inside, manifest.files))
    ):
        raise mistake(place, "This is not a manifest that psa wrote.", "Move it, or choose another folder.")
    return manifest


def existing_manifest(folder: Path) -> Manifest:
    if not folder.is_dir() or (manifest := read_manifest(folder)) is None:
        cause = f"This is no result folder: it has no {MANIFEST}."
        raise mistake(Place(str(folder)), cause, "Name the folder of a run.")
    return manifest


def _folders_of(names: Iterable[str]) -> list[str]:
    """All that lie above them, outermost first."""
    lowest = {name.rpartition("/")[0] for name in names}
    return sorted(
        {str(each) for name in lowest for each in (PurePosixPath(name), *PurePosixPath(name).parents)} - {"."}
    )


def _is_inside(name: str) -> bool:
    return not (name.startswith("/") or ".." in name.split("/") or "\\" in name or ":" in name)


def write_whole(path: Path, data: bytes, spare: Path | None = None) -> None:
    """A reader finds the old file or the new, never a part. It is written first as `spare`."""
    spare = spare or path.with_name(f"{path.name}.part")
    try:
        spare.unlink(missing_ok=True)  # If it were a link, the data would go into another file.
        spare.write_bytes(data)
        spare.replace(path)
    finally:
        spare.unlink(missing_ok=True)


def lock_of(hidden: Path) -> filelock.BaseFileLock:
    """The operating system lets it go when its process ends, however that happens."""
    return filelock.FileLock(hidden / "lock")


@contextlib.contextmanager
def _undisturbed() -> Iterator[None]:
    """Holds back Ctrl-C and SIGTERM."""
    caught: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    handlers = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in numbers
        if signal.getsignal(number) is not None
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for each in caught[:1]:
            signal.raise_signal(each)


class Draft:
    """The files of a run in progress, which has the folder to itself inside a `with` block."""

    def __init__(
        self, folder: Path, expected: Iterable[str] = (), manifest: str = MANIFEST, inputs: Files | None = None
    ) -> None:
        """`expected` names files to come, so that a clash is found before the work and not after.

        Each command has a `manifest` of its own, so that several can share a folder. `inputs` must come to no harm.
        """
        if any(each.exists() and not each.is_dir() for each in (folder, *folder.parents)):
            raise mistake(Place(str(folder)), "The result folder's path is taken by a file.", "Choose another folder.")
        self.folder, self._manifest, self._expected = folder, manifest, list(expected)
        self.hidden = folder / (HIDDEN if manifest == MANIFEST else f"{HIDDEN}-{Path(manifest).stem}")
        self.files: dict[str, Path] = {}  # Where each is for now.
        self._lock, self._scratch = lock_of(self.hidden), self.hidden / "draft"
        self._inputs, self._keeping = inputs or Files(), False

    def __enter__(self) -> Draft:
        read_manifest(self.folder, self._manifest)
        inside = itertools.chain([self.hidden], self.hidden.glob("*"), self.hidden.glob("*/*"))
        if self.hidden.is_file() or any(each.is_symlink() for each in inside):  # A link could lead a clean-up anywhere.
            raise mistake(Place(str(self.hidden)), "This is not a work folder that psa made.", "Move it.")
        self._refuse_inputs_in(self.hidden)
        self._created, self._first = not self.folder.exists(), not self.hidden.exists()
        self.hidden.mkdir(parents=True, exist_ok=True)
        try:
            self._lock.acquire(timeout=1)  # `psa status` holds it for a moment.
        except filelock.Timeout:
            remedy = "Wait for it to end, or choose another folder. 'psa status' shows how far it is."
            raise RunError(f"Another run is using {self.folder}.\n  {remedy}") from None
        try:
            found = read_manifest(self.folder, self._manifest)
            self.old, self._first = found or Manifest(), self._first and found is None
            self._refuse_inputs()
            self._refuse_strangers(self._expected)
            shutil.rmtree(self._scratch, ignore_errors=True)
            self._scratch.mkdir()
            if found is None:
                self._record(Manifest(), "incomplete", [])
        except BaseException as error:
            self.__exit__(type(error))
            raise
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        """A first run that the input stops leaves nothing behind."""
        shutil.rmtree(self._scratch, ignore_errors=True)
        undo = self._first and kind is not None and issubclass(kind, InputError)
        if undo:
            (self.folder / self._manifest).unlink(missing_ok=True)
        self._lock.release()
        if undo or self._manifest != MANIFEST:
            shutil.rmtree(self.hidden, ignore_errors=True)
        if undo and self._created:
            with contextlib.suppress(OSError):
                self.folder.rmdir()

    def claim(self, manifest: Manifest, source: str) -> Manifest:
        """Say whose results are to come, so that any others are kept. `source` is the study's file, if it has one."""
        manifest = manifest.having(origin=earlier.origin(source and self._inputs.real_path(source), self.folder))
        self._keeping = earlier.must_keep(self.folder, self.old, manifest)
        home = self.folder / earlier.EARLIER
        if self._keeping and os.path.lexists(home) and not home.is_dir():
            cause = "The folder holds other results, and this file is where they would be kept."
            raise mistake(Place(str(home)), cause, "Move it, or choose another folder.")
        return manifest

    def write(self, name: str, data: bytes) -> None:
        self.files[name] = self._scratch / name
        self.files[name].parent.mkdir(exist_ok=True, parents=True)
        self.files[name].write_bytes(data)

    def extend(self, name: str, data: bytes) -> None:
        if name not in self.files:
            self.write(name, b"")
        with self.files[name].open("ab") as file:
            file.write(data)

    def publish(self, manifest: Manifest, kept: Iterable[str] = ()) -> Manifest:
        """Put the new files in place, and remove the old ones but for `kept`."""
        self._refuse_strangers(self.files)
        files, home = sorted({*self.files, *kept}), os.path.join(self.folder.absolute(), "")
        # A run may have very many files, and text costs far less than paths do.
        places = {name: home + name.replace("/", os.sep) for name in self.files}
        moving = {name: path for name, path in self.files.items() if os.fspath(path) != places[name]}
        stale = set(self.old.files).difference(files)
        for name in (*moving, *stale) if os.name == "nt" else ():
            with contextlib.suppress(FileNotFoundError):  # A file that is open in Excel must fail before any is moved.
                (self.folder / name).open("r+b").close()
        if self._keeping:
            place = earlier.keep(self.folder, self.old, self._manifest, self._scratch / earlier.EARLIER)
            manifest = manifest.having(earlier=place)
        with _undisturbed():
            self._record(manifest, "incomplete", sorted({*files, *stale}))
            for name in stale:
                (self.folder / name).unlink(missing_ok=True)
            for parent in reversed(_folders_of(stale)):
                with contextlib.suppress(OSError):
                    (self.folder / parent).rmdir()
            for parent in _folders_of(moving):
                (self.folder / parent).mkdir(exist_ok=True)
            for name, path in moving.items():
                os.replace(path, places[name])
            return self._record(manifest, "complete", files)

    def _record(self, manifest: Manifest, status: str, files: list[str]) -> Manifest:
        whole = manifest.having(folder_format=FOLDER_FORMAT, status=status, files=tuple(files))
        text = json.dumps(whole.as_dict(), indent=1, allow_nan=False) + "\n"
        write_whole(self.folder / self._manifest, text.encode(), self.hidden / "manifest.part")
        return whole

    def _refuse_inputs(self) -> None:
        """Each file of the last results is replaced or removed, and a data set would be given more parts."""
        own = (self.folder / name for name in (self._manifest, *self.old.files, *self._expected))
        safe = self._inputs.inside(self.folder / earlier.EARLIER)
        for name, path in self._inputs.among(own).items():
            if name not in safe:
                raise self._endangered(name, path)
        for data_set in {PurePosixPath(name).parent for name in self._expected if name.endswith(".parquet")}:
            self._refuse_inputs_in(self.folder / data_set)

    def _refuse_inputs_in(self, folder: Path) -> None:
        for name in self._inputs.inside(folder):
            raise self._endangered(name, folder)

    def _endangered(self, name: str, path: Path) -> InputError:
        own = path.relative_to(self.folder).as_posix()
        cause = f"'{name}' is an input, and writing the results would replace or delete it, as this folder's '{own}'."
        return mistake(Place(str(self.folder)), cause, "Choose another folder with --out, or read a copy of the file.")

    def _refuse_strangers(self, names: Iterable[str]) -> None:
        new = set(names).difference(self.old.files)
        there = {each for each in ("", *_folders_of(new)) if (self.folder / each).is_dir()}
        strangers = sorted(
            name for name in new if name.rpartition("/")[0] in there and os.path.lexists(self.folder / name)
        )
        strangers += [each for each in _folders_of(new) if (self.folder / each).is_file()]
        if strangers:
            cause = f"The folder holds {listed(strangers, 3)}, which psa did not write and will not overwrite."
            raise mistake(Place(str(self.folder)), cause, "Move the files, or choose another folder.")
