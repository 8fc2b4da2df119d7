"""The section on the model: its diagrams, what differs between the strategies, and its trace."""

from __future__ import annotations

from collections.abc import Iterator

from psa.reporting.blocks import ACROSS, Heading, Paragraph, ReportBlock, ReportTable, in_parts, words
from psa.reporting.record import Record, joined
from psa.results.secrets import DIAGRAMS, STATES

_MAX_SETTINGS = 12  # A longer table stands in the appendix.


def model(record: Record) -> Iterator[ReportBlock]:
    manifest = record.manifest
    for name, (caption, alternative) in manifest.diagrams.items():
        yield from record.picture(name, caption, alternative, pages=False)
    if others := [name for name in record.images if name.startswith("diagram_") and name not in manifest.diagrams]:
        files = joined(f"{name}.svg" for name in sorted(others))
        yield Paragraph(f"The folder of figures has fuller diagrams, to be read on a screen: {files}.")
    if len(manifest.differences) > _MAX_SETTINGS:
        yield Paragraph(f"The strategies differ in {len(manifest.differences)} settings, which an appendix lists.")
    else:
        yield from _differences(record)
    if "time_in_state" in record.tables:
        states = joined(dict.fromkeys(record.tables["time_in_state"]["state"]))
        shows = f"Lines of how many are in each state over time, such as {states}."
        yield from record.resting(record.picture("trace", "Cohort trace", shows), STATES)


def appendix(record: Record) -> Iterator[ReportBlock]:
    if len(record.manifest.differences) > _MAX_SETTINGS:
        yield Heading("Appendix: the strategies")
        yield from record.resting(_differences(record), DIAGRAMS)


def _differences(record: Record) -> Iterator[ReportTable]:
    if not (rows := record.manifest.differences):
        return
    strategies = list(next(iter(rows.values())))
    if len(strategies) > max(len(rows), ACROSS):
        columns = [words("Strategy", strategies), *(words(key, row.values()) for key, row in rows.items())]
    else:
        columns = [words("Setting", rows), *(words(each, (row[each] for row in rows.values())) for each in strategies)]
    note = "Names are those of the inputs, and of the model as written."
    if any(key.startswith("<") for key in rows):
        note += " A name in angle brackets is a list, and the strategy takes the inputs of the member shown."
    if not all(all(row.values()) for row in rows.values()):
        note += " Where a cell is empty, the strategy changes nothing."
    yield from in_parts(ReportTable("What differs between the strategies", columns, note))
