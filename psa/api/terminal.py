"""Results in the terminal."""

from __future__ import annotations

import json
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from psa.analysis import pairwise
from psa.analysis.comparison import Comparison, measure
from psa.analysis.convergence import final_errors
from psa.figures import wording
from psa.reporting.incremental import pairwise_ratio
from psa.text import printable

if TYPE_CHECKING:
    from psa.execution.base_case import Job
    from psa.results.stored_run import StoredRun


def show(
    title: str, columns: Sequence[tuple[str, Sequence[object]]], places: Mapping[int, int | None] | None = None
) -> None:
    """Columns of text go left. Numbers go right, rounded alike, or to `places` by position (None: each alone)."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    cells = []
    for position, (heading, values) in enumerate(columns):
        numbers = [value for value in values if isinstance(value, float)]
        digits = (places or {}).get(position, wording.decimals(numbers, 5))
        cells.append([Text(_cell(value, digits)) for value in values])
        table.add_column(Text(printable(heading)), justify="right" if numbers else "left", overflow="fold")
    for row in zip(*cells, strict=True):
        table.add_row(*row)
    # As wide as it needs: a number that is cut or folded to fit a window would be misread.
    console = Console(width=10_000, highlight=False)
    console.print(Text(printable(title), style="bold"), table, "", sep="\n")


def _cell(value: object, places: int | None) -> str:
    if not isinstance(value, float):
        return printable(str(value))
    return wording.number(value, wording.decimals([value], 5) if places is None else places)


def _show_incremental(
    title: str, comparison: Comparison, table: pd.DataFrame, more: Mapping[str, Sequence[str]]
) -> None:
    columns: list[tuple[str, Sequence[object]]] = [("Strategy", table["strategy"].tolist())]
    places = {}
    for prefix, lead in (("", ""), ("incremental_", "Extra\n")):
        for key, each in (("cost", comparison.cost), ("effect", comparison.effect)):
            if each is not None:
                usual = wording.decimals(table[key], 4 if key == "cost" else 5)
                places[len(columns)] = wording.increment_decimals(table[f"incremental_{key}"], table[key], usual)
                columns.append(
                    (lead + (wording.inline if lead else wording.sentence)(each.label), table[prefix + key].tolist())
                )
    places[len(columns)] = wording.decimals(table["icer"], 3)
    if comparison.trades_off:
        marks = {"dominated": "dominated", "extendedly dominated": "ext. dom."}
        columns.append(
            ("ICER", [marks.get(status, icer) for status, icer in zip(table["status"], table["icer"], strict=True)])
        )
        columns.append(("Net\nbenefit", table["nmb"].tolist()))
        costs = f"Costs in {comparison.currency}" if comparison.currency else "Costs"
        title += f"\n{costs} and effects {wording.basis(comparison)}"
        title += f"; net benefit at {wording.threshold(comparison)}"
    else:
        columns.append(("", ["best" if status == "frontier" else "" for status in table["status"]]))
        title += f", {wording.basis(comparison)}"
    show(title, [*columns, *more.items()], places)
    if comparison.intervention is not None and comparison.trades_off and len(comparison.pairs) > 1:
        _show_pairs(comparison, pairwise.of_totals(comparison, table))


def _show_pairs(comparison: Comparison, pairs: pd.DataFrame) -> None:
    assert comparison.cost is not None
    assert comparison.effect is not None
    harm = comparison.effect.lower_is_better
    columns: list[tuple[str, Sequence[object]]] = [
        ("Against", pairs["versus"].tolist()),
        (f"Extra\n{wording.inline(comparison.cost.label)}", pairs["incremental_cost"].tolist()),
        (f"Extra\n{wording.inline(comparison.effect.label)}", pairs["incremental_effect"].tolist()),
        ("Extra net\nbenefit", pairs["inmb"].tolist()),
        ("ICER", [pairwise_ratio(row, harm) for row in pairs.to_dict("records")]),
    ]
    places = {
        i: wording.decimals(pairs[key]) for i, key in enumerate(("incremental_cost", "incremental_effect", "inmb"), 1)
    }
    show(f"{comparison.intervention} against each comparator", columns, places)


def _shortfall(job: Job) -> dict[str, float]:
    """The comparator's, if the study asks for it."""
    if (found := job.shortfall) is None:
        return {}
    own = {"with_condition": found.with_condition, "absolute": found.absolute, "proportional": found.proportional}
    if found.bands:
        own["weight"] = found.weights
    return {"expected": found.expected.item()} | {key: float(each[job.comparison.origin]) for key, each in own.items()}


def base_case_json(job: Job, undiscounted: pd.DataFrame) -> str:
    shown = {"means": job.by_strategy(job.base_case).to_dict("index")}
    shown["undiscounted"] = undiscounted.astype(object).where(undiscounted.notna(), None).to_dict("index")
    if job.simulates or job.study.spec.analysis.evaluator == "microsim":
        more = {
            "standard_errors": job.standard_errors(),
            "increments": job.comparison.increments(job.base_case),
            "increment_standard_errors": job.standard_errors(incremental=True),
        }
        shown |= {key: job.by_strategy(values).to_dict("index") for key, values in more.items()}
        for key, column in (("trackers", "mean"), ("tracker_standard_errors", "se")):
            groups = job.trackers().groupby("strategy", sort=False)
            shown[key] = {strategy: dict(rows.set_index("tracker")[column]) for strategy, rows in groups}
    return json.dumps({**shown, "shortfall": _shortfall(job)} if job.shortfall else shown)


def _show_simulated(job: Job, table: pd.DataFrame) -> None:
    headings = {
        "cost": "Cost",
        "effect": "Effect",
        "incremental_cost": "Extra\ncost",
        "incremental_effect": "Extra\neffect",
        "icer": "ICER",
    }
    errors = [
        (heading, table[f"{key}_se"].tolist()) for key, heading in headings.items() if table[f"{key}_se"].notna().any()
    ]
    places = {i + 1: wording.decimals(values, 2) for i, (_, values) in enumerate(errors)}
    show(
        f"Standard errors, from {job.patients:,} patients", [("Strategy", table["strategy"].tolist()), *errors], places
    )
    if len(trackers := job.trackers()):
        columns = zip(
            ("Strategy", "Tracker", "Mean", "Standard\nerror"),
            (trackers[key].tolist() for key in trackers),
            strict=True,
        )
        show("Trackers at the end", list(columns), {2: None, 3: None})


def show_base_case(job: Job) -> None:
    comparison, outcomes, table = job.comparison, job.decision.outcomes, job.incremental()
    _show_incremental(f"{job.study.title}: base case", comparison, table, {})
    if found := _shortfall(job):
        text = (
            f"QALY shortfall with {comparison.comparator}: absolute {found['absolute']:.3f}, and proportional "
            f"{found['proportional']:.4f}, of the {found['expected']:.3f} that the general population can expect."
        )
        if "weight" in found:
            text += f" That gives a weight of {found['weight']:g}."
        print(textwrap.fill(printable(text), 100) + "\n")
    if (weight := job.severity_weight or 1) != 1:
        weighted = job.weighted(weight).incremental()
        _show_incremental(f"With effects weighted by {weight:g} for severity", comparison, weighted, {})
    compared = {each.name for each in (comparison.cost, comparison.effect) if each}
    others = [
        (wording.sentence(measure(name, each.label).label), job.base_case[:, i].tolist())
        for i, (name, each) in enumerate(outcomes.items())
        if name not in compared
    ]
    if others:
        show("Other outcomes", [("Strategy", comparison.strategies), *others])
    if job.simulates:
        _show_simulated(job, table)


def show_results(stored: StoredRun, job: Job | None) -> None:
    manifest, tables, (comparison, title) = stored.manifest, stored.tables, stored.about
    if "ceac" in tables:
        table, ceac = tables["icer"], tables["ceac"]
        best = ceac[ceac["threshold"] == comparison.threshold].set_index("strategy")["probability"]
        title += f": means of {manifest.draws_kept:,} draws"
        title += f" of {manifest.patients:,} patients" if manifest.patients else ""
        _show_incremental(
            title, comparison, table, {"Chance\nbest": [f"{best[name]:6.1%}" for name in table["strategy"]]}
        )
        evpi = tables["evpi"].set_index("threshold")["evpi"][comparison.threshold]
        lines = [f"EVPI {wording.basis(comparison)}: {wording.number(evpi)}."]
        if "convergence" in tables and manifest.draws_kept >= 16:
            errors = map(wording.number, final_errors(tables["convergence"]).values())
            lines.append("Standard errors: net benefit {}; chances {}; EVPI {}.".format(*errors))
        print(textwrap.fill(" ".join(lines), 100) + "\n")
        if "severity" in tables and (weight := tables["severity"]["weight"].iloc[0]) != 1:
            table = tables["severity"].query("analysis == 'probabilistic'")
            chances = {"Chance\nbest": [f"{each:6.1%}" for each in table["probability"]]}
            _show_incremental(f"With effects weighted by {weight:g} for severity", comparison, table, chances)
    elif job is not None:
        show_base_case(job)
    elif "icer" in tables:
        _show_incremental(title, comparison, tables["icer"], {})


def show_files(folder: Path, names: Sequence[str]) -> None:
    print(printable(f"Results are in {folder}:"))
    print(textwrap.fill(printable(", ".join(names)), 100, initial_indent="  ", subsequent_indent="  "))


_EXPLAINED = {
    "paths": "Paths through the decision tree, with discounted pay-offs",
    "breakdown": "Where each outcome comes from",
    "time_in_state": "Time in each state, in {unit}s, undiscounted",
    "transitions": "Expected number of each transition",
    "endings": "Where people end, and the {unit}s that they live given that end",
    "variance": "Variance between patients; survival is in {unit}s",
    "distribution": "Distribution over patients; survival is in {unit}s",
    "histories": "The lives of the first patients; time is in {unit}s",
    "trace": "Cohort trace, uncorrected; time is in {unit}s",
    "fundamental_matrix": "Fundamental matrix: {unit}s to be spent in each state over a lifetime",
    "rollback_values": "Rollback values",
    "iterations": "Value iteration",
    "mortality": "Erlang background mortality",
}


def show_explanation(time_unit: str, tables: Mapping[str, pd.DataFrame]) -> None:
    """The first rows for each strategy's models. Columns that say the same in every row are left to the files."""
    for name, table in tables.items():
        if name == "histogram":
            continue
        if name == "breakdown":
            table = table[(table["discounted"] != 0) | (table["undiscounted"] != 0)]
        groups = table.groupby(["strategy"] if name == "paths" else ["strategy", "model"], sort=False)
        most = 6 if name in ("trace", "fundamental_matrix", "rollback_values", "iterations") else 24
        rows = groups.head(max(most // groups.ngroups, most // 2)).head(2 * most).dropna(axis="columns", how="all")
        idle = [
            key
            for key in ("model", "stage", "from_stage", "to_stage", "kind")
            if key in rows and table[key].nunique() == 1
        ]
        rows = rows.drop(columns=idle).assign(strategy=rows["strategy"].mask(rows["strategy"].duplicated(), ""))
        title = _EXPLAINED[name].format(unit=time_unit)
        if len(rows) < len(table):
            title += f" ({len(rows)} of {len(table):,} rows; all are in {name}.csv)"
        mixed = name in (
            "breakdown",
            "variance",
            "mortality",
            "transitions",
            "distribution",
        )  # Their rows differ in unit or size.
        columns = [(str(key), column.tolist()) for key, column in rows.items()]
        whole: dict[int, int | None] = {i: 0 for i, (key, _) in enumerate(columns) if (name, key) == ("trace", "cycle")}
        show(title, columns, dict.fromkeys(range(len(columns))) if mixed else whole)
