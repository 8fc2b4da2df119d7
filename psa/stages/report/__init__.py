"""The stage `report`: what a reader needs to know of the model itself, and then the documents."""

from __future__ import annotations

from functools import partial

from psa.reporting.confidential.disclosure import Disclosure
from psa.reporting.contents import ReportSection, ResultTable
from psa.results.secrets import SETTINGS, STATES
from psa.results.stored_run import StoredRun
from psa.stages.base import Run, Stage, Tables
from psa.stages.report import sections
from psa.stages.report.documents import FILES, write_documents
from psa.stages.report.input_tables.section import input_section


def _gather(run: Run) -> Tables:
    from psa.stages.report.gather import gather  # A run with no report need not wait for all that it imports.

    return {} if run.model is None else gather(run, run.model)


def _write(run: Run, stored: StoredRun) -> None:
    write_documents(run.stages, stored, run.draft, run.runner.progress)


STAGE = Stage(
    "report",
    _gather,
    needs=("simulate", "cea", "one_way", "summaries", "figures"),
    rank=100,
    tables={
        "outcomes": ResultTable(
            "Every outcome",
            ("strategy", "outcome", "base_case", "mean"),
            13,
            mixed=True,
            disclosure=Disclosure(("{outcome}",), ("strategy", "outcome", "label"), {"discount": (SETTINGS,)}),
        ),
        "inputs": ResultTable(
            "Inputs",
            ("name", "base", "distribution"),
            14,
            mixed=True,
            disclosure=Disclosure(("{name}",), ("name", "label", "unit", "source", "group", "patients_of")),
        ),
        "covariances": ResultTable(
            "Covariances of multivariate normal inputs",
            ("name", "row", "column", "covariance"),
            14,
            mixed=True,
            disclosure=Disclosure(("{name}",), ("name", "label", "row", "column")),
        ),
        "data_tables": ResultTable(
            "Tables of data, and their sources",
            ("name", "holds", "origin", "source"),
            14,
            disclosure=Disclosure(("{name}",), ("name", "label", "source")),
        ),
        "input_layout": ResultTable(
            "Where each input stands in the report",
            ("name", "section", "grid", "row", "column"),
            220,
            disclosure=Disclosure(("{name}",), ("name",)),
        ),
        "assumptions": ResultTable("Assumptions", ("assumption", "justification"), 15, disclosure=Disclosure(())),
        "models": ResultTable(
            "Models and their settings", ("model", "type", "evaluator"), 15, disclosure=Disclosure((SETTINGS,))
        ),
        "breakdown": ResultTable(
            "Where each outcome comes from, in the base case",
            ("strategy", "outcome", "discounted"),
            16,
            mixed=True,
            disclosure=Disclosure(("{outcome}",), ("strategy", "outcome")),
        ),
        "disaggregated": ResultTable(
            "Increments by state and by category, in the base case",
            sections.DISAGGREGATED,
            16,
            mixed=True,
            disclosure=sections.DISCLOSURE,
        ),
        "time_in_state": ResultTable(
            "Time in each state, in the base case", ("strategy", "state", "time"), 17, disclosure=Disclosure((STATES,))
        ),
        "trace": ResultTable(
            "Cohort trace, in the base case", ("strategy", "time"), 18, disclosure=Disclosure((STATES,))
        ),
        "scenario_changes": ResultTable(
            "What each scenario changes",
            ("scenario", *sections.CHANGES),
            34,
            disclosure=Disclosure(("{parameters}",), ("scenario", "parameters")),
        ),
        "subgroup_changes": ResultTable(
            "What each subgroup changes",
            ("subgroup", *sections.CHANGES),
            35,
            disclosure=Disclosure(("{parameters}",), ("subgroup", "parameters")),
        ),
        "verification": ResultTable("Checks of the model", ("check", "status", "detail"), 210),
        "doubts": ResultTable("What is allowed, but may not be meant", ("place", "cause"), 211),
    },
    files=FILES,
    sections=(
        ReportSection("Inputs", 30, input_section, rests_on=()),
        ReportSection("Results", 42, sections.other_outcomes, rests_on=(STATES,)),
        ReportSection("Results", 46, sections.breakdowns),
        ReportSection("Sensitivity", 63, partial(sections.changed, "scenario"), rests_on=()),
        ReportSection("Sensitivity", 65, partial(sections.changed, "subgroup"), rests_on=()),
    ),
    whole=True,
    finish=_write,
)
