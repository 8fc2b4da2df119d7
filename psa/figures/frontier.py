"""Each strategy's cost and effect, and the frontier through them."""

from __future__ import annotations

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from psa.analysis.comparison import Comparison
from psa.figures import style, wording

_NAMED = 12


@style.styled
def frontier(comparison: Comparison, title: str, table: pd.DataFrame, draws: int) -> Figure:
    assert comparison.cost is not None
    assert comparison.effect is not None
    note = "Each ICER is against the strategy before it on the frontier."
    if draws:
        note = f"Means of {draws:,} draws. {note}"
    figure = style.new_figure(f"{title}: cost-effectiveness frontier", 4.5, note)
    axes, best = figure.subplots(), table[table["status"] == "frontier"]
    entries: list[tuple[Artist, str]] = [
        (axes.plot(best["effect"], best["cost"], color=style.INK, lw=1.1)[0], "Frontier")
    ]
    named = table if len(table) <= _NAMED else best
    for status, rows in table.drop(named.index).groupby("status"):
        shape, fill = ("o", "none") if status == "dominated" else ("s", style.FAINT)
        entries.append(
            (
                axes.plot(rows["effect"], rows["cost"], shape, ms=4, color=style.FAINT, mfc=fill)[0],
                str(status).capitalize(),
            )
        )
    for order, row in enumerate(named.to_dict("records")):
        i, on = comparison.strategies.index(row["strategy"]) if named is table else order, row["status"] == "frontier"
        (mark,) = axes.plot(
            row["effect"],
            row["cost"],
            style.marker(i),
            color=style.colour(i),
            mfc=None if on else "white",
            ms=7,
            mew=1.4,
        )
        detail = (
            row["status"]
            if not on
            else f"ICER {wording.money(comparison, row['icer'])}"
            if pd.notna(row["icer"])
            else "cheapest"
        )
        entries.append((mark, f"{row['strategy']} ({detail})"))
    for axis, measure in ((axes.xaxis, comparison.effect), (axes.yaxis, comparison.cost)):
        axis.set_label_text(
            style.wrap(
                f"{wording.sentence(measure.label)} {wording.basis(comparison)}{wording.unit_of(comparison, measure)}",
                55,
            )
        )
        style.plain_numbers(axis)
    style.side_legend(figure, entries)
    return figure
