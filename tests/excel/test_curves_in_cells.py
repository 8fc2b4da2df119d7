"""LibreOffice recalculates curves that are built on others, wane or are joined."""

import pytest

from tests.excel.workbooks import assert_live
from tests.model.test_built_curves import ALIVE, BUILT, uncertain
from tests.studies import model, mortal

pytestmark = pytest.mark.programs


@pytest.mark.parametrize(
    ("states", "kind", "built"),
    [
        (ALIVE, "partitioned_survival", [curve for name, curve in BUILT.items() if name != "line"]),
        (mortal("cycle_prob(c, state_time)"), "markov", [BUILT["join"], BUILT["line"] | {"floor_by": "cycle"}]),
    ],
)
def test_every_way_of_building_a_curve(states, kind, built, tmp_path):
    study = uncertain({"from": "fit"}) | {"analysis": {"draws": 20}}
    study["curves"] |= {f"c{i}": curve for i, curve in enumerate(built)}
    study["strategies"] = {f"S{i}": {"to": "M", "set": {"c": f"c{i}"}} for i in range(len(built))}
    assert_live(model(states, kind, study, horizon=4.5, cycle="18 months"), tmp_path)
