"""Every public name documents its arguments, and has an example that runs."""

import dataclasses
import doctest
import inspect
import re
import shutil

import pytest

import psa
from tests.studies import CONFIGS


def members(thing):
    """It, and its public methods."""
    own = vars(thing).items() if inspect.isclass(thing) else ()
    return [thing, *(each for name, each in own if inspect.isfunction(each) and not name.startswith("_"))]


def arguments(thing):
    if inspect.isfunction(thing):
        names = inspect.signature(thing).parameters
    elif thing is psa.Study:  # Its other fields are not public.
        names = ["title", "file"]
    elif dataclasses.is_dataclass(thing):
        names = [field.name for field in dataclasses.fields(thing)]
    elif thing is not psa.Progress and "__init__" in vars(thing):
        names = inspect.signature(thing.__init__).parameters
    else:
        names = []
    return [name for name in names if name != "self" and not name.startswith("_")]


@pytest.mark.parametrize("name", psa.__all__)
def test_the_example_runs(name, tmp_path, monkeypatch):
    shutil.copytree(CONFIGS, tmp_path / "configs")
    monkeypatch.chdir(tmp_path)
    runner, report = doctest.DocTestRunner(verbose=False), []
    for test in doctest.DocTestFinder().find(getattr(psa, name), name, globs={"psa": psa}):
        runner.run(test, out=report.append)
    assert runner.tries, f"psa.{name} has no example."
    assert not runner.failures, "".join(report)


@pytest.mark.parametrize("name", psa.__all__)
def test_each_argument_has_a_line(name):
    for each in members(getattr(psa, name)):
        described = re.findall(r"^ +(\w+): \S", inspect.getdoc(each) or "", re.MULTILINE)
        assert [argument for argument in arguments(each) if argument not in described] == [], each
