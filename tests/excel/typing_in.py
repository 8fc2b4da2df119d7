"""One LibreOffice process opens a workbook, types into its cells, and reads the results after each change.

It suits a large workbook, which would take long to save and open again for each.
"""

import html
import itertools
import os
import subprocess
import tempfile
from pathlib import Path

import pandas as pd

from tests.programs import program

_MACRO = """
Sub Main
  On Error GoTo Done
  Dim hidden(0) As New com.sun.star.beans.PropertyValue
  hidden(0).Name = "Hidden" : hidden(0).Value = True
  book = StarDesktop.loadComponentFromURL(ConvertToURL(Environ("PSA_BOOK")), "_blank", 0, hidden())
  book.calculateAll()
  Open Environ("PSA_STEPS") For Input As #1
  Open Environ("PSA_READ") For Output As #2
  Do While Not EOF(1)
    Line Input #1, text
    words = Split(text, Chr(9))
    If words(0) = "read" Then
      sheet = book.Sheets.getByName("Results")
      used = sheet.createCursor() : used.gotoEndOfUsedArea(False)
      For i = 0 To used.RangeAddress.EndRow
        text = "row"
        For j = 0 To used.RangeAddress.EndColumn
          cell = sheet.getCellByPosition(j, i)
          isNumber = cell.getError() = 0 And VarType(cell.getDataArray()(0)(0)) = 5
          text = text & Chr(9) & IIf(isNumber, "~" & Str(cell.Value), cell.String)
        Next
        Print #2, text
      Next
      Print #2, "end"
    Else
      cell = book.NamedRanges.getByName(words(1)).ReferredCells.getCellByPosition(0, 0)
      If words(0) = "text" Then cell.String = words(2) Else cell.Formula = words(2)
    End If
  Loop
Done:
  Close
  book.close(True)
  StarDesktop.terminate()
End Sub
"""
_MODULE = (
    '<?xml version="1.0" encoding="UTF-8"?><script:module xmlns:script="http://openoffice.org/2000/script" '
    'script:name="Module1" script:language="StarBasic">{}</script:module>'
)


def _step(name, value):
    kind = "text" if isinstance(value, str) else "number"
    return f"{kind}\t{name}\t{'' if value is None else value}"


def typed_in(file, usual, *changes):
    """For each dict of names and values, the sheet Results. No stored value is used. None empties a cell.

    `usual` has the value that each of those names gets back afterwards.
    """
    steps = []
    for before, change in itertools.pairwise([{}, *changes]):
        typed = {name: usual[name] for name in before if name not in change} | change
        steps += [*(_step(*each) for each in typed.items()), "read"]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        office = [program("soffice", "libreoffice"), f"-env:UserInstallation={folder.as_uri()}/profile", "--headless"]
        subprocess.run([*office, "--terminate_after_init"], check=True, capture_output=True, timeout=600)
        (folder / "profile/user/basic/Standard/Module1.xba").write_text(_MODULE.format(html.escape(_MACRO)))
        (folder / "steps").write_text("\n".join(steps) + "\n", encoding="utf-8")
        files = {"PSA_BOOK": str(file), "PSA_STEPS": str(folder / "steps"), "PSA_READ": str(folder / "read")}
        command = [*office, "macro:///Standard.Module1.Main"]
        subprocess.run(
            command, env=os.environ | files | {"LC_ALL": "C.UTF-8"}, check=True, capture_output=True, timeout=900
        )
        pages = (folder / "read").read_text(encoding="utf-8").split("\nend\n")[:-1]
    assert len(pages) == len(changes)
    return [Shown([line.split("\t")[1:] for line in page.split("\n")]) for page in pages]


class Shown:
    """The sheet Results."""

    def __init__(self, rows):
        self.rows = [[float(each[1:]) if each[:1] == "~" else each for each in row] for row in rows]
        self.outcomes = self.table("strategy")
        self.banner = self.rows[len(self.outcomes) + 2][0]
        self.status = {row[0]: row[1] for row in self.rows[-3:]}
        self.weight = next((row[1] for row in self.rows if row[0] == "Severity weight"), None)

    def table(self, corner):
        header, *rows = itertools.takewhile(
            lambda row: row[0], itertools.dropwhile(lambda row: row[0] != corner, self.rows)
        )
        return pd.DataFrame(rows, columns=header).iloc[:, : sum(map(bool, header))].set_index(corner)
