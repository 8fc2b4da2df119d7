"""Each operation in generated code, against NumPy's."""

import itertools

import numpy as np
import pytest

import psa
from psa.codegen import jit
from psa.codegen.link import Writer
from psa.errors import Place
from psa.formula.graph import CYCLE, ZERO, apply, look_up, parameter, where
from psa.formula.lookup import Lookup
from psa.formula.operations import OPERATIONS
from psa.formula.values import Values
from tests.kernels.test_interpreter import ARITY, NUMBERS
from tests.studies import model

LOOSER = {"power": 5e-13, "log_ndtr": 5e-13, "gamma_hazard": 1e-7}  # These magnify their arguments' rounding.


def generated(formula, rows):
    """Its arguments vary with the cycle, or NumPy would be asked for it."""
    names = "abc"[: len(rows)]
    node = formula(*(where(CYCLE, ZERO, parameter(name)) for name in names))
    out = Writer([], frozenset())
    (found, _), _ = out.program([out.copied(node)]).run(Values(dict(zip(names, rows, strict=True)), rows.shape[1]))
    return found


@pytest.mark.parametrize("op", OPERATIONS)
def test_every_operation_gives_numpy_s_result(op):
    count = (ARITY | {"gammainc": 2}).get(op, 1)
    rows = np.array(list(itertools.product([*NUMBERS, 5e-324, 709.5, -740, 1e308], repeat=count)))
    ordinary = np.exp(np.random.default_rng(1).uniform(-30, 4, (3000, count)))
    rows = np.vstack([rows, -ordinary, ordinary]).T.copy()
    found = generated(lambda *given: apply(op, *given), rows)
    with np.errstate(all="ignore"):
        expected = OPERATIONS[op](*rows)
    if op == "gamma_hazard":  # Its far tail has no value, which sends the draw to NumPy.
        rows = np.clip(rows, -1e100, 1e100)
        far = ~(expected < 640) | (np.abs(rows[0] * rows[1]) > 640)
        expected = np.where(np.isnan(found) & far, np.nan, expected)
    np.testing.assert_allclose(
        found, expected, rtol=LOOSER.get(op, 1e-15), atol=1e-12 if op == "gamma_hazard" else 1e-300
    )


@pytest.mark.parametrize("size", [1, 2, 7, 64])
@pytest.mark.parametrize("linear", [False, True])
@pytest.mark.parametrize("hold", [False, True])
def test_look_ups(size, linear, hold):
    rng = np.random.default_rng(size)
    keys = np.cumsum(rng.uniform(0.1, 2, size))
    table = Lookup("t", Place(), keys, rng.normal(size=size), linear, hold)
    edges = [*keys, *(keys - 1e-10), *(keys - 1e-8), table.end, np.nan, np.inf, -np.inf]
    sought = np.array([[*edges, *rng.uniform(-1, keys[-1] + 3, 200)]])
    np.testing.assert_allclose(generated(lambda key: look_up(table, key), sought), table(sought[0]), rtol=0, atol=1e-14)


def test_a_study_s_words_and_numbers_stay_out_of_its_code(monkeypatch):
    texts, compiled = [], jit.compiled
    monkeypatch.setattr(jit, "compiled", lambda text, needs: texts.append(text) or compiled(text, needs))
    for name, cost in (("Zebra", 123.0), ("Quagga", 456.0)):
        states = {
            name: {"reward": {"x": f"{cost} * {name.lower()}"}, "next": {"Dead": name.lower(), "stay": "rest"}},
            "Dead": {},
        }
        parameters = {name.lower(): {"dist": "uniform", "low": 0, "high": 1}}
        psa.run(model(states, horizon=5) | {"parameters": parameters}, draws=8, only="simulate")
    assert len(texts) == 2
    assert texts[0] == texts[1]
