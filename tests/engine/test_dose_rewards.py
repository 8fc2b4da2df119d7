"""A cost of doses is either right or warned of."""

import pytest

from tests.studies import model, mortal, value, warnings


def weekly(reward, cycle="4 weeks", per="week", counting="start", outcome=None):
    """Over 24 weeks, in which no one dies."""
    outcomes = {"x": {"per": per, **(outcome or {})}}
    study = {"time_unit": "week", "outcomes": outcomes, "parameters": {"price": {"value": 100, "range": [1, 200]}}}
    return model(mortal(0, reward), study=study, cycle=cycle, horizon="24 weeks", counting=counting)


@pytest.mark.parametrize(
    ("reward", "keys"),
    [
        ("doses(4) * price", {"cycle": "1 week"}),
        ("doses(4) / cycle_length * price", {}),
        ("price / cycle_length * doses(4)", {}),
        ("price / cycle_length if doses(4) > 0 else 0", {}),
        ("doses(4) * price / cycle_length * year", {"per": "year"}),
        ("doses(4) / cycle_length * price", {"cycle": {0: "1 week", 8: "8 weeks"}}),
        ("doses(4) / cycle_length * price", {"counting": "half_cycle", "outcome": {"counting": "start"}}),
        ("doses(4) / cycle_length * price", {"counting": "half_cycle", "cycle": "12 weeks"}),
    ],
)
def test_what_is_right_gets_no_warning(reward, keys):
    study = weekly(reward, **keys)
    assert (value(study), warnings(study)) == (pytest.approx(600), "")


@pytest.mark.parametrize(
    ("reward", "keys", "told"),
    [
        ("doses(4) * price", {}, "4 times the 'x'"),
        ("(doses(4) > 0) * price", {}, "4 times the 'x'"),
        ("doses(4) * price + price / cycle_length", {}, "4 times the 'x'"),
        ("doses(4) * price", {"cycle": {0: "1 week", 8: "8 weeks"}}, "8 times the 'x'"),
        ("doses(4) / cycle_length * price", {"per": "year"}, "/ cycle_length * 52.1786"),
        ("doses(8) / cycle_length * price", {"counting": "half_cycle"}, "'counting: start'"),
    ],
)
def test_what_is_wrong_is_warned_of(reward, keys, told):
    assert told in warnings(weekly(reward, **keys))


def test_utility_may_be_lower_in_a_cycle_with_a_dose():
    assert warnings(weekly("0.8 - price / 1000 * (doses(8) > 0)", per="year", outcome={"label": "QALYs"})) == ""
