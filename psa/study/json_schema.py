"""The study file as a JSON Schema, for editors."""

from __future__ import annotations

from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from psa.study.fields import WORD, Shorthand
from psa.study.schema import FORMAT, StudyFile

_HINTS = {
    "extends": "Another study file to build on.",
    "lists": "Lists such as arms or adverse events. A name with <list> in it stands for one name for each member.",
    "grid": "A sheet with a row for each member. Beside it, a column's heading may stand for any number.",
    "only": "A condition on the members of lists. Where it does not hold, the entry is left out.",
    "parameters": "Numbers, and distributions of numbers, by name.",
    "parameter_files": "CSV or xlsx sheets with a row for each parameter.",
    "cells": "A block of the file with its headings, such as A7:F107 or B4:D; or a named range or table.",
    "where": "Keeps the rows whose columns hold these values, as in {Year: 2019, Sex: Female}.",
    "correlations": "A list of [a, b, rank correlation].",
    "tables": "Values by key, such as a life table. A formula reads name(key).",
    "curves": "Survival curves. A formula reads name(t), or cycle_prob(name, t).",
    "define": "Formulas, by name.",
    "outcomes": "What is counted, such as cost and qaly.",
    "strategies": "The options that are compared.",
    "events": "Chance nodes that take no time, and that several branches can lead to.",
    "discount": "A yearly rate such as 3.5%, or steps by year.",
    "per": "The unit of time that rewards are quoted in.",
    "p": "The probability of a branch, or of a binomial trial; or the fourth argument of genf.",
    "prior": "What is added to each count of a beta or dirichlet: 0.5 for Jeffreys's prior, 1 for a uniform one.",
    "se": "A standard error: a number, or such as '20% of mean'.",
    "over": "The span that each of a table's probabilities covers.",
    "last_rate": "The rate in a life table's open last band: its mx, or 1 / ex.",
    "pieces": "The curves of a join by starting time, as in {0: km, 18 months: tail}.",
    "af": "An acceleration factor: survival is S(t / af).",
    "wanes": "The hazard ratio goes in a straight line to 1, as in {from: 3 years, to: 5 years}.",
    "steps": "So many equal steps in place of the line.",
    "towards": "The curve whose hazard it wanes to.",
    "floor_by": "How often the floor is compared: month (default), cycle, or a duration.",
    "shares": "The curves of a mix, each with its share at time 0. One may be 'rest'.",
    "gamma_beta": "Whether a sheet's 'beta' of a gamma distribution is its scale, as in Excel, or its rate.",
    "tree_amounts": "Whether tolls in the decision tree are for each person of 'size', or for them all.",
    "confidential": "true, or commercial, academic or depersonalised. The report marks it, and all that reveals it.",
    "ci": "A 95% interval, [low, high].",
    "range": "Limits for one-way analysis, [low, high].",
    "bounds": "Truncates the distribution to [low, high].",
    "next": "A chance node: branches with their probabilities. One may be 'rest'.",
    "rates": "Competing rates per time unit, by branch.",
    "reward": "Amounts per time unit, by outcome.",
    "toll": "One-off amounts, by outcome, for taking this branch.",
    "entry": "One-off amounts, by outcome, on each arrival in this state.",
    "set": "Gives names other formulas from here on.",
    "horizon": "A duration such as '30 years', or 'lifetime'.",
    "cycle": "The length of a cycle, such as '1 month'; or lengths from each time on: {0: 1 week, 1 year: 1 month}.",
    "compounding": "yearly, or continuous: exp(-discount * t).",
    "counting": "How rewards are counted in a cycle. An outcome's own rule overrides the model's.",
    "discount_at": "The moment of a cycle to which its rewards are discounted.",
    "jumps": "one, or several in a cycle, by the matrix exponential of the rates.",
    "crossing": "Where curves cross: cap, or allow a share below 0.",
    "entry_share": "Of those who leave the earlier states, the share who enter this one.",
    "time_to_death": "Rewards by the time that is left to live. They add to the states' own.",
    "threshold": "Willingness to pay for a unit of effect.",
}


class _Generator(GenerateJsonSchema):
    """A file may extend another. So no key is required, null may delete any, and a mapping may say `replace`."""

    def function_before_schema(self, schema: Any) -> dict[str, Any]:
        inner = super().function_before_schema(schema)
        if inner.get("type") == "array":  # One item needs no list.
            return {"anyOf": [inner, inner["items"]]}
        return {"anyOf": [inner, WORD]} if isinstance(schema["function"]["function"], Shorthand) else inner

    def default_schema(self, schema: Any) -> dict[str, Any]:
        return self.generate_inner(schema["schema"])

    def nullable_schema(self, schema: Any) -> dict[str, Any]:
        return self.generate_inner(schema["schema"])

    def dict_schema(self, schema: Any) -> dict[str, Any]:
        values = _or_null(self.generate_inner(schema["values_schema"]))
        families: dict[str, Any] = {"<.+>": {}}  # Their values may be by member, in any of several shapes.
        return {
            "type": "object",
            "properties": {"replace": {}},
            "patternProperties": families,
            "additionalProperties": values,
        }

    def model_schema(self, schema: Any) -> dict[str, Any]:
        keys = {
            key: _or_null(each) | ({"description": _HINTS[key]} if key in _HINTS else {})
            for key, each in super().model_schema(schema)["properties"].items()
        }
        keys |= {"replace": {"type": "boolean"}, "only": WORD | {"description": _HINTS["only"]}}
        if "counts" in keys:  # A parameter.
            keys["grid"] = {"type": ["string", "object"], "description": _HINTS["grid"]}
        return {"type": "object", "properties": keys, "additionalProperties": False}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def _or_null(shape: dict[str, Any]) -> dict[str, Any]:
    return {"anyOf": [*(shape["anyOf"] if list(shape) == ["anyOf"] else [shape]), {"type": "null"}]}


def json_schema() -> dict[str, Any]:
    made = StudyFile.model_json_schema(schema_generator=_Generator)
    return {"$schema": _Generator.schema_dialect, "title": f"psa study file, format {FORMAT}", **made}
