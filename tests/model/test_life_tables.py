"""Abridged life tables, their open last band, and a cohort of both sexes."""

import math

import pytest

from tests.studies import error, model, mortal, tree, value, warnings

LIFE = """Age,Males nmx,Males nqx,Males lx,Females nqx,Females ex,Other nqx
60,0.02,0.02,1000,0.01,24,0.1
61-64,0.03,0.1,980,0.05,23,0.1
65-74,0.05,0.4,882,0.2,20,0.1
75+,0.25,1,529.2,1,8,1
"""


@pytest.fixture
def life(tmp_path):
    def life(text=LIFE):
        (tmp_path / "life.csv").write_text(text)
        return {"t": {"file": str(tmp_path / "life.csv"), "index": "Age"}}

    return life


def curve(column, age=60, **keys):
    return {"dist": "table", "table": "t", "column": column, "holds": "probability", "age": age, **keys}


def men(age):
    """Survival from 60, with a constant hazard in each band."""
    return naive(age, (0.02, 0.1, 0.4), 0.25)


def women(age):
    return naive(age, (0.01, 0.05, 0.2), 1 / 8)


def naive(age, chances, last_rate):
    alive = math.exp(-last_rate * max(age - 75, 0))
    for start, width, chance in zip((60, 61, 65), (1, 4, 10), chances, strict=True):
        alive *= (1 - chance) ** (min(max(age - start, 0), width) / width)
    return alive


@pytest.mark.parametrize("text", [LIFE, LIFE.replace("61-64", "61").replace("65-74", "65").replace("75+", "75")])
@pytest.mark.parametrize(("age", "years"), [(60, 3), (62.5, 12.5), (62.5, 50), (80, 2)])
def test_the_open_band_takes_mx_or_ex(life, text, age, years):
    for column, expected in (("Males nqx", men), ("Females nqx", women)):
        study = tree(f"c({years})", tables=life(text), curves={"c": curve(column, age)})
        assert value(study) == pytest.approx(expected(age + years) / expected(age), rel=1e-12)
        assert not warnings(study)


def test_an_open_band_with_no_rate_of_its_own(life):
    assert "'last_rate'" in error(tree("c(16)", tables=life(), curves={"c": curve("Other nqx")}))
    study = tree("c(17)", tables=life(), curves={"c": curve("Other nqx", last_rate="1 / 4")})
    assert value(study) == pytest.approx(0.9**3 * math.exp(-0.5))
    assert "above 0" in error(tree("c(17)", tables=life(), curves={"c": curve("Other nqx", last_rate=0)}))


def test_survivors_in_the_open_band_are_not_immortal(life):
    study = tree("c(20)", tables=life(), curves={"c": curve("Males lx", holds="survival")})
    assert value(study) == pytest.approx(men(80))
    assert "no one dies until a row ends" in warnings(study)


SEXES = {
    "men": curve("Males nqx", 63),
    "women": curve("Females nqx", 63),
    "both": {"dist": "mix", "shares": {"men": "male", "women": "rest"}},
}


def test_the_mix_of_the_sexes_changes_as_the_cohort_ages(life):
    more = {"tables": life(), "curves": SEXES, "parameters": {"male": 0.6}}
    study = model(mortal("cycle_prob(both, time)"), horizon=40, counting="start", study=more)
    expected = sum(0.6 * men(63 + k) / men(63) + 0.4 * women(63 + k) / women(63) for k in range(40))
    assert value(study) == pytest.approx(expected, rel=1e-12)
    assert not warnings(study)
    assert value(study, evaluator="microsim", patients=100_000) == pytest.approx(expected, rel=0.01)
    assert value(study, set={"male": 1}) == pytest.approx(sum(men(63 + k) / men(63) for k in range(40)))


def test_each_patient_has_the_mix_of_their_own_age(life):
    curves = SEXES | {"men": curve("Males nqx", "age"), "women": curve("Females nqx", "age")}
    more = {"tables": life(), "curves": curves, "parameters": {"male": 0.6}, "define": {"age": "60 + 20 * old"}}
    patients = {"old": {"dist": "bernoulli", "mean": 0.5}}
    study = model(mortal("cycle_prob(both, time)"), horizon=40, counting="start", patients=patients, study=more)
    each = [0.6 * men(a + k) / men(a) + 0.4 * women(a + k) / women(a) for a in (60, 80) for k in range(40)]
    assert value(study, patients=100_000) == pytest.approx(sum(each) / 2, rel=0.015)


@pytest.mark.parametrize(
    ("shares", "message"),
    [
        ({"a": 0.5, "b": 0.6}, "do not sum to 1"),
        ({"a": 45, "b": "rest"}, "is below 0"),
        ({"a": "rest", "b": "rest"}, "only one can take the rest"),
        ({"a": 0.5, "c": "rest"}, "c -> c"),
    ],
)
def test_a_mix_that_cannot_be(shares, message):
    plain = {"dist": "exponential", "rate": 0.1}
    curves = {"a": plain, "b": plain, "c": {"dist": "mix", "shares": shares}}
    assert message in error(tree("c(1)", curves=curves))
