"""Tables whose rows hold formulas."""

import numpy as np
import pytest

import psa
from tests.studies import error, model, mortal, tree, value, warnings

KEPT = {"kept": {"dist": "uniform", "low": 0.6, "high": 0.8}}
ROWS = {5: "kept^2", 0: 1, 2: "kept"}


def reading(formula, rows=ROWS, **keys):
    return tree(formula, parameters=KEPT, tables={"effect": {"rows": rows, **keys}})


def over_time(lookup, **keys):
    tables = {"effect": {"rows": ROWS, "lookup": lookup, "outside": "hold"}}
    return model(mortal(0, "effect(time)"), study={"parameters": KEPT, "tables": tables}, horizon=10, **keys)


@pytest.mark.parametrize("evaluator", ["cohort", "microsim"])
@pytest.mark.parametrize("lookup", ["step", "linear"])
def test_each_draw_has_its_own_values(lookup, evaluator):
    study = over_time(lookup, evaluator=evaluator)
    run = psa.run(study, draws=5, only="simulate")
    expected = [
        2 + 3 * kept + 5 * kept**2 if lookup == "step" else np.interp(range(10), [0, 2, 5], [1, kept, kept**2]).sum()
        for kept in run.parameters["kept"]
    ]
    np.testing.assert_allclose(run.outcomes["x"], expected, rtol=1e-12)
    assert warnings(study) == ""


def test_outside():
    assert value(reading("effect(7.9)")) == pytest.approx(0.49)
    assert "covers 0 to just below 8" in error(reading("effect(8)"))
    assert "covers 0 to 5" in error(reading("effect(5.1)", lookup="linear"))
    assert "read at 1" in error(reading("effect(1)", {0: "kept"}))


def test_a_row_that_is_not_read_needs_no_value():
    assert value(reading("effect(0)", {0: "kept", 1: "log(-kept)"}, lookup="linear")) == pytest.approx(0.7)


def test_rows_see_the_nearest_set_and_the_members_of_lists():
    study = reading("effect(2)") | {"strategies": {"S": {"set": {"kept": "kept / 2"}, "end": {"x": "effect(5)"}}}}
    assert value(study) == pytest.approx(0.35**2)
    tables = {"by_<arm>": {"rows": {"0-9": 1, "10+": "p_<arm> * 2"}}}
    study = tree("by_a(10) + by_b(99)", lists={"arm": ["a", "b"]}, parameters={"p_<arm>": [3, 4]}, tables=tables)
    assert value(study) == 14


def test_mistakes():
    assert "Did you mean 'kept'" in error(reading("effect(0)", {0: "kepp"}))
    assert "loop" in error(reading("effect(0)", {0: "kept", 1: "effect(0)"}))
    assert "no named columns" in error(reading('effect(0, "a")'))
    curves = {"c": {"dist": "table", "table": "effect", "holds": "survival"}}
    assert "must hold numbers here" in error(reading("c(1)") | {"curves": curves})
