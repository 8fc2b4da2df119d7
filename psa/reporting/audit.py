"""The sections for a reviewer: checks, and how to reproduce the run."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from psa.analysis.convergence import final_errors
from psa.repeats import said_once
from psa.reporting.blocks import (
    Bullets,
    Code,
    Heading,
    Paragraph,
    ReportBlock,
    ReportTable,
    filled,
    numbers,
    shares,
    words,
)
from psa.reporting.record import Record, quoted
from psa.results.secrets import ANYTHING
from psa.shells import file_argument, spellings


def _convergence(record: Record) -> Iterator[ReportBlock]:
    errors = final_errors(record.tables["convergence"])
    text = f"After {record.manifest.draws_kept:,} draws, the Monte Carlo standard error is at most "
    text += f"{record.worth(errors['net_benefit'])} for net benefit"
    if record.several:
        text += f" against the comparator, {100 * errors['acceptability']:.2f} percentage points for a "
        text += f"chance of being best, and {record.worth(errors['evpi'])} for the EVPI"
    yield Heading("Convergence", 2)
    yield Paragraph(f"{text}{record.weighting}.")
    shows = "Lines in bands of their Monte Carlo error."
    yield from record.picture("convergence", f"Running means as draws are added{record.weighting}", shows)


def checks(record: Record) -> Iterator[ReportBlock]:
    tables, manifest = record.tables, record.manifest
    if "verification" in tables:
        table = tables["verification"]
        columns = [words("Check", table["check"]), words("Result", table["status"]), words("Detail", table["detail"])]
        note = "Black-box checks after TECH-VER (Büyükkaramikli and others, PharmacoEconomics 2019;37:1391)."
        failed = list(table.index[table["status"] == "failed"])
        yield ReportTable("Verification of the model", columns, note, failed)
    else:
        yield Paragraph("This run did not verify a model.").declared()
    if record.sampled and "convergence" in tables and manifest.draws_kept >= 16:
        yield from _convergence(record.weighted)
    if "noise" in tables and record.sampled:
        table = tables["noise"]
        columns = [
            words("Strategy", table["strategy"]),
            shares("Share of the variance", table["noise_share"]),
            numbers("Patients needed", table["patients_needed"], 0),
        ]
        yield ReportTable(
            f"Noise between {manifest.patients:,} simulated patients, in incremental net benefit{record.weighting}",
            columns,
        )
    yield Heading("Dropped draws and warnings", 2)
    if "dropped" in tables:
        table = tables["dropped"]
        columns = [
            numbers("Draws", table["draws"], 0),
            words("Where", table["place"]),
            words("The first of them", table["cause"]),
        ]
        yield ReportTable("Draws that broke the model, and were dropped for all strategies", columns)
    told = [] if "dropped" in tables else ["No draw was dropped."]
    yield Paragraph(" ".join([*told, "The run warned of this:" if manifest.warnings else "The run gave no warning."]))
    if manifest.warnings:
        yield _listed(manifest.warnings)
    if "doubts" in tables:
        yield Paragraph("These things are allowed, but may not be meant:")
        yield _listed(f"{row['place']}\n{row['cause']}" for row in tables["doubts"].to_dict("records"))


def _listed(warnings: Iterable[str]) -> Bullets:
    """Each kind once, and without the values of every input, which help the modeller and not the reader."""
    texts = (re.sub(r"\n +", "\n", each) for each in said_once(warnings))
    return Bullets([re.sub(r"\nThere, \S+ = .*", "", each) for each in texts])


def _command(record: Record) -> list[str]:
    options, file = dict(record.manifest.options), record.manifest.study_file
    fixed = [word for name, value in options.pop("set", {}).items() for word in ("--set", f"{name}={value!r}")]
    settings = [word for key, value in options.items() for word in (f"--{key}", str(value))]
    return ["psa", "run", file_argument(file), *settings, *fixed]


def reproducing(record: Record) -> Iterator[ReportBlock]:
    manifest = record.manifest
    if manifest.study is None:
        source = quoted(manifest.study_file) if manifest.study_file else "a table in Python"
        yield Paragraph(f"psa analyse read the draws from {source}. The file manifest.json holds its options.")
    elif manifest.function is not None:
        yield Paragraph(
            f"The model is the Python function {quoted(manifest.function.name)}, which is not stored. "
            "The file manifest.json holds the rest of the study."
        )
    elif not manifest.study_file:
        yield Paragraph(
            "The study was given from Python. The file manifest.json holds it in full, under study: "
            "pass that to psa.run."
        )
    else:
        yield Paragraph(
            "With the files and versions below, this command gives the same draws and results. "
            "The file manifest.json holds the study in full."
        )
        for shell, line in spellings(_command(record)).items():
            if shell:
                yield Paragraph(f"In {shell}:")
            yield Code(line).declared(manifest.secrets.of(*manifest.fixed))
    if hashes := manifest.input_hashes:
        # A file with one unknown number can be guessed from its hash.
        digests = words("SHA-256", hashes.values()).marked(manifest.secrets.of(ANYTHING))
        yield ReportTable("Files that were read", [words("File", hashes), digests])
    if read := manifest.cells_read:
        kept = ["; ".join(f"{key} is {' or '.join(values)}" for key, values in each.where.items()) for each in read]
        columns = [
            words("File", [each.file for each in read]),
            words("Sheet", [each.sheet for each in read]),
            words("Cells", [each.cells for each in read]),
            words("Where", kept),
            words("Rows", [f"{each.rows:,}" for each in read]),
        ]
        yield ReportTable("Cells that were read", filled(*columns)).declared(manifest.secrets.of(ANYTHING))
    yield Paragraph("Versions: " + ", ".join(f"{name} {version}" for name, version in manifest.versions.items()) + ".")
