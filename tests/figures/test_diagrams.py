from itertools import combinations

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import psa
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
