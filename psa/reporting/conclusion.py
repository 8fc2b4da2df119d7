"""The first section: the best strategy, how sure that is, what drives it, and what to beware of."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from psa.figures import wording
from psa.reporting import choice, thresholds
from psa.reporting.blocks import Bullets, Heading, Paragraph, ReportBlock
from psa.reporting.rankings import no_threshold
from psa.reporting.record import Record, Row, best_of, joined, named, quoted


def conclusion(record: Record) -> Iterator[ReportBlock]:
    unweighted = choice.reasons(record.comparison, record.main)
    if record.weight == 1 or not record.several:
        yield Paragraph(choice.headline(record.comparison, record.main), lead=True)
    else:
        yield from _with_severity(record)
        unweighted = itertools.chain(
            ["All that follows is without the weight.", choice.headline(record.comparison, record.main)], unweighted
        )
    for sentences in (
        unweighted,
        _sureness(record),
        _drivers(record),
        _elsewhere(record),
    ):
        if text := " ".join(sentences):
            yield Paragraph(text)
    if cautions := list(_cautions(record)):
        yield Heading("Read with care", 2)
        yield Bullets(cautions)
    yield from thresholds.slider(record)


def _with_severity(record: Record) -> Iterator[Paragraph]:
    comparison, table = record.comparison, record.weighted_means
    best, plain = best_of(table), best_of(record.main)
    headline = f"With the severity weight of {record.weight:g}, {choice.headline(comparison, table)}"
    if set(best) != set(plain):
        headline += f" Without it, the best is {named(plain)}."
    yield Paragraph(headline, lead=True)
    assert comparison.effect is not None
    effect = replace(comparison.effect, label=f"weighted {wording.inline(comparison.effect.label)}")
    if effect.unit:
        effect = replace(effect, unit=f"weighted {effect.unit}")
    sentences = list(choice.reasons(replace(comparison, effect=effect), table))
    if record.sampled:
        chance = table["probability"][table["strategy"].isin(best)].sum()
        sentences.append(f"With the weight, {named(best)} is best in {wording.percent(chance)} of the draws.")
    for at in (each for each in thresholds.of_agency(record) if each != comparison.threshold):
        benefit = comparison.net_benefit(table["cost"].to_numpy(), table["effect"].to_numpy(), at)
        price = f"{wording.money(comparison, at)} {wording.per_effect(comparison)}"
        sentences.append(f"At {price}, with the weight, the best is {named(best_of(table.assign(nmb=benefit)))}.")
    yield Paragraph(" ".join(sentences))


def _sureness(record: Record) -> Iterator[str]:
    if not record.sampled:
        reason = "No parameter has a distribution" if record.manifest.uncertain == 0 else "There is one draw"
        yield f"{reason}, so these results say nothing of how sure that is."
        return
    yield f"These are means of {record.manifest.draws_kept:,} draws."
    if not record.several:
        return
    best, chances = best_of(record.main), record.at("ceac").set_index("strategy")["probability"]
    together = float(chances[best].sum())
    subject = f"One of {named(best)}" if len(best) > 1 else named(best)
    yield f"{subject} is best in {wording.percent(together)} of them."
    if chances.max() > together:
        yield (
            f"{quoted(chances.idxmax())} is best more often, in {wording.percent(chances.max())}, but the choice "
            "follows the highest mean net benefit."
        )
    if "base_case" in record.tables and set(plain := best_of(record.tables["base_case"])) != set(best):
        yield f"With every input at its base value, {named(plain)} would be best instead."
    if record.at("evpi")["evpi"].iloc[0] > 0:
        yield f"Removing all uncertainty would be worth {record.evpi} (the EVPI)."


def _swings(record: Record) -> pd.Series[float]:
    """How far each input moves the gap in net benefit between the two best strategies of the base case."""
    ranked = record.tables["base_case"].sort_values("nmb", ascending=False, kind="stable")["strategy"].tolist()
    rows = record.tables["one_way"]
    benefits = [rows["nmb"][rows["strategy"] == name].to_numpy() for name in ranked[:2]]
    gaps = pd.Series(benefits[0] - sum(benefits[1:]), rows["parameter"][rows["strategy"] == ranked[0]]).groupby(level=0)
    swings = (gaps.max() - gaps.min()).sort_values(ascending=False, kind="stable")
    least: float = max(1e-9 * np.nanmax(np.abs(benefits), initial=0), 0.05 * swings.max())
    return swings.loc[swings > least]


def _drivers(record: Record) -> Iterator[str]:
    if "one_way" in record.tables and "base_case" in record.tables:
        labels = dict(zip(record.tables["tornado"]["parameter"], record.tables["tornado"]["label"], strict=True))
        if top := [labels[name] for name in _swings(record).index[:3]]:
            what = "the gap between the two best strategies" if record.several else "the result"
            ranges, move = ("their ranges", "move") if top[1:] else ("its range", "moves")
            yield f"Over {ranges}, {named(top)} {move} {what} most."
        if record.several:
            yield from _switches(record)
    if "evppi" in record.tables and len(rows := record.at("evppi").query("evppi > 2 * se and evppi > 0")):
        first = rows.sort_values("evppi", ascending=False, kind="stable").iloc[0]
        worth = f"{record.worth(first['evppi'])} {wording.basis(record.comparison)}"
        yield f"Research would be worth most on {quoted(first['label'])}: up to {worth}."


def _switch(row: Row, best: list[str], ends: Row) -> str:
    """A jump may lie at the base value itself, or at the very end of the range."""
    value, base = row["value"], row["base"]
    rises = (
        row["below"] in best
        if np.isclose(value, base, rtol=0, atol=1e-6 * (ends["high"] - ends["low"]))
        else value > base
    )
    lead = f"to {quoted(row['above' if rises else 'below'])} if {quoted(row['label'])} {'rises' if rises else 'falls'}"
    start, there = wording.significant(base), wording.significant(value)
    if start == there:
        return f"{lead} from {start} at all"
    return f"{lead} from {start} {'to' if value in (ends['low'], ends['high']) else 'past'} {there}"


def _switches(record: Record) -> Iterator[str]:
    table, best = record.tables["thresholds"], best_of(record.tables["base_case"])
    if not len(table):
        yield no_threshold(record)
        return
    ranges = record.tables["tornado"].drop_duplicates("parameter").set_index("parameter").to_dict("index")
    nearest = table.loc[(table["value"] - table["base"]).abs().groupby(table["parameter"], sort=False).idxmin()]
    told = [_switch(row, best, ranges[row["parameter"]]) for row in nearest.head(3).to_dict("records")]
    yield f"Moving one input at a time, the best strategy changes from {named(best)} {'; '.join(told)}."
    if (more := len(nearest) - len(told)) > 0:
        yield f"{more} more {'inputs' if more > 1 else 'input'} can change it too."


def _elsewhere(record: Record) -> Iterator[str]:
    """At the agency's other thresholds, and in scenarios and subgroups."""
    comparison, best = record.comparison, set(best_of(record.main))
    if not record.several:
        return
    for at in thresholds.of_agency(record):
        if at != comparison.threshold and "ceac" in record.tables:
            rows = record.at("ceac", at)
            there = named(rows["strategy"][rows["optimal"]])
            aside = "" if record.weight == 1 else ", without the weight"
            yield f"At {wording.money(comparison, at)} {wording.per_effect(comparison)}{aside}, the best is {there}."
    for kind, own in (("scenario", slice(1, None)), ("subgroup", slice(None, -1))):
        if f"{kind}s" in record.tables:
            groups = list(record.tables[f"{kind}s"].query("analysis == 'probabilistic'").groupby(kind, sort=False))[own]
            other = [f"{named(best_of(rows))} in {quoted(name)}" for name, rows in groups if set(best_of(rows)) != best]
            if other:
                yield f"The best strategy differs in {len(other)} of {len(groups)} {kind}s: {joined(other, 5)}."
            else:
                yield f"The best strategy is the same in every {kind}."


def _cautions(record: Record) -> Iterator[str]:
    manifest = record.manifest
    if record.changed:
        yield f"Since the run, {joined(record.changed)} changed. This report shows what is there now."
    if "convergence" in record.tables:
        last = record.tables["convergence"].query("draws == draws.max() and behind < 2 * behind_se")
        if close := [name for name in last["strategy"] if name not in best_of(record.main)]:
            yield f"The lead over {named(close)} is within two Monte Carlo standard errors. More draws may reverse it."
    if dropped := manifest.draws_dropped:
        yield f"{dropped:,} of {manifest.draws:,} draws broke the model and were dropped. That can bias results."
    if "verification" in record.tables and len(failed := record.tables["verification"].query("status == 'failed'")):
        yield f"The model failed {'these checks' if len(failed) > 1 else 'a check'}: {named(failed['check'])}."
    departures = manifest.reference_case.departures if manifest.reference_case else ()
    if departures:
        yield "The study departs from its reference case: see Settings."
    if (count := len(manifest.warnings) - len(departures)) > 0:
        what = "warnings" if count > 1 else "warning"
        yield f"The run gave {count} {f'other {what}' if departures else what}: see Checks."
    if (count := len(record.tables.get("doubts", ()))) > 0:
        first = record.tables["doubts"]["cause"][0]
        yield f"{first} Checks has {count - 1} more that may not be meant." if count > 1 else first
