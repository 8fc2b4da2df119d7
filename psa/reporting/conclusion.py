"""The first section: the best strategy, how sure that is, what drives it, and what to beware of."""

from __future__ import annotations

from collections.abc import Iterator

from psa.figures import wording
from psa.repeats import said_once
from psa.reporting import choice, intervention, thresholds
from psa.reporting.blocks import Bullets, Heading, Paragraph, ReportBlock
from psa.reporting.drivers import drivers
from psa.reporting.record import Record, best_of, joined, named, quoted


def conclusion(record: Record) -> Iterator[ReportBlock]:
    """With a weight for severity it is of the weighted results, and then says what holds without."""
    view = record.weighted
    lead = intervention.verdict(view.comparison, view.main)
    if record.several and record.weight != 1:
        lead = _weighted_lead(record)
    yield Paragraph(lead, lead=True)
    if record.several and record.weight != record.manifest.weight:
        yield Paragraph(" ".join(_weighted_means_alone(record)))
    yield from _grounds(view)
    yield Paragraph(" ".join(_sureness(view)))
    yield from drivers(view)
    if elsewhere := " ".join(_elsewhere(view)):
        yield Paragraph(elsewhere)
    if record.several and record.manifest.weight != 1:
        yield Heading("Without the severity weight", 2)
        yield Paragraph(" ".join([intervention.verdict(record.comparison, record.main), *_at_other_thresholds(record)]))
        yield from _grounds(record)
    if cautions := list(_cautions(view)):
        yield Heading("Read with care", 2)
        yield Bullets(cautions)
    yield from thresholds.slider(view)


def _grounds(record: Record) -> Iterator[ReportBlock]:
    if record.comparison.intervention is None:
        yield Paragraph(" ".join(choice.reasons(record.comparison, record.main)))
    else:
        yield Paragraph(" ".join(intervention.standing(record)))
        yield Bullets(intervention.against_each(record))


def _weighted_lead(record: Record) -> str:
    table, plain = record.weighted_means, best_of(record.main)
    lead = f"With the severity weight of {record.weight:g}, {intervention.verdict(record.comparison, table)}"
    return lead if set(best_of(table)) == set(plain) else f"{lead} Without it, the best is {named(plain)}."


def _weighted_means_alone(record: Record) -> Iterator[str]:
    """For a folder whose only weighted results are the table `severity`."""
    comparison, table = record.comparison.weighted(record.weight), record.weighted_means
    yield from choice.reasons(comparison, table)
    if record.sampled:
        chance = table["probability"][table["strategy"].isin(best_of(table))].sum()
        yield f"With the weight, {named(best_of(table))} is best in {wording.percent(chance)} of the draws."
    yield f"All that follows is without the weight. {choice.headline(record.comparison, record.main)}"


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


def _at_other_thresholds(record: Record) -> Iterator[str]:
    """The agency's."""
    comparison = record.comparison
    for at in thresholds.of_agency(record):
        if at != comparison.threshold and "ceac" in record.tables:
            rows = record.at("ceac", at)
            there = named(rows["strategy"][rows["optimal"]])
            yield f"At {wording.money(comparison, at)} {wording.per_effect(comparison)}, the best is {there}."


def _elsewhere(record: Record) -> Iterator[str]:
    """At other thresholds, and in scenarios and subgroups."""
    if not record.several:
        return
    yield from _at_other_thresholds(record)
    best = set(best_of(record.main))
    for kind, whole in (("scenario", 0), ("subgroup", -1)):
        if f"{kind}s" not in record.tables:
            continue
        groups = list(record.tables[f"{kind}s"].query("analysis == 'probabilistic'").groupby(kind, sort=False))
        own = str(groups.pop(whole)[0])
        if record.comparison.intervention is not None:
            yield from intervention.in_variants(record, kind, own)
        elif other := [
            f"{named(best_of(rows))} in {quoted(name)}" for name, rows in groups if set(best_of(rows)) != best
        ]:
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
            lead = f"The lead of {named(best_of(record.main))} over {named(close)}"
            yield f"{lead} is within two Monte Carlo standard errors. More draws may reverse it."
    if dropped := manifest.draws_dropped:
        yield f"{dropped:,} of {manifest.draws:,} draws broke the model and were dropped. That can bias results."
    if "verification" in record.tables and len(failed := record.tables["verification"].query("status == 'failed'")):
        yield f"The model failed {'these checks' if len(failed) > 1 else 'a check'}: {named(failed['check'])}."
    departures = manifest.reference_case.departures if manifest.reference_case else ()
    if departures:
        yield "The study departs from its reference case: see Settings."
    if count := sum(not any(each in warning for each in departures) for warning in said_once(manifest.warnings)):
        what = "warnings" if count > 1 else "warning"
        yield f"The run gave {count} {f'other {what}' if departures else what}: see Checks."
    if (count := len(record.tables.get("doubts", ()))) > 0:
        first = record.tables["doubts"]["cause"][0]
        yield f"{first} Checks has {count - 1} more that may not be meant." if count > 1 else first
