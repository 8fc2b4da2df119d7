import numpy as np
import pytest
from scipy import stats

from psa.model.types.erlang import fit_erlang
from tests.studies import error, model, value, warnings

ALIVE = {"Alive": {"reward": {"x": 1}}, "Dead": {}}
GOMPERTZ = {"tables": {"life": {"rows": {age: 2e-5 * np.exp(0.1 * (age + 0.5)) for age in range(120)}}}}


def study(more=None, **mortality):
    return model(ALIVE, "stochastic_tree", more, mortality={"to": "Dead", **mortality})


def test_the_fit_finds_an_erlang_distribution_again():
    times = np.linspace(0, 150, 3000)
    assert fit_erlang(times, stats.erlang(5, scale=1 / 0.2).sf(times)) == pytest.approx((5, 0.2, 0), abs=1e-9)


def test_no_stages_and_rate_on_a_grid_beat_the_fit():
    times = np.linspace(0, 70, 400)
    survival = stats.gompertz(0.06, scale=10).sf(times)
    stages, rate, difference = fit_erlang(times, survival)
    assert np.abs(stats.erlang(stages, scale=1 / rate).sf(times) - survival).max() == pytest.approx(difference)
    rates = np.linspace(0.01, 1, 500)[:, None]
    on_grid = min(np.abs(stats.erlang(n, scale=1 / rates).sf(times) - survival).max(axis=1).min() for n in range(1, 15))
    assert on_grid - 0.005 < difference <= on_grid


@pytest.mark.parametrize(("unit", "per_year"), [("year", 1), ("month", 12)])
def test_a_fitted_model_has_about_the_table_s_life_expectancy_and_says_how_it_was_fitted(unit, per_year):
    fitted = study(GOMPERTZ | {"time_unit": unit}, fit="life", age=58)
    assert value(fitted) / per_year == pytest.approx(stats.gompertz(2e-4 * np.exp(5.8), scale=10).mean(), rel=0.07)
    assert "fitted to 'life' from age 58" in warnings(fitted)


def test_hazen_s_table_is_labelled_with_its_age():
    published = study(group="White female", age=40)
    assert value(published) == pytest.approx(5 / 0.1068)
    assert "1986" in warnings(published)
    assert "0.0251" in warnings(published)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (study(group="white male", age=42), "no age 42"),
        (study(stages=2), "cannot be given by 'stages'"),
        (study(GOMPERTZ, fit="life", age=130), "no survival from age 130"),
        (study(GOMPERTZ | {"parameters": {"a": {"value": 50, "range": [40, 60]}}}, fit="life", age="a"), "cannot vary"),
        (study({"tables": {"life": {"rows": {50: 0.01, 51: 0.01}}}}, fit="life", age=50), "still alive at age 52"),
    ],
)
def test_mistake(wrong, message):
    assert message in error(wrong)
