import xml.etree.ElementTree as ET

import numpy as np
import pytest
from matplotlib.text import Text

import psa
from psa.figures.acceptability import frontier_spans
from psa.figures.plane import ellipse
from tests.studies import CONFIGS, tree


def texts(figure):
    return " | ".join(text.get_text().replace("\n", " ") for text in figure.findobj(Text))


@pytest.fixture(scope="module")
def results():
    return psa.run(CONFIGS / "sick_sicker.yaml", draws=5000, only="figures")


def test_each_figure_is_written_as_png_and_svg(results):
    for name in ("ce_plane", "ceac", "tornado"):
        assert (results.folder / "figures" / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert ET.parse(results.folder / "figures" / f"{name}.svg").getroot().tag.endswith("svg")


def test_labels_units_and_currency_come_from_the_study(results):
    assert "Incremental cost per person (USD)" in texts(results.figures["ce_plane"])
    assert "$100,000 per QALY" in texts(results.figures["ceac"])
    assert "Yearly cost of B" in texts(results.figures["tornado"])


def test_the_plane_says_how_many_of_the_draws_it_shows(results):
    dots = [line for line in results.figures["ce_plane"].axes[0].lines if line.get_marker() == "."]
    assert [len(line.get_xdata()) for line in dots] == [2000] * 3
    assert "the first 2,000 of 5,000 draws" in texts(results.figures["ce_plane"])


def test_an_ellipse_holds_95_percent_of_a_normal_cloud():
    from matplotlib.path import Path

    cloud = np.random.default_rng(1).multivariate_normal([1, 50], [[0.04, -3], [-3, 400]], 40_000)
    assert Path(np.column_stack(ellipse(1, 50, 0.2, 20, -3))).contains_points(cloud).mean() == pytest.approx(
        0.95, abs=0.004
    )


def test_the_drawn_frontier_is_the_table_s(results):
    spans = frontier_spans(results.tables["icer"], 0, 200_000)
    for threshold, strategy in results.tables["ceac"].query("optimal")[["threshold", "strategy"]].to_numpy():
        assert [name for name, low, high in spans if low <= threshold <= high] == [strategy]


def test_tornado_bars_are_drawn_when_all_results_are_negative():
    study = tree("-a", parameters={"a": {"value": 5, "range": [4, 7]}})
    bars = psa.run(study, only="one_way").figures["tornado"].axes[0].patches
    assert {(bar.get_x(), bar.get_x() + bar.get_width()) for bar in bars} >= {(-5, -4), (-5, -7)}


def test_totals_for_a_population_are_labelled_so():
    figure = psa.run(CONFIGS / "open_cohort.yaml", draws=3, only="cea").figures["ce_plane"]
    assert "for the population" in texts(figure)
    assert "per person" not in texts(figure)


def test_users_text_stays_text():
    name = r"<b>$5 \frac or $10</b>"
    study = tree("a", title=name, parameters={"a": {"dist": "uniform", "low": 0, "high": 1, "label": name}})
    study |= {
        "outcomes": {"x": {}, "cost": {}},
        "strategies": {"_Old": {"end": {}}, name: {"end": {"x": "a", "cost": 1}}},
    }
    results = psa.run(study, draws=10)
    for figure in ("ce_plane", "ceac", "tornado"):
        drawn = " ".join(ET.parse(results.folder / "figures" / f"{figure}.svg").getroot().itertext())
        assert name in drawn
        assert "_Old" in drawn


@pytest.mark.parametrize("case", ["measles", "cancer_aids_cycle_tree"])
def test_studies_with_no_cost_no_uncertainty_or_one_strategy_are_drawn(case):
    results = psa.run(CONFIGS / f"{case}.yaml", draws=3)
    assert "No parameter has a range" in texts(results.figures["tornado"])
    assert "100.0%, best on average" in texts(results.figures["ceac"])


@pytest.mark.parametrize("case", ["linear_voi", "no cost", "one strategy"])
def test_every_analysis_has_a_figure(case):
    asked = {
        "two_way": [["gain", "price"]],
        "scenarios": {"S": {}},
        "subgroups": {"G": {"weight": 1}},
        "global": {"method": "morris"},
    }
    study = {"extends": CONFIGS / "linear_voi.yaml", "analysis": asked | {"evppi": True}}
    if case == "no cost":
        study |= {"outcomes": {"cost": None}, "strategies": {name: {"end": {"cost": None}} for name in ("Old", "New")}}
    if case == "one strategy":
        study |= {"strategies": {"Old": None}}
    figures = psa.run(study, draws=64, only="one_way,summaries,two_way,scenarios,subgroups,global,evppi").figures
    assert set(figures) >= {
        "one_way",
        "intervals",
        "convergence",
        "two_way",
        "scenarios",
        "subgroups",
        "morris",
        "evppi",
    }
    assert ("tornado_icer" in figures, "expected_loss" in figures) == (case != "no cost", case == "linear_voi")
    for name, figure in figures.items():
        assert "nan" not in texts(figure).split(), name
