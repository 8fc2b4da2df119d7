"""The layouts of SAVI, BCEA, heemod, hesim and TreeAge give the numbers that were put in them."""

import numpy as np
import pandas as pd
import pytest
import rdata

import psa
from psa.errors import InputError
from psa.pipeline.outside_draws import read_source
from psa.tabular.draw_columns.reading import Hints
from psa.tabular.draw_columns.sources import DrawFiles

RANDOM = np.random.default_rng(4)
COST = pd.DataFrame(RANDOM.normal([9000, 12000], 500, (40, 2)), columns=["Old", "New"])
QALY = pd.DataFrame(RANDOM.normal([5, 5.3], 0.2, (40, 2)), columns=["Old", "New"])
RISK = RANDOM.beta(4, 9, 40)


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def two(costs, effects, where=None, **hints):
    costs.to_csv("c.csv", index=False)
    effects.to_csv("e.csv", index=False)
    return read_source(DrawFiles(None, "c.csv", "e.csv", where=where or {}), Hints(**hints), None).foreign


def one(table, where=None, **hints):
    return read_source(DrawFiles(table, where=where or {}), Hints(**hints), None).foreign


def right(found, strategies=("Old", "New"), warnings=0):
    assert (found.strategies, len(found.remarks.warnings)) == (strategies, warnings)
    assert found.cost == pytest.approx(COST.to_numpy().T)
    assert found.effect == pytest.approx(QALY.to_numpy().T)


def long(table, name, **fixed):
    return pd.concat(
        (pd.DataFrame({**fixed, "sample": range(1, 41), "strategy_id": each, name: table[each]}) for each in table),
        ignore_index=True,
    )


def for_r(table):
    return table.astype({name: "category" for name in table if table[name].dtype.kind not in "if"})


def hesim():
    shares = {"Drug": 0.4, "Medical": 0.6, "total": 1}
    costs = [
        long(COST * share * scale, "costs", category=category, dr=rate)
        for category, share in shares.items()
        for rate, scale in ((0.0, 1.2), (0.03, 1))
    ]
    qalys = [long(QALY * scale, "qalys", dr=rate) for rate, scale in ((0.0, 1.1), (0.015, 1))]
    return pd.concat(costs, ignore_index=True), pd.concat(qalys, ignore_index=True)


@pytest.mark.parametrize(("cost", "effect"), [("", ""), ("cost_", "qaly_"), ("c", "u"), ("Total cost ", "")])
def test_strategies_are_paired_by_name(cost, effect):
    right(two(COST.add_prefix(cost), QALY[["New", "Old"]].add_prefix(effect)))


def test_unlike_names_are_paired_by_position_with_a_warning():
    other = QALY.set_axis(["x", "y"], axis=1)
    right(two(COST, other), warnings=1)
    right(two(COST, other[["y", "x"]], cost="Old,New", effect="x,y"))


@pytest.mark.parametrize("names", [("1", "2"), ("0", "1"), ("10", "20")])
def test_a_row_that_numbers_the_strategies_is_no_draw(names):
    right(two(COST.set_axis(names, axis=1), QALY.set_axis(names, axis=1)), names)


def test_draws_are_paired_by_label():
    right(two(COST.assign(draw=range(40)), QALY.assign(draw=range(40)).sample(frac=1, random_state=1)))


@pytest.mark.parametrize(
    ("cost", "effect", "told"),
    [
        (COST, QALY[:-1], "39 draws"),
        (COST, COST, "same numbers"),
        (COST, QALY.set_axis(["New", "Other"], axis=1), "--cost a,b"),
        (QALY.add_prefix("qaly_"), COST.add_prefix("cost_"), "Swap"),
        (*hesim(), "--where cost:dr=0.03 --where cost:category=total"),
        (pd.concat(long(COST, "costs", state_id=each) for each in (1, 2)), long(QALY, "qalys"), "summarize"),
        (long(COST, "costs", grp_id=1), long(QALY, "qalys", grp_id=2), "--where grp_id"),
    ],
)
def test_refusals_say_what_to_do(cost, effect, told):
    with pytest.raises(InputError, match=told):
        two(cost, effect)


def test_hesim():
    where = {"category": ["total"], "dr": ["0.03"], "effect:dr": ["0.015"]}
    right(two(*hesim(), where))
    rdata.write_rds("ce.rds", dict(zip(("costs", "qalys"), map(for_r, hesim()), strict=True)))
    right(one("ce.rds", where))
    with pytest.raises(InputError, match="No file has a column 'year'"):
        two(*hesim(), {"year": ["1"]})


def test_bcea():
    parts = {"e": QALY.to_numpy(), "c": COST.to_numpy(), "interventions": np.array(["Old", "New"]), "k": np.arange(9.0)}
    rdata.write_rds("he.rds", parts)
    right(one("he.rds"))
    rdata.write_rda("two.rda", {"base": parts, "other": parts})
    with pytest.raises(InputError, match="--sheet"):
        one("two.rda")
    right(read_source(DrawFiles("two.rda", sheet="other"), Hints(), None).foreign)


def test_heemod_is_read_for_one_person_and_its_totals_are_no_parameters():
    columns = [
        {"cost": COST[each], "qaly": 7 * QALY[each], "visits": 9 * RISK, ".n_indiv": 1000, "risk": RISK}
        | {".strategy_names": each, ".index": range(1, 41), ".cost": 1000 * COST[each], ".effect": 1000 * QALY[each]}
        for each in COST
    ]
    table = pd.concat(map(pd.DataFrame, columns), ignore_index=True)
    rdata.write_rds("psa.rds", {"psa": for_r(table), "run_model": for_r(table[:2])})
    for found in (one(table), one("psa.rds")):
        right(found)
        assert list(found.parameters) == ["risk"]


def test_results_of_listed_strategies_are_no_parameters():
    table = pd.concat([COST.add_prefix("cost_"), QALY.add_prefix("qaly_"), (1.2 * QALY).add_prefix("ly_")], axis=1)
    found = one(table.assign(risk=RISK), cost="cost_Old,cost_New", effect="qaly_Old,qaly_New")
    right(found, ("1", "2"))
    assert list(found.parameters) == ["risk"]


def test_the_manifest_has_every_file_and_block(tmp_path):
    for name, table in (("c", COST), ("e", QALY)):
        pd.concat([table.assign(model="a"), (2 * table).assign(model="b")]).assign(x=1).to_csv(name, index=False)
    pd.DataFrame({"risk": RISK}).to_csv("p", index=False)
    files = {"cost_file": "c", "effect_file": "e", "parameter_file": "p"}
    results = psa.analyse(**files, cells="A1:C81", where={"model": "b"}, only="cea", out="out")
    assert sorted(results.tables["icer"]["cost"]) == pytest.approx(list(2 * COST.mean()))
    assert set(results.manifest["input_hashes"]) == {"c", "e", "p"}
    read = [(each["file"], each["cells"], each["rows"]) for each in results.manifest["cells_read"]]
    assert read == [("c", "A1:C81", 40), ("e", "A1:C81", 40), ("p", "A1:A41", 40)]


def test_an_input_in_the_result_folder_is_not_overwritten(tmp_path):
    (effects := tmp_path / "out" / "tables" / "icer.csv").parent.mkdir(parents=True)
    QALY.to_csv(effects, index=False)
    COST.to_csv("c.csv", index=False)
    before = effects.read_bytes()
    with pytest.raises(InputError):
        psa.analyse(cost_file="c.csv", effect_file=effects, only="cea", out="out")
    assert effects.read_bytes() == before
