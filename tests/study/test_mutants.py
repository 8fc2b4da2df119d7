"""Whatever is done to a study, the answer is a result or a mistake."""

import contextlib
import logging
import random
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import psa
from psa.validation.check import check
from tests.studies import CONFIGS, ROOT, tree

MUTANTS = 60
STARTERS = ROOT / "psa" / "study" / "starters"
FILES = [
    *(STARTERS / f"{name}.yaml" for name in ("decision_tree", "markov", "stochastic_tree", "partitioned_survival")),
    *(CONFIGS / f"{name}.yaml" for name in ("open_cohort", "later_decision", "parameter_sheet")),
    CONFIGS / "parameter_sheet.csv",
]
ODD = ["", "0", "-1", "1e308", "1e-320", "1/0", "null", "[]", "{}", "[1, [2]]", "{a: {b: 1}}", "rest", "stay", "time"]
ODD += ["lifetime", "nan", "*a", "&a", "!x", '"', "\t", ":", ",", "\n", "\x00", "“", "=", "%", "<<", "é", "true", "1,5"]


def mutated(text, luck):
    for _ in range(luck.choice([1, 1, 2, 4])):
        lines = luck.random() < 0.25
        parts = (
            text.splitlines(keepends=True)
            if lines
            else re.findall(r"\{[^{}]*\}|[\w.%]+|.|\n" if luck.random() < 0.2 else r"[\w.%]+|.|\n", text)
        )
        words = [i for i, part in enumerate(parts) if len(part) > 1 or part.isalnum() or luck.random() < 0.05]
        parts[luck.choice(words)] = luck.choice([luck.choice(ODD), parts[luck.choice(words)]])
        text = "".join(parts)
    return text


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.name)
def test_mutated_files(file, tmp_path, caplog):
    caplog.set_level(logging.ERROR, "psa")
    for each in CONFIGS.glob("parameter_sheet.*"):
        (tmp_path / each.name).write_bytes(each.read_bytes())
    text, study, refused = re.sub(" *#.*", "", file.read_text(encoding="utf-8")), tmp_path / f"{file.stem}.yaml", 0
    for seed in range(MUTANTS):
        (tmp_path / file.name).write_text(mutated(text, random.Random(seed)), encoding="utf-8")
        try:
            assert np.isfinite(psa.evaluate(study).means.to_numpy()).all(), seed
        except psa.InputError:
            refused += 1
            assert check(study).mistakes, seed
    assert 0 < refused < MUTANTS


TOKENS = [
    *"()+-*/^<>=,;.%'\"",
    "a",
    "t",
    "1",
    "0",
    "1e999",
    "if",
    "else",
    "and",
    "not",
    "IF(",
    "log(",
    "t(",
    "min(",
    " ",
]


@settings(derandomize=True, max_examples=400, deadline=None)
@given(st.lists(st.sampled_from(TOKENS), max_size=8).map("".join) | st.text(max_size=8))
def test_any_formula(formula):
    with contextlib.suppress(psa.InputError):
        found = psa.evaluate(tree(formula, parameters={"a": 2}, tables={"t": {"rows": {0: 1, 5: 2}}}))
        assert np.isfinite(found.means.to_numpy()).all()
