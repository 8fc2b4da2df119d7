"""The sections on which inputs matter, and on what knowing them would be worth."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from psa.figures import wording
from psa.reporting.blocks import (
    Heading,
    Paragraph,
    ReportBlock,
    ReportColumn,
    ReportTable,
    filled,
    numbers,
    shares,
    words,
)
from psa.reporting.record import Record, best_of, named, places, quoted
from psa.reporting.results import ratios

MAX_ROWS = 15


def sensitivity(record: Record) -> Iterator[ReportBlock]:
    blocks = [
        *_one_way(record),
        *_two_way(record),
        *_variants(record, "scenario"),
        *_variants(record, "subgroup"),
        *_global(record),
    ]
    if blocks:
        yield Heading("Sensitivity")
        yield from blocks


def _featured(record: Record, table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the strategy, other than the comparator, that has the highest net benefit."""
    ranked = record.main.sort_values("nmb", ascending=False, kind="stable")["strategy"]
    featured: str = ranked[ranked.isin(table["strategy"])].iloc[0]
    return table[table["strategy"] == featured]


def _against(record: Record, rows: pd.DataFrame) -> str:
    return quoted(rows["strategy"].iloc[0]) + f" against {quoted(record.comparison.comparator)}" * record.several


def _shown(count: int, file: str) -> str:
    return f" The first {MAX_ROWS} of {count} are shown; results.xlsx has all, on the sheet {file}." * (
        count > MAX_ROWS
    )


def _significant(heading: str, values: pd.Series[float]) -> ReportColumn:
    return ReportColumn(heading, list(map(wording.significant, values)), True)


def no_threshold(record: Record) -> str:
    """Why there is no threshold value. None can be found beside values that break the model."""
    rows, labels = record.tables["one_way"], record.tables["tornado"].set_index("parameter")["label"].to_dict()
    bests = rows[rows["best"]].groupby("parameter", sort=False)["strategy"].nunique()
    if changing := [labels[name] for name in bests.index[bests > 1] if rows["nmb"][rows["parameter"] == name].hasnans]:
        return f"The best strategy changes with {named(changing)}, across values that break the model."
    untried = " Some values break the model, and could not be tried." if rows["nmb"].hasnans else ""
    return f"No input, moved over its range, changes the best strategy.{untried}"


def _together(table: pd.DataFrame) -> str:
    if "moved_with" not in table:
        return ""
    return " An input that is correlated with others takes them along, to the values that are then expected."


def _one_way(record: Record) -> Iterator[ReportBlock]:
    if "one_way" not in record.tables:
        return
    every = _featured(record, record.tables["tornado"])
    every = every[every["inmb_max"] > every["inmb_min"]] if (every["inmb_max"] > every["inmb_min"]).any() else every
    rows = every.head(MAX_ROWS)
    widest = f"For {_against(record, rows)}, the widest are {named(rows['label'].head(3))}."
    yield Heading("One input at a time", 2)
    yield from record.picture("tornado", "Tornado diagram", f"Bars of how far each input moves net benefit. {widest}")
    digits = wording.decimals([*rows["inmb_low"], *rows["inmb_high"]], 3)
    columns = [
        words("Input", rows["label"]),
        *(_significant(key.capitalize(), rows[key]) for key in ("base", "low", "high")),
        *(numbers(f"Result at {end}", rows[f"inmb_{end}"], digits) for end in ("low", "high")),
    ]
    note = f"The result is: {wording.benefit_title(record.comparison)}."
    note += f" In the base case it is {wording.number(rows['inmb_base'].iloc[0], digits)}."
    yield ReportTable(
        f"One-way analysis of {_against(record, rows)}",
        columns,
        note + _together(every) + _shown(len(every), "tornado"),
    )
    yield from record.picture(
        "tornado_icer",
        "Tornado diagram of the ICER",
        "Bars of how far each input moves the ICER, where it stays in one quadrant.",
    )
    if not record.several:
        return
    yield Heading("Threshold values", 2)
    if not len(table := record.tables["thresholds"]):
        yield Paragraph(no_threshold(record))
        return
    columns = [
        words("Input", table["label"]),
        _significant("Base value", table["base"]),
        _significant("Threshold value", table["value"]),
        words("Best below it", table["below"]),
        words("Best above it", table["above"]),
    ]
    note = f"The other inputs are at their base values.{_together(record.tables['tornado'])}"
    yield ReportTable("Values at which the best strategy changes", columns, note)
    yield from record.picture(
        "one_way",
        "Net benefit over each input's range",
        "A line for each strategy. Lines cross at the threshold values of the table above.",
    )


def _two_way(record: Record) -> Iterator[ReportBlock]:
    if "two_way" not in record.tables:
        return
    yield Heading("Two inputs at a time", 2)
    for number, (_, rows) in enumerate(record.tables["two_way"].groupby(["parameter_x", "parameter_y"], sort=False), 1):
        pair, best = named(rows[["label_x", "label_y"]].iloc[0]), named(dict.fromkeys(rows["strategy"][rows["best"]]))
        alternative = f"A map of the best strategy over {pair}. Best somewhere: {best}."
        yield from record.picture(
            "two_way" + f"_{number}" * (number > 1), f"Two-way analysis of {pair}", alternative, pages=False
        )


def _variants(record: Record, kind: str) -> Iterator[ReportBlock]:
    if f"{kind}s" not in record.tables:
        return
    comparison, table = record.comparison, record.tables[f"{kind}s"]
    table = table[table["analysis"] == ("probabilistic" if record.sampled else "deterministic")].reset_index(drop=True)
    groups = table.groupby(kind, sort=False)
    names = table[kind] + (table["weight"].map(lambda w: f" ({100 * w:g}%)") if "weight" in table else "")
    settings = table["comparator"].map(lambda name: f"\nAgainst {name}" * (name != comparison.comparator))
    if comparison.trades_off:
        settings += table["threshold"].map(
            lambda at: f"\nAt {wording.money(comparison, at)}" * (at != comparison.threshold)
        )
    columns = filled(
        words(kind.capitalize(), names + settings, once=True),
        words("Strategy", table["strategy"]),
        *(
            numbers(record.title(measure), table[key], places(groups.get_group(table[kind][0])[key]))
            for key, measure in record.measures
        ),
        ratios(record, table) if comparison.trades_off else None,
        numbers(record.in_money("Extra NMB"), table["inmb"], wording.decimals(table["inmb"], 3))
        if comparison.trades_off
        else None,
        shares("Chance of being best", table["probability"]) if record.sampled and record.several else None,
    )
    best = [i for _, rows in groups for i in rows.index[rows["strategy"].isin(best_of(rows))]] if record.several else []
    note = "Means of the same draws." if record.sampled else "Every input is at its base value."
    note += " ICERs are along the frontier, and extra NMB is against the comparator." * comparison.trades_off
    yield Heading(f"{kind.capitalize()}s", 2)
    yield ReportTable(f"Results by {kind}", columns, note + " The best is in bold." * record.several, best)
    alternative = f"Each strategy's net benefit with its 95% interval, in {named(dict.fromkeys(table[kind]))}."
    yield from record.picture(f"{kind}s", f"Net benefit by {kind}", alternative)


def _global(record: Record) -> Iterator[ReportBlock]:
    for name, caption, keys, note in (
        ("sobol", "Sobol indices", {"first_order": "First order", "total_order": "Total order"},
         "The share of the variance of net benefit that an input explains alone, and with its interactions."),
        ("morris", "Morris screening", {"mu_star": "Mean absolute effect", "sigma": "Its spread"},
         "A large spread points to interactions, or to an effect that is not linear."),
    ):  # fmt: skip
        if name in record.tables:
            every = _featured(record, record.tables[name])
            rows = every.sort_values("total_order" if name == "sobol" else "mu_star", ascending=False).head(MAX_ROWS)
            digits = 3 if name == "sobol" else wording.decimals(rows["mu_star"], 3)
            yield Heading("All inputs at once", 2)
            yield from record.picture(
                name, caption, f"Bars for each input. The largest are {named(rows['label'].head(3))}."
            )
            columns = [
                words("Input", rows["label"]),
                *(numbers(title, rows[key], digits) for key, title in keys.items()),
            ]
            yield ReportTable(f"{caption} of {_against(record, rows)}", columns, note + _shown(len(every), name))


def information(record: Record) -> Iterator[ReportBlock]:
    if not (record.sampled and record.several):
        return
    comparison, evpi, worth = record.comparison, record.at("evpi").iloc[0], record.evpi
    weighted = ""
    if "severity" in record.tables:
        row = record.tables["severity"].iloc[-1]
        weighted = f", unless severity is weighted. With the weight of {row['weight']:g}, the EVPI is "
        weighted += f"{record.worth(row['evpi'])}. The rest of this section is unweighted"
    yield Heading("Value of information")
    yield Paragraph(
        f"The expected value of perfect information (EVPI){wording.at_threshold(comparison)} is {worth}. "
        f"No research on these inputs can be worth more to this decision{weighted}."
    )
    yield from record.picture(
        "evpi", "EVPI by threshold", f"A line of the EVPI by threshold. At the study's it is {worth}."
    )
    if "evppi" in record.tables:
        every = record.at("evppi").sort_values("evppi", ascending=False, kind="stable")
        rows, digits = every.head(MAX_ROWS), wording.decimals([evpi["evpi"]], 3)
        columns = filled(
            words("Inputs", rows["label"]),
            numbers(record.in_money("EVPPI"), rows["evppi"], digits),
            numbers("Standard error", rows["se"], digits + 1),
            shares("Share of the EVPI", rows["evppi"] / (evpi["evpi"] or np.nan)),
            numbers("For all who are affected", rows["population_evppi"], 0) if "population_evppi" in rows else None,
        )
        note = "The shares need not add up." + " An estimate above the EVPI is shown as the EVPI." * bool(
            rows["capped"].any()
        )
        yield ReportTable(
            f"The value of learning some inputs (EVPPI){wording.at_threshold(comparison)}",
            columns,
            note + _shown(len(every), "evppi"),
        )
        yield from record.picture(
            "evppi",
            "EVPPI",
            f"Bars of the value of learning each input. The largest: {named(rows['label'].head(3))}.",
        )
