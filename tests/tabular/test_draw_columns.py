"""What a spreadsheet or R holds beside the draws changes no number."""

import numpy as np
import pandas as pd
import pytest

import psa
from psa.pipeline.outside_draws import Terms, compare, read_source
from psa.tabular.draw_columns.reading import Hints
from psa.tabular.draw_columns.sources import DrawFiles


def sample(seed=1, count=200):
    means = {"cost_Usual": 200_000, "qaly_Usual": 5, "cost_Chemo": 206_000, "qaly_Chemo": 5.2}
    normal = np.random.default_rng(seed).normal
    table = pd.DataFrame({name: normal(mean, mean / 50, count) for name, mean in means.items()})
    return table.set_axis(pd.RangeIndex(1, count + 1, name="Simulation"))


DRAWS = sample()
COST, QALY = DRAWS["cost_Chemo"] - DRAWS["cost_Usual"], DRAWS["qaly_Chemo"] - DRAWS["qaly_Usual"]
PRICE = np.random.default_rng(2).gamma(9, 100, 200)


@pytest.fixture
def read(tmp_path):
    def reader(table, index=True, more=None, **hints):
        table.to_csv(tmp_path / "draws.csv", index=index)
        if more is not None:
            more.to_csv(tmp_path / "more.csv", index=False)
        other = None if more is None else str(tmp_path / "more.csv")
        return read_source(DrawFiles(str(tmp_path / "draws.csv"), parameters=other), Hints(**hints), None).foreign

    return reader


def right(found, warnings=0, parameters=()):
    assert found.strategies == ("Usual", "Chemo")
    assert found.cost == pytest.approx(DRAWS[["cost_Usual", "cost_Chemo"]].to_numpy().T, abs=0.006)
    assert found.effect == pytest.approx(DRAWS[["qaly_Usual", "qaly_Chemo"]].to_numpy().T, abs=0.006)
    assert (len(found.remarks.warnings), list(found.parameters)) == (warnings, list(parameters))


def long(table):
    names = [each[5:] for each in table if each.startswith("cost_")]
    return pd.concat(
        pd.DataFrame({"strategy": each, "cost": table[f"cost_{each}"], "qaly": table[f"qaly_{each}"]}) for each in names
    )


@pytest.mark.parametrize("shape", [pd.DataFrame, long])
@pytest.mark.parametrize(
    ("name", "warnings"), [("inc", 0), ("Δ", 0), ("Chemo vs Usual", 0), ("Chemo-Usual", 0), ("Zuwachs", 1)]
)
def test_increments_are_no_strategy(read, shape, name, warnings):
    right(read(shape(DRAWS.assign(**{f"cost_{name}": COST, f"qaly_{name}": QALY}).round(2))), warnings)


def test_increments_alone_are_set_against_nothing(read):
    found = read(pd.DataFrame({"inc_cost": COST, "inc_qaly": QALY}))
    assert found.cost.mean(axis=1) == pytest.approx([0, COST.mean()])


def test_a_sum_of_two_strategies_is_a_strategy(read):
    both = {f"{each}_Both": DRAWS[f"{each}_Usual"] + DRAWS[f"{each}_Chemo"] for each in ("cost", "qaly")}
    found = read(DRAWS.assign(**both, cost_None=0, qaly_None=0))
    assert (len(found.strategies), found.remarks.warnings) == (4, [])


@pytest.mark.parametrize("labelled", [True, False])
@pytest.mark.parametrize("shape", [pd.DataFrame, long])
@pytest.mark.parametrize("above", [True, False])
@pytest.mark.parametrize("rows", [["mean"], ["std"], ["mean", "std", "min", "2.5%", "50%", "97.5%", "max"]])
def test_summaries_are_no_draws(read, rows, above, shape, labelled):
    summary = DRAWS.describe([0.025, 0.5, 0.975]).loc[rows]
    table = pd.concat([summary, DRAWS] if above else [DRAWS, summary]).round(3)
    right(read(shape(table), labelled))


@pytest.mark.parametrize("count", [5, 6000])
def test_summaries_of_few_or_many_draws(read, count):
    table = sample(count=count)
    assert len(read(pd.concat([table, table.agg(["mean", "std"])]), False).labels) == count


def test_a_base_case_is_no_draw(read):
    base = pd.DataFrame([[200_000, 5, 206_000, 5.2]], ["Base case"], DRAWS.columns)
    right(read(pd.concat([base, DRAWS])))
    right(read(pd.concat([base.set_axis(["Basisfall"]), DRAWS])), 1)
    assert "Row 2" in read(pd.concat([base, DRAWS]), False).remarks.warnings[0].cause


@pytest.mark.parametrize("count", [10, 30, 1000])
def test_plain_draws_are_all_kept(read, count):
    for seed in range(15):
        found = read(sample(seed, count).round(seed % 4 + 1), False)
        assert (len(found.labels), found.remarks.warnings) == (count, [])


@pytest.mark.parametrize(
    "name", ["cChemo", "c_Chemo", "c", "e", "cost_drug", "effect", "sample", "treatment", "side_effects"]
)
def test_a_parameter_is_kept_whatever_its_name(read, name):
    right(read(DRAWS.assign(**{name: PRICE}, nmb_Chemo=QALY, inc_cost_Chemo=COST, ICER=COST / QALY), False), 0, [name])


def test_a_stray_word_among_a_parameter_is_named(read):
    with pytest.raises(psa.InputError, match="row 4, column 'price'"):
        read(DRAWS.assign(price=[1, 2, "tbc", *PRICE[3:]]))


@pytest.mark.parametrize("pattern", ["{0}_{1}_{2}", "{1}_{0}_{2}", "{0} {2} ({1}ounted)"])
def test_discounted_qalys_are_chosen(read, pattern):
    columns = {
        pattern.format(outcome, timing, name): DRAWS[
            f"{outcome.replace('ly', 'qaly') if outcome == 'ly' else outcome}_{name}"
        ]
        * (scale + (outcome == "ly"))
        for timing, scale in (("undisc", 1.3), ("disc", 1))
        for outcome in ("ly", "cost", "qaly")
        for name in ("Usual", "Chemo")
    }
    right(read(pd.DataFrame(columns)))


def test_a_choice_in_doubt_gives_a_warning(read):
    table = long(DRAWS)
    right(read(table.assign(cost=table["cost"] * 2, discounted_cost=table["cost"])), 1)
    right(read(table.assign(LYs=table["qaly"] * 2, cost_undiscounted=table["cost"] * 2)))


def test_rows_that_repeat_or_were_never_filled(read):
    right(read(pd.concat([DRAWS, DRAWS[:50]])), 1)
    right(read(DRAWS.reindex(range(1, 301), fill_value=0)), 1)
    assert "Draw 1 is in 2 rows" in read(pd.concat([DRAWS, sample(2)])).remarks.warnings[0].cause


def test_draws_are_matched_under_any_heading(read):
    table = long(DRAWS).rename_axis("psa_id")
    right(read(pd.concat([table[:200], table[200:][::-1]])))


def test_a_parameter_file_in_another_order(read):
    more = pd.DataFrame({"id": range(1, 201), "price": PRICE})[::-1]
    assert read(DRAWS, more=more).parameters["price"] == pytest.approx(PRICE)
    with pytest.raises(psa.InputError, match="out of order"):
        read(DRAWS, False, more)


def test_names_in_another_order_are_refused(read):
    with pytest.raises(psa.InputError, match="another strategy's numbers"):
        read(DRAWS, strategies=["Chemo", "Usual"])


def test_listed_dalys_are_better_when_lower(read):
    found = read(DRAWS.set_axis(["c1", "daly1", "c2", "daly2"], axis=1), cost="c1,c2", effect="daly1,daly2")
    assert compare(found, Terms()).effect.lower_is_better
