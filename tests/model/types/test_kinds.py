"""A type of model is found by its name, in each package that has a part of it."""

import importlib
from typing import get_args

import pytest

import psa
from psa.excel.sheets.types import TypeExporter
from psa.explaining.types import TypeExplainer
from psa.figures.diagrams.sketches import TypeSketcher
from psa.model.compiled import Model
from psa.model.types import TypeCompiler, compiler_for
from psa.model.types.markov import MarkovModel
from psa.study.schema import ModelSpec
from tests.studies import model, mortal

KINDS = get_args(ModelSpec.model_fields["type"].annotation)
PARTS = {
    "psa.model.types": TypeCompiler,
    "psa.explaining.types": TypeExplainer,
    "psa.figures.diagrams.types": TypeSketcher,
    "psa.excel.sheets.types": TypeExporter,
}


@pytest.mark.parametrize("package", PARTS)
@pytest.mark.parametrize("kind", KINDS)
def test_each_type_has_each_part(kind, package):
    module = importlib.import_module(f"{package}.{kind}")
    wanted = {name for name in vars(PARTS[package]) if not name.startswith("_")}
    assert wanted
    assert wanted <= set(vars(module))


@pytest.mark.parametrize("kind", KINDS)
def test_a_class_has_the_kind_that_names_its_module(kind):
    module = compiler_for(kind)
    classes = [each for each in vars(module).values() if isinstance(each, type) and issubclass(each, Model)]
    assert [each.kind for each in classes if each.__module__ == module.__name__] == [kind]


@pytest.mark.parametrize("purpose", ["explained", "drawn", "exported"])
def test_a_type_that_lacks_a_part_is_refused(purpose, monkeypatch, tmp_path):
    monkeypatch.setattr(MarkovModel, "kind", "novel")
    study = model(mortal(), horizon=3)
    commands = {
        "explained": lambda: psa.explain(study),
        "drawn": lambda: psa.diagram(study),
        "exported": lambda: psa.export(study, excel=tmp_path / "book.xlsx"),
    }
    with pytest.raises(psa.InputError, match=f"'M' cannot be {purpose}: .* the type 'novel'"):
        commands[purpose]()
