"""The files of another program's draws -> the tables of outcomes and of parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from psa.errors import Place, listed, mistake, suggestion
from psa.tabular.draw_columns.draws import option
from psa.tabular.files import Files
from psa.tabular.formats import packed, r_objects
from psa.tabular.reading import read_sheet
from psa.tabular.sheets import Marks, Sheet, from_frame
from psa.tabular.where import kept

# The names of the costs and the effects in hesim's ce, in a bcea object, and in BCEA's saved workspaces.
_R_PAIRS = (("costs", "qalys"), ("c", "e"), ("cost", "eff"))
_R_STRATEGIES = ("interventions", "treats")
_ROLES = ("cost", "effect", "parameter")


@dataclass(frozen=True)
class DrawFiles:
    """`sheet` and `cells` are those of the outcomes. `where` is for every table that has its column."""

    table: str | pd.DataFrame | None = None
    costs: str | None = None
    effects: str | None = None
    parameters: str | None = None
    sheet: str | None = None
    cells: str | None = None
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)

    @property
    def first(self) -> str:
        """The file that the results are named after, if there is one."""
        return self.table if isinstance(self.table, str) else self.costs or ""


@dataclass(frozen=True)
class _Part:
    source: str | pd.DataFrame
    sheet: str | None = None
    cells: str | None = None
    strategies: tuple[str, ...] = ()  # For a matrix whose columns have no names.


def read_tables(given: DrawFiles, files: Files, marks: Marks) -> dict[str, Sheet]:
    """By role: 'draws', or 'cost' and 'effect'; and perhaps 'parameter'."""
    parts = _outcome_parts(given, files)
    if given.parameters:
        parts["parameter"] = _Part(given.parameters)
    if len(parts) == 1:
        return {role: _read(part, given.where, files, marks) for role, part in parts.items()}
    whole = {role: _read(part, {}, files, marks) for role, part in parts.items()}
    if not given.where:
        return whole
    shares = _shared_out(given.where, whole)
    files.extracts.clear()
    return {role: _read(part, shares[role], files, marks) for role, part in parts.items()}


def _outcome_parts(given: DrawFiles, files: Files) -> dict[str, _Part]:
    if given.table is None:
        if given.costs and given.effects:
            pair = {"cost": given.costs, "effect": given.effects}
            return {role: _Part(file, given.sheet, given.cells) for role, file in pair.items()}
        if given.costs or given.effects:
            missing = "effect" if given.costs else "cost"
            raise mistake(option(f"{missing}_file"), f"There is no file of {missing}s.", f"Add --{missing}-file.")
        raise mistake(Place(), "There is no file of draws.", "Name one, or give --cost-file and --effect-file.")
    if given.costs or given.effects:
        remedy = "Give either FILE, or --cost-file and --effect-file."
        raise mistake(option("cost_file"), "Both a table of draws and a file of one outcome are named.", remedy)
    if isinstance(given.table, str) and given.cells is None and (found := _in_r(given.table, given.sheet, files)):
        return found
    return {"draws": _Part(given.table, given.sheet, given.cells)}


def _in_r(path: str, sheet: str | None, files: Files) -> dict[str, _Part]:
    """The parts of an object of hesim, BCEA or heemod, if the file holds one."""
    if Path(path).suffix.casefold() not in (".rds", ".rda", ".rdata") or "*" in path:
        return {}
    if not r_objects.is_r(data := packed.unpacked(files.read(str(Path(path.replace("\\", "/"))), Place()), path)):
        return {}
    tables, found = r_objects.tables(data, path), dict[str, dict[str, _Part]]()
    for owner in dict.fromkeys(name.rpartition("$")[0] for name in tables):
        lead = f"{owner}$" if owner else ""
        if f"{lead}psa" in tables and ".strategy_names" in tables[f"{lead}psa"]:
            found[owner] = {"draws": _Part(path, f"{lead}psa")}
        labels = [tables[lead + each].iloc[:, -1] for each in _R_STRATEGIES if lead + each in tables]
        names = tuple(map(str, labels[0])) if labels else ()
        for cost, effect in _R_PAIRS:
            if lead + cost in tables and lead + effect in tables:
                pair = {"cost": cost, "effect": effect}
                found[owner] = {role: _Part(path, lead + each, None, names) for role, each in pair.items()}
    if sheet is not None:
        return found.get(sheet, {})
    rivals = [name for name, table in tables.items() if name not in found and f"{name}$effectiveness" in tables]
    if found and len(found) + len(rivals) > 1:
        cause = f"'{path}' holds the results {listed([*found, *rivals])}."
        raise mistake(Place(path), cause, "Say which, with --sheet.")
    return next(iter(found.values()), {})


def _read(part: _Part, where: Mapping[str, Sequence[str]], files: Files, marks: Marks) -> Sheet:
    if isinstance(part.source, pd.DataFrame):
        if part.cells is not None:
            raise mistake(option("cells"), "A DataFrame has no cells to choose.", "Slice it, and leave out 'cells'.")
        sheet = from_frame(part.source, "the table", marks)
        return kept(sheet, where, option("where")) if where else sheet
    sheet = read_sheet(files, part.source, part.sheet, Place(), marks, cells=part.cells, where=where)
    if sheet.header == tuple(f"V{i + 1}" for i in range(len(part.strategies))):
        return replace(sheet, header=part.strategies, parts=())
    return sheet


def _shared_out(where: Mapping[str, Sequence[str]], sheets: dict[str, Sheet]) -> dict[str, dict[str, Sequence[str]]]:
    """Each table's conditions. `cost:dr` is the column `dr` of the costs alone."""
    shares = {role: dict[str, Sequence[str]]() for role in sheets}
    for key, values in sorted(where.items(), key=lambda each: ":" in each[0]):
        role, _, column = key.partition(":")
        if column and role in _ROLES and role in sheets:
            shares[role][column] = values
            continue
        if not (having := [role for role, sheet in sheets.items() if sheet.fitting(key)]):
            known = dict.fromkeys(heading for sheet in sheets.values() for heading in sheet.header if heading)
            raise mistake(option("where"), f"No file has a column '{key}'.", suggestion(key, known))
        for role in having:
            shares[role][key] = values
    return shares
