"""Draws from other programs, in each shape, give the tables of the run that made them."""

import pandas as pd
import pytest

import psa
from tests.studies import CONFIGS


@pytest.fixture(scope="module")
def own():
    return psa.run(CONFIGS / "linear_voi.yaml", draws=400, only="evppi")


def wide(own, pattern):
    table = own.outcomes.pivot(index="draw", columns="strategy")
    columns = {
        pattern.format(outcome, name): table[outcome, name] for name in ("Old", "New") for outcome in ("cost", "qaly")
    }
    return pd.DataFrame(columns).join(own.parameters.set_index("draw"))


def same(found, own):
    for name in ("icer", "ceac", "evpi", "evppi"):
        pd.testing.assert_frame_equal(found.tables[name], own.tables[name], rtol=1e-9, atol=1e-7)


@pytest.mark.parametrize(
    ("pattern", "suffix", "options"),
    [
        ("{0}_{1}", "csv", {}),
        ("{1}.{0}", "xlsx", {}),
        ("Total {0}s ({1})", "parquet", {}),
        ("x{0}{1}", "csv", {"cost": "xcost*", "effect": "xqaly*"}),
        ("{1}{0}", "csv", {"cost": "Oldcost,Newcost", "effect": "Oldqaly,Newqaly", "strategies": ["Old", "New"]}),
    ],
)
def test_wide(own, pattern, suffix, options, tmp_path):
    file = tmp_path / f"draws.{suffix}"
    getattr(wide(own, pattern), f"to_{suffix.replace('xlsx', 'excel')}")(file)
    same(psa.analyse(file, threshold=20_000, only="evppi", **options), own)


def test_long_in_any_order_with_parameters_beside_or_apart(own):
    long = own.outcomes.merge(own.parameters).astype({"strategy": str}).assign(nmb=0.0, note="text")
    long = pd.concat([long[long["strategy"] == "Old"], long[long["strategy"] == "New"][::-1]])
    found = psa.analyse(long, threshold=20_000, only="evppi")
    same(found, own)
    assert "The parameters are 'gain', 'price', 'saving', 'shared'." in found.manifest["reading"]
    apart = {"parameter_file": own.folder / "parameters.parquet", "threshold": 20_000, "only": "evppi"}
    same(psa.analyse(own.folder / "outcomes.parquet", **apart), own)


def test_one_row_for_each_strategy_gives_the_frontier_alone():
    found = psa.analyse(pd.DataFrame({"Strategy": [1, 2, 3], "Cost": [0, 90, 100], "QALYs": [0, 1, 2]}))
    assert found.tables["icer"]["status"].tolist() == ["frontier", "extendedly dominated", "frontier"]
    assert list(found.figures) == ["frontier"]


def test_a_column_that_cannot_be_paired_gives_a_warning(own):
    assert (
        "'cost_Thrid', 'qaly_Third' cannot be paired"
        in psa.analyse(wide(own, "{0}_{1}").assign(cost_Thrid=1, qaly_Third=1), only="cea").warnings[0]
    )


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"a": [1, 2], "b": [1, 2]}, "no column of strategies"),
        ({"strategy": list("AAB"), "cost": 1, "qaly": 1}, "'B' has no row for draw 2"),
        ({"strategy": list("AA"), "draw": 1, "cost": 1, "qaly": 1}, "two rows for draw 1"),
        ({"strategy": list("AB"), "cost": [1, None], "qaly": 1}, "row 2, column 'cost'"),
        ({"strategy": list("AB"), "cost": 1, "utility": 1}, "Name it with --effect"),
    ],
)
def test_mistake(columns, message):
    with pytest.raises(psa.InputError, match=message):
        psa.analyse(pd.DataFrame(columns))
