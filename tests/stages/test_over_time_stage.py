"""The stage `over_time`, and `measures`, as a user meets them."""

import logging

import numpy as np
import pytest

import psa
from tests import studies


def study(**more):
    states = {"Alive": {"reward": {"cost": "price", "qaly": 1}, "next": {"Dead": "p * rr", "stay": "rest"}}, "Dead": {}}
    return {
        "parameters": {"p": {"dist": "uniform", "low": 0.1, "high": 0.5}},
        "outcomes": {"cost": {"discount": 0.05}, "qaly": {}},
        "strategies": {
            "Old": {"to": "M", "set": {"rr": 1, "price": 10}},
            "New": {"to": "M", "set": {"rr": 0.5, "price": 50}},
        },
        "models": {"M": {"type": "markov", "horizon": 4, "counting": "start", "start": "Alive", "states": states}},
        **more,
    }


def run(source, tmp_path, only="over_time", draws=60, **options):
    return psa.run(source, out=tmp_path / "out", only=only, draws=draws, **options)


def rows(results, measure, strategy="Old"):
    return results.tables["over_time"].query("measure == @measure and strategy == @strategy").set_index("time")


def test_intervals_are_over_the_draws_that_were_kept(tmp_path):
    given = study(measures={"odds": 'share("Dead") / alive'}, analysis={"invalid_draws": "drop"})
    given["parameters"]["p"] = {"dist": "normal", "mean": 0.3, "se": 0.2}
    results = run(given, tmp_path)
    p = results.parameters["p"].to_numpy()
    odds = 1 / (1 - p) ** 3 - 1
    assert len(p) < 60
    found = rows(results, "odds").loc[3, ["base_case", "mean", "low", "high", "draws"]]
    assert list(found) == pytest.approx([1 / 0.7**3 - 1, odds.mean(), *np.quantile(odds, [0.025, 0.975]), len(p)])


def test_simulated_patients_are_those_of_the_draws(tmp_path):
    results = run(study(measures={"spent": 'total("qaly")'}), tmp_path, draws=20, evaluator="microsim", patients=50)
    qalys = results.outcomes.query("strategy == 'Old'")["qaly"]
    assert list(rows(results, "spent").loc[4, ["mean", "high"]]) == pytest.approx([qalys.mean(), qalys.quantile(0.975)])


def test_the_times_and_the_draws_can_be_chosen(tmp_path):
    results = run(study(analysis={"over_time": {"every": "18 months", "draws": 7}}), tmp_path)
    found = rows(results, "alive")
    assert list(found.index) == [0, 1.5, 3, 4]
    assert found.loc[3, "mean"] == pytest.approx(((1 - results.parameters["p"][:7]) ** 3).mean())
    assert list(rows(run(study(analysis={"over_time": {"every": "3 cycles"}}), tmp_path), "alive").index) == [0, 3, 4]


def test_measures_keep_the_stored_draws(tmp_path, caplog):
    run(study(), tmp_path, "simulate")
    with caplog.at_level(logging.INFO, "psa"):
        run(study(measures={"lost": "1 - alive"}), tmp_path)
    assert "60 of 60 draws are stored already" in caplog.text


def test_a_measure_reads_time_curves_other_measures_and_what_its_strategy_sets(tmp_path):
    given = study(curves={"general": {"dist": "exponential", "rate": 0.1}})
    given["parameters"]["people"] = {"dist": "uniform", "low": 900, "high": 1100}
    given["measures"] = {"relative": "alive / general(time)", "Bill, all": "people * price * relative"}
    assert not [each for each in psa.check(given).warnings if "not used" in str(each)]
    results = run(given, tmp_path)
    drawn = results.parameters["people"] * 50 * (1 - results.parameters["p"] / 2) ** 2 / np.exp(-0.2)
    found = rows(results, "Bill, all", "New").loc[2]
    assert [found["base_case"], found["mean"]] == pytest.approx([50_000 * 0.85**2 / np.exp(-0.2), drawn.mean()])


def test_families_of_measures(tmp_path):
    given = {
        "lists": {"stage": {"early": "Early on", "late": "Later on"}},
        "outcomes": {"c_<stage>": {}, "cost": {"sum": ["c_<stage>"]}},
        "strategies": {"Old": {"to": "M"}},
        "measures": {"spent_<stage>": 'total("c_<stage>")', "ill": 'sum(share("Ill <stage>") for stage)'},
    }
    states = {"Ill <stage>": {"reward": {"c_<stage>": 1}, "next": {"Dead": 0.5, "stay": "rest"}}, "Dead": {}}
    start = {"Ill Early on": 0.25, "Ill Later on": 0.75}
    given["models"] = {"M": {"type": "markov", "horizon": 2, "counting": "start", "start": start, "states": states}}
    results = run(given, tmp_path, draws=2)
    assert [rows(results, name).loc[2, "base_case"] for name in ("spent_late", "ill")] == pytest.approx(
        [0.75 * 1.5, 0.25]
    )


@pytest.mark.parametrize(
    ("measures", "said"),
    [
        ({"m": 'share("Daed")'}, "Did you mean 'Dead'?"),
        ({"m": 'total("cots")'}, "Did you mean 'cost'?"),
        ({"m": "share(Dead)"}, "in quotes"),
        ({"m": "Dead / alive"}, 'Write share("Dead")'),
        ({"m": "cost"}, 'Write total("cost")'),
        ({"m": "alive(2)"}, "takes no arguments"),
        ({"m": 'share("Dead", "Dead")'}, "twice"),
        ({"m": "state_time"}, "has no value in a measure"),
        ({"m": "n + 1", "n": "alive"}, "only those above it"),
        ({"p": "alive", "m": "2 * p"}, "both a measure and a name of yours"),
        ({"Dead": "alive"}, "no measure can have that name"),
    ],
)
def test_check_finds_a_mistake_in_a_measure(measures, said):
    (found,) = map(str, psa.check(study(measures=measures)).mistakes)
    assert said in found
    assert "measures > " in found


def test_the_words_of_measures_stay_free_for_other_uses(tmp_path):
    given = study(measures={"m": 'share * share("Dead") + total'}, define={"share": 2, "total": 1})
    assert rows(run(given, tmp_path), "m").loc[1, "base_case"] == pytest.approx(1.6)
    assert "no function" in studies.error(study(define={"d": 'share("Dead")'}))


def test_a_measure_with_no_value_is_empty_and_one_that_never_has_any_is_warned_of(tmp_path):
    results = run(study(measures={"late": 'alive / share("Dead")', "never": "log(-alive)"}), tmp_path)
    assert list(rows(results, "late")["draws"]) == [0, 60, 60, 60, 60]
    assert ["'never' has no value" in each for each in results.warnings] == [True]


def test_the_last_year_of_a_very_long_life_holds_the_rest(tmp_path):
    states = {"Alive": {"reward": {"x": 1}, "rates": {"Dead": 0.001}}, "Dead": {}}
    table = run(studies.model(states, "stochastic_tree"), tmp_path, draws=2).tables["by_year"]
    assert list(table["year"][table["and_later"]]) == [1000]
    assert table["undiscounted"].iloc[-1] == pytest.approx(1000 * np.exp(-0.999))


def test_a_plain_tree_has_one_year_and_no_states(tmp_path):
    results = run(studies.tree(5), tmp_path, draws=2)
    assert results.tables["by_year"][["year", "discounted"]].to_numpy().tolist() == [[1, 5]]
    assert results.tables["over_time"].empty
    assert "no states" in studies.error(studies.tree(5, measures={"m": "alive"}))


def test_a_python_function_is_refused_with_the_reason(tmp_path):
    given = {"parameters": study()["parameters"]}
    for source, only in ((given, "over_time"), (given | {"measures": {"m": "p"}}, "cea")):
        with pytest.raises(psa.InputError, match="Python function, which gives totals only"):
            run(source, tmp_path, only, model=lambda rows: {"A": {"cost": rows["p"]}})
