"""Counts, vials, doses and tables of formulas, recalculated by LibreOffice."""

import pytest

from tests.excel.workbooks import assert_live
from tests.studies import model, mortal

pytestmark = pytest.mark.programs


def test_they_stay_live(tmp_path):
    amounts = [
        "doses(0.4, first=0.1, until=4 * kept, most=visits + 3) / cycle_length * vials(30, 100, weight, 16)",
        "vials_normal(4.8, 100, weight, 16, most=5) + vials(4.8, 100, weight, 0) + unseen",
        "normal_cdf(time, 2, kept) + lognormal_cdf(time, kept, 0.5) + NORMDIST(weight, 70, 9, FALSE)",
        "steps(time) + 10 * line(time) + line(kept)",
    ]
    parameters = {
        "kept": {"dist": "exponential", "mean": 0.7, "bounds": [0.4, 1]},
        "weight": {"dist": "normal", "mean": 73, "se": 3},
        "visits": {"dist": "poisson", "mean": 2.5},
        "unseen": {"dist": "beta", "events": 0, "n": 40},
    }
    rows = {0: 1, 2: "kept", 3: "kept^2 / (1 + time)"}
    tables = {"steps": {"rows": rows}, "line": {"rows": rows, "lookup": "linear", "outside": "hold"}}
    strategies = {f"S{i}": {"to": "M", "set": {"amount": each}} for i, each in enumerate(amounts)}
    study = {"parameters": parameters, "tables": tables, "strategies": strategies, "analysis": {"draws": 10}}
    assert_live(model(mortal(0.1, "amount"), study=study, horizon=4, cycle="3 months", counting="start"), tmp_path)
