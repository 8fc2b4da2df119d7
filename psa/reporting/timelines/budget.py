"""The section on budget impact."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from psa.arrays import Array
from psa.figures import wording
from psa.figures.timelines.words import has_spread, over_draws
from psa.reporting.blocks import Paragraph, ReportBlock, ReportTable, in_parts, numbers, words
from psa.reporting.record import Record
from psa.results.secrets import STATES, analysis_key

PATIENTS = (STATES, analysis_key("budget"))  # What the numbers of patients rest on.
_MARKETS = {"without": "Without the change", "with": "With the change"}


def section(record: Record) -> Iterator[ReportBlock]:
    table, categories = record.tables["budget"], record.tables["budget_categories"]
    unit = f" ({record.comparison.currency})" if record.comparison.currency else ""
    places = wording.decimals(table["impact"], 3)
    yield Paragraph(_summary(record, table))
    yield from record.resting(_patients(record.tables["budget_patients"], len(table)), *PATIENTS)

    rows = {f"Spending {wording.inline(label)}": table[key] for key, label in _MARKETS.items()}
    rows |= {"Budget impact": table["impact"]}
    note = "Base case, undiscounted."
    if has_spread(table):
        rows |= {"95% interval, from": table["low"], "95% interval, to": table["high"]}
        note += f" The intervals are over {over_draws(table, record.manifest.draws_kept)}."
    rows |= {"Cumulative impact": table["cumulative"]}
    yield from _years(f"Budget impact{unit}", "Amount", list(rows), np.array(list(rows.values())), places, note, [2])

    impacts = categories["impact"].to_numpy().reshape(-1, len(table))
    if len(impacts) > 1:
        labels = [*map(wording.sentence, categories["label"][:: len(table)]), "All"]
        caption, note = f"Budget impact by category of cost{unit}", "Base case, undiscounted. Savings are below 0."
        impacts = np.vstack([impacts, table["impact"]])
        yield from _years(caption, "Category", labels, impacts, places, note, [len(labels) - 1])
    shows = "A bar for each year, split by category of cost, with the net impact marked."
    yield from record.picture("budget", "Budget impact by year", shows)


def _summary(record: Record, table: pd.DataFrame) -> str:
    def money(amount: float) -> str:
        return wording.money(record.comparison, amount)

    last, peak = table.iloc[-1], table.iloc[int(table["impact"].abs().argmax())]
    span = "one year" if len(table) == 1 else f"{len(table)} years"
    text = f"Over {span}, the net budget impact is {money(last['cumulative'])}"
    if has_spread(table):
        text += f" (95% interval {money(last['cumulative_low'])} to {money(last['cumulative_high'])})"
    text += ", a saving." if last["cumulative"] < 0 else "."
    if len(table) > 1 and table["impact"].any():
        text += f" It is largest in year {peak['year']:.0f}, at {money(peak['impact'])}."
    return (
        f"{text} Each year's new patients start at its beginning, stay with their strategy, and bring their"
        " undiscounted costs of each later year. Years past a model's horizon cost nothing."
    )


def _patients(table: pd.DataFrame, years: int) -> Iterator[ReportTable]:
    names = list(table["strategy"][::years])
    captions = {"starting": "New patients by strategy", "alive": "Patients alive at each year's end, by strategy"}
    for kind, caption in captions.items():
        labels, rows, totals = list[str](), list[Array](), list[int]()
        for market, label in _MARKETS.items():
            counts = table[f"{kind}_{market}"].to_numpy().reshape(-1, years)
            used = np.abs(table[f"starting_{market}"].to_numpy()).reshape(-1, years).sum(axis=1) > 0
            totals.append(len(rows))
            labels += [label, *(name for name, is_used in zip(names, used.tolist(), strict=True) if is_used)]
            rows += [counts[used].sum(axis=0), *counts[used]]
        if table[f"{kind}_with"].notna().any():
            note = "Base case." if kind == "starting" else "Of all who have started, whether or not still on treatment."
            places = wording.decimals(np.ravel(rows), 3)
            yield from _years(caption, "Patients", labels, np.array(rows), places, note, totals)


def _years(
    caption: str, lead: str, labels: Sequence[str], amounts: Array, places: int, note: str, strong: Sequence[int]
) -> Iterator[ReportTable]:
    """`amounts` is (rows, years)."""
    columns = [numbers(f"Year {year}", each, places) for year, each in enumerate(amounts.T, 1)]
    return in_parts(ReportTable(caption, [words(lead, labels), *columns], note, strong))
