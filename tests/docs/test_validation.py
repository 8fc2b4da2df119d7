"""docs/validation.md is true: our figures are as it says, and match the published ones wherever it gives no reason."""

import functools
import re

import pytest

import psa
from tests.studies import CONFIGS, ROOT, tree, value

PAGE = (ROOT / "docs" / "validation.md").read_text(encoding="utf-8")
ROWS = re.findall(r"^\| `([\w/]+)` \| (.+?) \| (.+?) \| (.+?) \| ?(.*?) ?\|$", PAGE, re.MULTILINE)


@functools.cache
def evaluated(case):
    return psa.evaluate(CONFIGS / f"{case}.yaml")


@functools.cache
def explained(case):
    return psa.explain(CONFIGS / f"{case}.yaml").tables


def means(outcome, *rows, times=1):
    return lambda case: (times * evaluated(case).means[outcome].iloc[list(rows) or slice(None)]).tolist()


def icers(case):
    return evaluated(case).incremental["icer"].dropna().tolist()[:1]


def iterated(name, *iterations):
    def find(case):
        table = explained(case)["iterations"]
        rows = table[(table["strategy"] == table["strategy"][0]) & (table["name"] == name)]
        return rows.set_index("iteration").iloc[:, -1][list(iterations)].tolist()

    return find


def by_stage(name, stages=7):
    return lambda case: explained(case)["rollback_values"].set_index("name").loc[name, "qalw"].tolist()[:stages]


def mixture(_):
    return [value(tree(f"high_risk_{what}(0.125, 0.00044, -0.03)")) for what in ("share", "rate")]


OURS = {
    "QALYs, counting at the end": means("qaly", 0),
    "Years well and disabled, counting at the end": means("life_years", 0),
    "QALYs, half-cycle": means("qaly", 1),
    "Life expectancy, half-cycle": means("life_years", 1),
    "QALYs": means("qaly"),
    "Life years": means("life_years"),
    "Years well": means("years_well"),
    "Deaths": means("deaths"),
    "Blindness, without and with revaccination": means("blind", 0, 1),
    "Costs": means("cost"),
    "Quality-adjusted months": means("qalm"),
    "Costs: usual care; A; B": means("cost", 0, 1, 2),
    "QALYs: usual care; A; B": means("qaly", 0, 1, 2),
    "First ICER": icers,
    "Costs in state A": means("cost_a"),
    "Weeks free of progression": means("weeks_free"),
    "Costs, of 200,000 patients": lambda case: psa.evaluate(CONFIGS / f"{case}.yaml", patients=200_000).means["cost"],
    "QALYs: constant mortality; Erlang at 55": means("qaly", 0, 1),
    "Quality-adjusted months: Erlang at 60": means("qaly", 2, times=12),
    **{f"Table 2: {name}": iterated(name, 1, 2, 3, 10, 100, 1000) for name in ("Well", "Cancer", "AIDS", "Both")},
    **{f"Table 3: {name}": iterated(name, 1, 2, 3, 4, 5) for name in ("Well", "Stroke")},
    "Start, by stage": by_stage("start"),
    **{f"{name}, stage 1": by_stage(name, 1) for name in ("Rebleed", "High risk", "Low risk", "Disabled")},
    "Share at high risk; their weekly rate": mixture,
}


def agrees(printed, found):
    numbers = [each.replace(",", "") for each in printed.split("; ")]
    places = [len(number.partition(".")[2]) for number in numbers]
    return all(abs(float(n) - x) <= 0.500001 * 10**-p for n, x, p in zip(numbers, found, places, strict=True))


@pytest.mark.parametrize(("case", "figure", "published", "ours", "reason"), ROWS, ids=[" ".join(r[:2]) for r in ROWS])
def test_row(case, figure, published, ours, reason):
    found = OURS[figure](case)
    assert agrees(ours, found), found
    assert agrees(published, found) != bool(reason), found


def test_every_row_of_the_page_is_checked():
    assert len(ROWS) == PAGE.count("\n| `")
    assert {row[1] for row in ROWS} == set(OURS)
