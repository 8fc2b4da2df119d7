"""Other programs that tests need. Without one a test is skipped, unless PSA_NO_SKIP is set."""

import os
import shutil
import sys
import time

import pytest

PSA = [sys.executable, "-m", "psa"]


def lacking(what):
    (pytest.fail if os.environ.get("PSA_NO_SKIP") else pytest.skip)(f"This test needs {what}.")


def program(*names):
    """The first of them that is installed."""
    path = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])
    return next(filter(None, (shutil.which(name, path=path) for name in names)), None) or lacking(names[0])


def until(condition, seconds=90):
    end = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < end, "Waited in vain."
        time.sleep(0.02)
    return found


def stored_blocks(folder):
    return len(list(folder.glob(".psa/blocks/draws.*/*.record")))


def data(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in sorted(folder.glob("*.parquet/*"))}
