"""The report's tables of inputs."""

import numpy as np
import pytest
from scipy import stats

from psa.engine.build import build_engine
from psa.reporting.blocks import Heading, ReportTable
from psa.reporting.record import Record
from psa.results.manifest import Manifest
from psa.stages.report import inputs
from psa.stages.report.input_tables.layout import layout
from psa.stages.report.input_tables.section import input_section
from psa.study.load import read_study
from tests.studies import CONFIGS, ROOT, model, mortal, tree


def shown(study):
    """The job, its headings, and its tables by caption."""
    job = build_engine(read_study(study))
    makers = {
        "inputs": inputs.inputs,
        "input_layout": layout,
        "covariances": inputs.covariances,
        "data_tables": inputs.data_tables,
    }
    tables = {name: table for name, make in makers.items() if len(table := make(job))}
    blocks = list(input_section(Record(Manifest(), tables, {})))
    headings = [block.text for block in blocks if isinstance(block, Heading)]
    return job, headings, [block for block in blocks if isinstance(block, ReportTable)]


def test_a_family_is_a_grid_that_keeps_what_a_member_has_of_its_own():
    family = {"dist": "beta", "events": [[10, 20], [30, 40]], "n": 100, "label": "<event>: risk, <arm>", "source": "A"}
    own = {"value": 0.5, "range": [0.4, 0.6], "label": "Assumed", "source": "B"}
    lists = {"event": {"r": "Rash", "f": "Fever"}, "arm": ["Old", "New"]}
    _, _, (table,) = shown(tree(1, lists=lists, parameters={"p_<event>_<arm>": family, "p_f_New": own}))
    low, high = stats.beta(10, 90).ppf([0.025, 0.975])
    assert table.caption == "Risk, by event and arm"
    assert [column.heading for column in table.columns] == ["Event", "Old (beta; source: A)", "New"]
    assert table.rows[0][:2] == ("Rash", f"0.1\n({low:.3f} to {high:.3f})")
    assert table.rows[1][2] == "Assumed\n0.5\n[0.4 to 0.6]\nfixed\nsource: B"


def test_a_matrix_with_gaps_keeps_its_columns_in_place():
    rows = {"mild": {"mild": 6, "severe": 3, "dead": 1}, "severe": {"dead": 2, "severe": 8}}
    _, _, (table,) = shown(tree(1, parameters={k: {"dist": "dirichlet", "counts": v} for k, v in rows.items()}))
    assert [column.heading for column in table.columns[1:]] == ["mild", "severe", "dead"]
    assert [cell[:5] for cell in table.rows[1][1:]] == ["", "0.800", "0.200"]


def test_covariances_come_from_a_cholesky_factor_in_the_order_of_the_means():
    fit = {"dist": "mvnormal", "mean": {"z": 1, "a": 2}, "cholesky": [[2], [1, 3]], "label": "Fit"}
    _, _, (table,) = shown(tree(1, parameters={"fit": fit}))
    assert [(row[0], *row[-2:]) for row in table.rows] == [("z", "4", ""), ("a", "2", "10")]


def test_many_inputs_with_no_group_go_by_what_they_act_on():
    idle = {f"idle{i}": i for i in range(25)}
    study = model(mortal("p"), horizon=2)
    study["models"]["M"]["states"]["Alive"]["reward"] = {"cost": "c * both * p", "qaly": "u * both"}
    study |= {"outcomes": {"cost": {}, "qaly": {}}, "parameters": {"both": 1, "u": 1, "c": 1, "p": 0.5, **idle}}
    _, headings, tables = shown(study)
    assert headings == ["Chances, rates and times", "Costs", "Effects", "Costs and effects", "Other inputs"]
    assert [table.rows[0][0] for table in tables] == ["p", "c", "u", "both", "idle0"]


@pytest.mark.parametrize(
    ("folder", "name"),
    [(CONFIGS / "submission", "multiple_sclerosis"), (ROOT / "benchmarks" / "submissions", "oncology")],
)
def test_every_input_of_a_submission_appears_once(folder, name):
    job, _, (*tables, data) = shown({"extends": folder / f"{name}.yaml", "analysis": {"scenarios": None}})
    cells = []
    for table in tables:
        is_list = table.columns[1].heading == "Base value"
        columns = table.columns[1:2] if is_list else [column for column in table.columns if column.numeric]
        cells += [cell for column in columns for cell in column.cells if cell]
    values = sorted(float(cell.split()[0].replace(",", "")) for cell in cells)
    np.testing.assert_allclose(values, sorted(each.base for each in job.inputs.columns.values()), rtol=5e-3, atol=5e-5)
    assert max(len(table.rows) for table in tables) <= 20
    assert data.rows[0][1].startswith("111 rows, by Age from 0 to 110")


def test_no_caption_or_heading_reads_as_cut_short():
    lists = {"stage": "1 to 3", "arm": ["Old", "New"]}
    parameters = {
        "u_<stage>": {"value": 1, "label": "Utility at stage <stage>"},
        "c_<stage>": {"value": 1, "label": "Stage <stage> care"},
        "n_<stage>_<arm>": 1,
    }
    _, _, tables = shown(tree(1, lists=lists, parameters=parameters))
    texts = {text for table in tables for text in (table.caption, *(column.heading for column in table.columns))}
    assert {"Utility at each stage", "Stage (each) care", "Inputs n_<stage>_<arm>, by stage and arm"} <= texts
