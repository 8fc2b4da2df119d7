"""The stage `budget`, against patients who are counted one year's intake at a time."""

import html

import numpy as np
import pytest

import psa

SHARES = {"without": {"Old": 1}, "with": {"New": [0.2, 0.5, "uptake", 1], "Old": "rest"}}


def study(uptake=None, analysis=None, **budget):
    reward = {"drug": "price", "care": 100, "qaly": 1}
    states = {"Alive": {"reward": reward, "next": {"Dead": "p * rr", "stay": "rest"}}, "Dead": {}}
    return {
        "parameters": {
            "p": {"dist": "uniform", "low": 0.1, "high": 0.5},
            "uptake": uptake or {"dist": "beta", "mean": 0.6, "se": 0.1},
        },
        "outcomes": {"drug": {}, "care": {}, "cost": {"sum": ["drug", "care"], "discount": 0.05}, "qaly": {}},
        "strategies": {
            "Old": {"to": "M", "set": {"rr": 1, "price": 10}},
            "New": {"to": "M", "toll": {"drug": 70}, "set": {"rr": 0.5, "price": 50}},
        },
        "models": {"M": {"type": "markov", "horizon": 3, "counting": "start", "start": "Alive", "states": states}},
        "measures": {"spent": 'total("cost")'},
        "analysis": {"budget": {"years": 4, "new_patients": [100, 200, 0, 50], **SHARES, **budget}, **(analysis or {})},
    }


def impact(p, uptake, drug=1, care=1):
    found = np.zeros(4)
    for first, (count, share) in enumerate(zip([100, 200, 0, 50], [0.2, 0.5, uptake, 1], strict=True)):
        for age in range(min(3, 4 - first)):
            new = (50 * drug + 100 * care) * (1 - p / 2) ** age + 70 * drug * (age == 0)
            found[first + age] += count * share * (new - (10 * drug + 100 * care) * (1 - p) ** age)
    return found


def run(source, tmp_path, only="budget", **options):
    return psa.run(source, out=tmp_path / "out", only=only, draws=60, **options)


def test_the_tables_and_the_report(tmp_path):
    results = run(study(), tmp_path, None)
    table, drawn = (
        results.tables["budget"],
        np.array([impact(*row) for row in results.parameters[["p", "uptake"]].values]),
    )
    assert table["impact"].to_numpy() == pytest.approx(impact(0.3, 0.6))
    assert table["without"][1] == pytest.approx(110 * (100 * 0.7 + 200))
    assert table[["low", "high"]].to_numpy() == pytest.approx(np.quantile(drawn, [0.025, 0.975], axis=0).T)
    assert table["cumulative_high"].iloc[-1] == pytest.approx(np.quantile(drawn.sum(axis=1), 0.975))
    care = results.tables["budget_categories"].query("outcome == 'care'")
    assert care["impact"].to_numpy() == pytest.approx(impact(0.3, 0.6, drug=0))
    new = results.tables["budget_patients"].query("strategy == 'New'")
    assert list(new["starting_with"]) == pytest.approx([20, 100, 0, 50])
    assert list(new["alive_with"][:2]) == pytest.approx([20 * 0.85, 20 * 0.85**2 + 100 * 0.85])

    assert {"budget", "over_time", "measures", "by_year"} <= set(results.figures)
    page = html.unescape((results.folder / "report.html").read_text(encoding="utf-8"))
    assert f"the net budget impact is {impact(0.3, 0.6).sum():,.0f}" in page
    assert "with 95% intervals over all 60 draws" in page
    assert not [each for each in results.warnings if "uptake" in each]


def test_another_outcome_can_be_the_cost(tmp_path):
    assert run(study(cost="drug"), tmp_path).tables["budget"]["impact"].to_numpy() == pytest.approx(
        impact(0.3, 0.6, care=0)
    )


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"with": {"New": 0.3, "Old": 0.6}}, "The shares under 'with' in year 1 sum to 0.9, not 1."),
        ({"with": {"New": [0, 0, -0.1, 0], "Old": "rest"}}, "The share of 'New' under 'with' in year 3 is -0.1."),
        ({"with": {"New": 30, "Old": "rest"}}, "write 30%"),
        ({"with": {"New": "rest", "Old": "rest"}}, "Both"),
        ({"without": {"Odl": 1}}, "Did you mean 'Old'?"),
        ({"without": {}}, "sum to 0"),
        ({"without": None}, "'without'"),
        ({"new_patients": [1, 2]}, "The list has 2 values, but 'years' is 4."),
        ({"new_patients": -5}, "number of new patients in year 1 is -5"),
        ({"new_patients": "10 * time"}, "give a list by year"),
        ({"new_patients": "price"}, "A budget's formulas read parameters"),
        ({"new_patients": {"a": 1}}, "a number or a formula"),
        ({"years": 0}, "from 1 to 100"),
        ({"draws": 0}, "Give 1 or more"),
        ({"cost": "drugs"}, "Did you mean 'drug'?"),
    ],
)
def test_check_finds_a_mistake(change, said):
    (found,) = map(str, psa.check(study(**change)).mistakes)
    assert said in found
    assert "analysis > budget" in found


def test_a_budget_needs_a_cost_for_one_patient():
    crowd, free = study(), study()
    crowd["models"]["M"] |= {"size": 100, "tree_amounts": "person"}
    free["outcomes"].pop("cost"), free.pop("measures")
    for source, said in ((crowd, "counts a whole population"), (free, "needs a cost")):
        with pytest.raises(psa.InputError, match=said):
            psa.evaluate(source)


def test_a_draw_with_impossible_shares_stops_the_run_or_is_left_out_aloud(tmp_path):
    wide = {"dist": "normal", "mean": 0.8, "se": 0.2}
    assert "draws break the budget" in str(psa.check(study(wide)).mistakes[0])
    with pytest.raises(psa.InputError, match="of 60 draws break the budget"):
        run(study(wide), tmp_path)
    results = run(study(wide, {"invalid_draws": "drop"}), tmp_path)
    valid = results.parameters.query("uptake <= 1")[["p", "uptake"]].to_numpy()
    assert f"{60 - len(valid)} of 60 draws break the budget" in results.warnings[0]
    assert set(results.tables["budget"]["draws"]) == {len(valid)}
    assert results.tables["budget"]["mean"].to_numpy() == pytest.approx(
        np.mean([impact(*row) for row in valid], axis=0)
    )


def test_a_cycle_of_several_years_is_warned_of():
    given = study()
    given["models"]["M"]["cycle"] = 3
    assert "over a year long" in "".join(psa.evaluate(given).warnings)


def test_the_excel_model_is_still_written(tmp_path):
    psa.export(study(), excel=tmp_path / "model.xlsx")
    assert (tmp_path / "model.xlsx").stat().st_size
