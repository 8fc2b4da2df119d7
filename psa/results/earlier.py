"""Whose results a folder holds, and a place for them when another study's take the folder over."""

from __future__ import annotations

import contextlib
import filecmp
import hashlib
import itertools
import logging
import os
import re
import shutil
from collections.abc import Collection
from pathlib import Path

from psa.errors import Place, Problem, log
from psa.results.manifest import Manifest

EARLIER = "earlier"
# Beyond either, one set of `--set` values replaces the last. Nothing that was kept is ever removed.
MAX_KEPT = 100
MAX_KEPT_BYTES = 2 * 10**9


def origin(source: str | None, folder: Path) -> str | None:
    """Tells files of one name apart. It shows no path, and holds when a project moves with its results."""
    if not source:
        return None
    try:
        way = os.path.relpath(source, os.path.realpath(folder))
    except ValueError:  # On Windows, another drive has no relative path.
        way = source
    return hashlib.sha256(os.fsencode(Path(way).as_posix())).hexdigest()[:16]


def _kind(manifest: Manifest) -> tuple[object, ...]:
    return manifest.study is None, manifest.sheet, manifest.function and manifest.function.name


def _mostly_shared(first: Collection[str], second: Collection[str]) -> bool:
    return 2 * len(set(first) & set(second)) >= min(len(first), len(second))


def _same_study(old: Manifest, new: Manifest) -> bool:
    """Perhaps edited, moved, or run with other options."""
    if _kind(old) != _kind(new):
        return False
    hashes = [sorted(each.input_hashes.values()) for each in (old, new)]
    if old.study_file and new.study_file and hashes[0] == hashes[1]:
        return True
    strategies = [each.comparison.strategies if each.comparison else () for each in (old, new)]
    if old.origin and new.origin:
        rewritten = old.title != new.title and set(strategies[0]).isdisjoint(strategies[1])
        return old.origin == new.origin and not rewritten
    # From Python, or in a folder that has no origin, only the contents can tell.
    if old.study_file != new.study_file:
        return False
    if old.key and old.key == new.key:
        return True
    studies = [each.study or {} for each in (old, new)]
    return (
        old.title == new.title
        and (set(strategies[0]) <= set(strategies[1]) or set(strategies[1]) <= set(strategies[0]))
        and all(_mostly_shared(*(each.get(key) or () for each in studies)) for key in ("parameters", "models"))
    )


def _described(manifest: Manifest) -> str:
    fixed = ", ".join(f"{name}={value}" for name, value in manifest.fixed.items())
    return f"'{manifest.title}' with {fixed}" if fixed else f"'{manifest.title}'"


def _is_full(home: Path) -> bool:
    if not home.is_dir():
        return False
    if len(list(home.iterdir())) >= MAX_KEPT:
        return True
    return sum(each.stat().st_size for each in home.rglob("*") if each.is_file()) >= MAX_KEPT_BYTES


def must_keep(folder: Path, old: Manifest, new: Manifest) -> bool:
    """Whether `old` is another's finished work. It warns if that is so and there is no room for it."""
    if old.status != "complete" or old.fingerprint == new.fingerprint:
        return False
    if not _same_study(old, new):
        return True
    if old.fixed == new.fixed:
        return False
    if not old.fixed or not _is_full(folder / EARLIER):
        return True
    cause = (
        f"This run will replace the results of {_described(old)}, and not keep them: '{EARLIER}' has reached its "
        f"limit of {MAX_KEPT} folders or {MAX_KEPT_BYTES / 10**9:g} GB."
    )
    log(Problem(Place(str(folder)), cause, f"Give each run its own --out, or clear out '{EARLIER}'."))
    return False


def keep(folder: Path, old: Manifest, manifest_name: str, spare: Path) -> str:
    """Make a result folder of `old`, and name it. It is built as `spare`, so it appears whole or not at all."""
    names = [name for name in old.files if (folder / name).is_file()]
    words = re.sub(r"[^\w.=]+", "_", _described(old).casefold())[:48].strip("_.")
    stem = f"{EARLIER}/{old.created[:10]}_{words}"
    for name in itertools.chain([stem], (f"{stem}_{number}" for number in itertools.count(2))):
        if not os.path.lexists(folder / name):
            for each in (*names, manifest_name):
                _duplicate(folder / each, spare / each)
            (folder / EARLIER).mkdir(exist_ok=True)
            shutil.move(spare, folder / name)
            break
        if all(_is_copy(folder / each, folder / name / each) for each in (manifest_name, *names)):
            break  # A run that was stopped got this far.
    logger = logging.getLogger("psa")
    logger.log(
        logging.INFO if logger.isEnabledFor(logging.INFO) else logging.WARNING,  # Python shows no less by default.
        "%s held other results, of %s from %s. These replace them there, and they are kept in %s",
        *(folder, _described(old), old.created, folder / name),
    )
    return name


def _is_copy(first: Path, second: Path) -> bool:
    return second.is_file() and filecmp.cmp(first, second, shallow=False)


def _duplicate(source: Path, target: Path) -> None:
    """Draws are large and are never changed in place, so a second name for them will do."""
    target.parent.mkdir(parents=True, exist_ok=True)
    if source.suffix == ".parquet":
        with contextlib.suppress(OSError):  # Some file systems have no links.
            os.link(source.resolve(), target)
            return
    shutil.copyfile(source, target)
