"""Figures of a study whose names are as long as a submission's longest."""

import pytest

import psa
from psa.figures import style
from tests.figures.legibility import faults

STRATEGIES = [f"Pembrolizumab with carboplatin and paclitaxel, then docetaxel on progression ({n})" for n in "ABC"]
LABELS = [
    f"Progression-free survival, new drug (spline on the odds scale, two inner knots), in the trial's population: g{n}"
    for n in range(5)
]
STATES = [f"Progression-free and {how} treatment, with no serious adverse event so far" for how in ("on", "off")]


@pytest.fixture(scope="module")
def study():
    gains = {f"g{n}": {"dist": "normal", "mean": 0.1, "sd": 0.02, "label": label} for n, label in enumerate(LABELS)}
    reward = {"qaly": "0.2 + dose * (g0 + g1 + g2 + g3 + g4) / 4", "cost": "2500 * dose"}
    states = {
        STATES[0]: {"reward": reward, "next": {STATES[1]: 0.2, "Dead": 0.1, "stay": "rest"}},
        STATES[1]: {"reward": reward, "next": {"Dead": 0.3, "stay": "rest"}},
        "Dead": {},
    }
    return {
        "title": "A comparison of combinations for untreated metastatic squamous non-small-cell lung cancer in adults",
        "currency": "GBP",
        "outcomes": {"cost": {}, "qaly": {}},
        "parameters": gains,
        "strategies": {name: {"to": "M", "set": {"dose": dose}} for dose, name in enumerate(STRATEGIES)},
        "models": {"M": {"type": "markov", "cycle": "1 year", "horizon": 10, "start": STATES[0], "states": states}},
        "analysis": {
            "threshold": 20_000,
            "evppi": True,
            "two_way": [["g0", "g1"]],
            "global": {"method": "morris"},
            "scenarios": {LABELS[0]: {}, LABELS[1]: {}},
        },
    }


def test_every_name_in_the_results_is_whole_and_clear_of_the_others(study):
    figures = psa.run(study, draws=128, only="one_way,summaries,two_way,scenarios,global,evppi").figures
    names = dict.fromkeys(("ce_plane", "ceac", "frontier", "convergence", "expected_loss"), STRATEGIES)
    names |= dict.fromkeys(("tornado", "one_way", "evppi", "morris"), LABELS)
    names |= dict.fromkeys(("two_way", "scenarios"), LABELS[:2])
    assert set(names) <= set(figures)
    assert {name: found for name in figures if (found := faults(figures[name], names.get(name, ())))} == {}


def test_so_is_every_name_in_the_model_s_figures(study):
    figures = psa.explain(study).figures
    for name in ("trace", "breakdown"):
        assert faults(figures[name], STRATEGIES + STATES) == []
    assert faults(psa.diagram(study).figures["m_states"], STATES) == []


def test_a_figure_grows_to_hold_its_rows():
    @style.styled
    def rows(names):
        figure = style.new_figure("Rows", 2)
        style.name_rows(figure.subplots(), names)
        return figure

    short, long = rows(["a", "b"]), rows(LABELS * 4)
    assert faults(short) == faults(long, LABELS) == []
    assert short.get_figheight() == 2
    assert long.get_figheight() > 20 * 3 * 8 / 72


def test_a_legend_says_how_many_it_leaves_out():
    @style.styled
    def lines():
        figure = style.new_figure("Lines", 2)
        axes = figure.subplots()
        style.outside_legend(figure, [(axes.plot([0, n])[0], f"Line {n}") for n in range(40)])
        return figure

    assert faults(lines(), ["Line 24", "and 13 more", "Line 38", "Line 39"]) == []


def test_numbers_that_would_touch_are_thinned_out():
    @style.styled
    def narrow():
        figure = style.new_figure("Narrow panels", 2)
        for axes in figure.subplots(1, 6):
            axes.set(xlim=(14_000, 26_000), yticks=[])
            style.plain_numbers(axes.xaxis, 2)
        return figure

    assert faults(narrow(), ["15,000", "25,000"]) == []
