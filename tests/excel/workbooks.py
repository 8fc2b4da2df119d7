"""Reading an exported workbook, and setting it against psa."""

import itertools

import numpy as np
import openpyxl
import pandas as pd

import psa
from tests.office import named, recalculated


def exported(study, folder):
    psa.export(study, excel=(file := folder / "model.xlsx"))
    return file


def stored(file):
    return openpyxl.load_workbook(file, data_only=True)


def _table(rows):
    header, *body = itertools.takewhile(lambda row: row[0] is not None, rows)
    return pd.DataFrame(body, columns=header).iloc[:, : sum(each is not None for each in header)]


def results(book):
    return _table(book["Results"].values).set_index("strategy")


def incremental(book):
    return _table(itertools.dropwhile(lambda row: row[0] != "Strategy", book["Results"].values))


def status(book):
    return {row[0]: row[1] for row in list(book["Results"].values)[-3:]}


def failing(book):
    return [row[1] for row in book["Checks"].values if row[4] == "FAILS"]


def assert_same(book, expected):
    found = results(book)
    assert (list(found.index), list(found.columns)) == (list(expected.index), list(expected.columns))
    np.testing.assert_allclose(found.to_numpy(float), expected.to_numpy(float), rtol=1e-9, atol=1e-13)
    assert failing(book) == []
    assert status(book)["Checks"] == "OK"


def assert_stored_values_are_right(book, fresh):
    for sheet in book:
        for row, other in zip(sheet.iter_rows(), fresh[sheet.title].values, strict=True):
            for cell, value in zip(row, other, strict=False):
                where = f"{sheet.title}!{cell.coordinate}"
                if isinstance(cell.value, int | float):
                    rounding = 1e-6 if sheet.title in ("Draws", "Ranking", "Results") else 1e-11  # Of differences.
                    assert abs(value - cell.value) <= max(1e-7 * abs(cell.value), rounding), where  # approx is slow.
                elif cell.data_type == "e":
                    assert str(value).startswith("#"), where
                else:
                    assert (value or None) == (cell.value or None), where


def assert_live(study, folder, changed=None, draw=7):
    """As written; with every parameter changed; and with a draw selected."""
    file = exported(study, folder)
    book = stored(file)
    names = [row[0] for row in list(book["Parameters"].values)[2:]] if "Parameters" in book else []
    if changed is None:
        plain = [name for name in names if "." not in name]
        changed = {name: named(book, name).value * (0.98 + 0.001 * (i % 10)) for i, name in enumerate(plain)}
    selections = [{"selected_draw": draw}] if "Draws" in book else []
    written, edited, *drawn = recalculated(file, {}, changed, *selections)

    assert_same(book, base := psa.evaluate(study).means)
    assert_same(written, base)
    assert_stored_values_are_right(book, written)
    assert status(written) == {"Showing": "base case", "Checks": "OK", "Same as psa's results": "yes"}
    assert_same(edited, other := psa.evaluate(study, set=changed).means)
    if changed:
        assert not np.allclose(other, base, rtol=1e-8)
        assert status(edited)["Same as psa's results"] == "no: changed"
    for each in drawn:
        outcomes = psa.run(study, only="simulate").outcomes
        assert_same(each, outcomes[outcomes["draw"] == draw - 1].set_index("strategy")[base.columns])
        assert status(each) == {"Showing": f"draw {draw}", "Checks": "OK", "Same as psa's results": "yes"}
