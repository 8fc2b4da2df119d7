"""A module for each type of model: its compiled class, and `compile_model`, which makes one from the study's entry.

The module is named after the type. So are those that hold the type's account, its diagrams and its sheets.
"""

from __future__ import annotations

import importlib
import importlib.util
from types import ModuleType
from typing import Protocol, cast

from psa.errors import mistake
from psa.model.compiled import Model
from psa.model.scope import Scope
from psa.study import schema


class TypeCompiler(Protocol):
    def compile_model(self, name: str, model: schema.ModelSpec, scope: Scope) -> Model: ...


def compiler_for(kind: str) -> TypeCompiler:
    """`kind` is one of those that the schema allows."""
    return cast(TypeCompiler, importlib.import_module(f"{__name__}.{kind}"))


def module_for(model: Model, package: str, purpose: str) -> ModuleType:
    """The module of `package` for the model's type. Without one, the model cannot be `purpose`, such as 'drawn'."""
    name = f"{package}.{model.kind}"
    if importlib.util.find_spec(name) is None:
        cause = f"The model '{model.name}' cannot be {purpose}: psa cannot do that for the type '{model.kind}'."
        raise mistake(model.place, cause, f"Write it as another type of model, or add the module {name}.")
    return importlib.import_module(name)
