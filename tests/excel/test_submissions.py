"""LibreOffice recalculates the three submissions, under each scenario and after changes that a reviewer might make."""

import numpy as np
import pytest

import psa
from psa.study.load import read_study
from tests.excel.typing_in import typed_in
from tests.excel.workbooks import exported
from tests.studies import CONFIGS

pytestmark = pytest.mark.programs

# A parameter with another value; and values that cannot be right, with words of the check that they fail.
CHANGES = {
    "oncology": (
        {"age_at_start": 71.5, "hr_os_new": 0.8},
        [("horizon_Cancer", 40, 41, "The horizon fits"), ("hr_os_new", 0.61, -0.5, "'hr' must be 0 or more")],
    ),
    "multiple_sclerosis": (
        {"age_at_start": 44, "stop_Oral_drug": 0.3},
        [("age_at_start", 37, 90, "'life_table' is read outside"), ("c_relapse", 2260, None, "See c_relapse")],
    ),
    "sequences": ({"age_at_start": 58, "smr": 2}, []),
}


@pytest.mark.parametrize("name", CHANGES)
def test_each_scenario_and_some_changes(name, tmp_path):
    study, (changed, wrong) = read_study(CONFIGS / "submission" / f"{name}.yaml"), CHANGES[name]
    file = exported(study, tmp_path)
    assert list(tmp_path.iterdir()) == [file]
    assert name != "oncology" or file.stat().st_size < 10e6
    studies = {"Base case": study, **study.scenarios}
    usual = {"scenario": "Base case"} | {cell: value for cell, value, _, _ in wrong}
    changes = [*({"scenario": each} for each in studies), *({cell: value} for cell, _, value, _ in wrong), changed]
    *found, edited = typed_in(file, usual, *changes)

    for (scenario, own), shown in zip(studies.items(), found, strict=False):
        np.testing.assert_allclose(shown.outcomes.astype(float), psa.evaluate(own).means, rtol=1e-9, err_msg=scenario)
        showing = scenario if own is not study else "base case"
        assert shown.status == {"Showing": showing, "Checks": "OK", "Same as psa's results": "yes"}
    for (*_, words), shown in zip(wrong, found[len(studies) :], strict=True):
        assert shown.banner.startswith("DO NOT USE")
        assert words in shown.banner
    np.testing.assert_allclose(edited.outcomes.astype(float), psa.evaluate(study, set=changed).means, rtol=1e-9)
    assert edited.banner == "All checks pass."
    if name == "oncology":
        weight = psa.run(study, set=changed, only="cea", draws=10).tables["severity"]["weight"][0]
        assert [each.weight for each in (*found[: len(studies)], edited)] == [1.2] * len(studies) + [weight]
