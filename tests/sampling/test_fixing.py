"""Fixing a parameter that the study also asks to vary."""

import psa
from tests.studies import tree

NORMAL = {"dist": "normal", "mean": 1, "sd": 1}


def test_analyses_of_a_fixed_parameter_are_left_out_with_a_warning():
    analysis = {"two_way": [["a", "b"], ["b", "c"]], "evppi": ["a"], "draws": 10}
    study = tree("a + b + c", parameters=dict.fromkeys("abc", NORMAL), analysis=analysis)
    results = psa.run(study, set={"a": 5}, only="two_way")
    assert set(results.tables["two_way"]["parameter_x"]) == {"b"}
    (told,) = (each for each in results.warnings if "the fixed 'a' is left out" in each)
    assert "two_way" in told
    assert "evppi" in told
