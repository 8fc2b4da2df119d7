from itertools import combinations

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import psa
from tests.figures.legibility import faults
from tests.studies import CONFIGS, model, mortal


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*.yaml")), ids=lambda path: path.stem)
def test_no_label_overlaps_another_or_leaves_the_figure(path):
    for name, figure in psa.diagram(path).figures.items():
        renderer = FigureCanvasAgg(figure).get_renderer()
        boxes = [(text.get_text(), text.get_window_extent(renderer).padded(-0.5)) for text in figure.axes[0].texts]
        assert not [(a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)], name
        assert all(figure.bbox.contains(*corner) for _, box in boxes for corner in box.corners()), name


def test_each_kind_of_model_gets_its_diagrams():
    names = {"decision_tree", "cancer_cycle_tree", "cancer_states", "population_stochastic_tree", "population_states"}
    assert set(psa.diagram(CONFIGS / "screening_tree.yaml").figures) == names


def test_the_state_diagram_has_the_model_s_arrows():
    dot = psa.diagram(CONFIGS / "valve_chain.yaml").dot["end_states"]
    arrows = {line.strip(" ;") for line in dot.splitlines() if "->" in line}
    assert arrows == {"n0 -> n0", "n0 -> n1", "n0 -> n2", "n1 -> n1", "n1 -> n2", "n2 -> n2"}


def test_names_stay_text_and_choose_no_path(tmp_path):
    study = model(mortal(label='<b> "$x$"'))
    study |= {"strategies": {"S": {"to": "../up"}}, "models": {"../up": study["models"]["M"]}}
    psa.diagram(study, out=tmp_path / "in")
    assert [each.name for each in tmp_path.iterdir()] == ["in"]
    assert r'"<b> \"$x$\""' in (tmp_path / "in" / "up_states.dot").read_text(encoding="utf-8")
    assert '&lt;b&gt; "$x$"' in (tmp_path / "in" / "up_states.svg").read_text(encoding="utf-8")


def graded(names):
    """Each state leads to the next, or to death."""
    onward = zip(names, [*names[1:], "stay"], strict=True)
    states = {name: {"reward": {"x": 1}, "next": {"Dead": 0.1, following: "rest"}} for name, following in onward}
    markov = {"type": "markov", "horizon": 5, "start": names[0], "states": states | {"Dead": {}}}
    return {"outcomes": {"x": {}}, "strategies": {"S": {"to": "M"}}, "models": {"M": markov}}


GRADES = [f"Mild {n}" for n in range(8)] + [f"PASI {level} on line {n}" for level in (75, 100) for n in (1, 2)]


def test_states_that_differ_in_their_numbers_are_drawn_as_one():
    found = psa.diagram(graded(GRADES))
    names = ["Mild 0\N{EN DASH}7", "8 states", "PASI 75/100 on line 1\N{EN DASH}2", "4 states", "Dead"]
    assert faults(found.figures["m_overview"], names) == []
    arrows = {line.strip(" ;") for line in found.dot["m_overview"].splitlines() if "->" in line}
    assert arrows == {"n0 -> n0", "n0 -> n1", "n0 -> n2", "n1 -> n1", "n1 -> n2", "n2 -> n2"}


def test_so_are_the_members_of_a_family():
    study = graded(["Well"]) | {"lists": {"drug": [f"Drug {letter}" for letter in "ABCDEFGHIJK"]}}
    study["models"]["M"]["states"] |= {"On <drug>": {"next": {"Dead": 0.1, "stay": "rest"}}}
    assert faults(psa.diagram(study).figures["m_overview"], ["On Drug A to On Drug K", "11 states"]) == []


@pytest.mark.parametrize(
    "names", [GRADES, [f"A state with a very long name, which is {each}" for each in "abcdefghijk"]]
)
def test_the_grid_has_a_mark_for_each_transition(names):
    figure = psa.diagram(graded(names)).figures["m_transitions"]
    stays, moves = (len(line.get_xdata()) for line in figure.axes[0].lines)
    assert (stays, moves) == (2, 2 * len(names) - 1)
    assert faults(figure, names) == []


def test_the_trace_adds_up_each_group():
    lines = psa.explain(graded(GRADES)).figures["trace"].axes[0].lines
    assert len(lines) == 3
    assert list(lines[0].get_ydata()) == pytest.approx([0.9**cycle for cycle in range(6)])
