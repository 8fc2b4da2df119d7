"""Other workbooks, R's files, chains of draws and Parquet folders; and files that are built to exhaust memory."""

import gzip
import pickle
import shutil
import struct
import zipfile

import numpy as np
import pandas as pd
import rdata
import xarray

import psa
from psa.study.load import replaced
from tests.studies import error, tree, value


def table(file, formula="t(1)", **keys):
    return tree(formula, tables={"t": {"file": str(file), "index": "age", **keys}})


def drawn(file, formula, **keys):
    return tree(formula, parameters={"d": {"dist": "empirical", "file": str(file), **keys}})


def ods(file, rows, names=""):
    spaces = " ".join(
        f'xmlns:{each}="urn:oasis:names:tc:opendocument:xmlns:{each}:1.0"' for each in ("office", "table", "text")
    )
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="Life">'
            f"{rows}</table:table>{names}</office:spreadsheet></office:body></office:document-content>",
        )
    return file


def row(*cells, down=1, across=1):
    kinds = ("string" if isinstance(each, str) else "float" for each in cells)
    written = "".join(
        f'<table:table-cell table:number-columns-repeated="{across}" office:value-type="{kind}" '
        f'office:{"string-" if kind == "string" else ""}value="{cell}"></table:table-cell>'
        for kind, cell in zip(kinds, cells, strict=True)
    )
    return f'<table:table-row table:number-rows-repeated="{down}">{written}</table:table-row>'


def test_ods_and_its_named_ranges(tmp_path):
    name = '<table:named-range table:name="Top" table:cell-range-address="$Life.$A$1:.$B$2"/>'
    names = f"<table:named-expressions>{name}</table:named-expressions>"
    file = ods(tmp_path / "t.ods", row("age", "q") + row(0, 0.25) + row(1, 0.5), names)
    assert value(table(file)) == 0.5
    assert value(table(file, cells="Top", outside="hold")) == 0.25


def test_xlsb(tmp_path):
    def record(kind, body=b""):
        return bytes([kind] if kind < 128 else [kind % 128 + 128, kind // 128]) + bytes([len(body)]) + body

    def text(each):
        return struct.pack("<I", len(each)) + each.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, 2, 0, 1)) + record(145)
    for number, cells in enumerate([("age", "q"), (0, 0.25), (1, 0.5)]):
        sheet += record(0, struct.pack("<I", number) + bytes(13))
        for column, cell in enumerate(cells):
            at = struct.pack("<2I", column, 0)
            sheet += record(6, at + text(cell)) if isinstance(cell, str) else record(5, at + struct.pack("<d", cell))
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    with zipfile.ZipFile(file := tmp_path / "t.xlsb", "w") as archive:
        sheets = record(156, struct.pack("<2I", 0, 1) + text("r1") + text("Life")) + record(144)
        archive.writestr("xl/workbook.bin", sheets + record(157) + record(132))
        for part, role, target in (
            ("_rels/.rels", "officeDocument", "xl/workbook.bin"),
            ("xl/_rels/workbook.bin.rels", "worksheet", "worksheets/sheet1.bin"),
        ):
            link = f'<Relationship Id="r1" Type="{kind}/{role}" Target="{target}"/>'
            archive.writestr(part, f"<Relationships>{link}</Relationships>")
        archive.writestr("xl/worksheets/sheet1.bin", sheet + record(146) + record(130))
    assert value(table(file, sheet="life")) == 0.5
    assert "as an address" in error(table(file, cells="Named"))


def test_a_small_file_that_declares_a_huge_sheet_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("psa.tabular.formats.capped.MAX_MEMORY_BYTES", 200 * 10**6)
    assert "more than 200 MB of memory" in error(table(ods(tmp_path / "t.ods", row(1, down=30_000, across=1000))))
    assert "CSV" in error(table(ods(tmp_path / "u.ods", row(1, down=10**6, across=16_000))))


def test_a_file_that_unpacks_too_large_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("psa.tabular.grids.MAX_UNPACKED_BYTES", 10**6)
    (file := tmp_path / "t.rds").write_bytes(gzip.compress(b"X\n\0\0\0\3" + bytes(3 * 10**6)))
    assert "larger than 1 MB" in error(table(file))
    file.write_bytes(file.read_bytes()[:40])
    assert "cannot be unpacked" in error(table(file))


def test_an_r_vector_that_declares_a_huge_length_is_refused(tmp_path):
    (file := tmp_path / "t.rds").write_bytes(b"X\n" + struct.pack(">5i", 2, 0x40000, 0x20300, 19, 2**31 - 1))
    assert "CSV" in error(table(file))


def test_r_objects(tmp_path):
    life = pd.DataFrame({"age": [0, 1, 0, 1], "sex": pd.Categorical(list("FFMM")), "q": [0.1, 0.2, 0.3, 0.4]})
    costs, effects = pd.DataFrame({"a": [1.0, 3], "b": [5.0, 9]}), pd.DataFrame({"a": [1.0, 1], "b": [2.0, 4]})
    dampack = {"n_sim": np.array([2]), "strategies": np.array(["Old", "New"]), "cost": costs, "effectiveness": effects}
    rdata.write_rda(file := tmp_path / "all.rda", {"life": life, "m": np.array([[1.0, 2], [3, 6]]), "run": dampack})
    assert "holds 'life', 'm', 'run'.\n  Say which, with 'sheet'" in error(table(file))
    assert value(table(file, sheet="life", where={"sex": "M"})) == 0.4
    assert value(drawn(file, "d.V2", sheet="m")) == 4
    assert value(drawn(file, "d.b", sheet="run$cost")) == 7
    assert value(drawn(file, "d.'Effectiveness (New)'", sheet="run")) == 3
    rdata.write_rds(file := tmp_path / "life.rds", life, compression="xz")
    assert value(table(file, cells="A1:C3", value="q")) == 0.2


def test_a_matrix_keeps_its_names():
    from psa.tabular.formats.r_objects import _frame

    frame = _frame(xarray.DataArray([[1.0, 2]], coords={"dim_0": ["r"], "dim_1": ["a", "b"]}))
    assert frame.to_dict("list") == {"": ["r"], "a": [1], "b": [2]}


def stan(draws, settings="# save_warmup = 0\n", warmup=""):
    rows = "".join(f"-7,0.9,{each}\n" for each in draws)
    header = f"# stan_version_major = 2\n{settings}lp__,accept_stat__,b.1\n"
    return f"{header}{warmup}# Adaptation terminated\n# 0.5\n{rows}# \n"


def test_a_stan_run_that_stopped_in_its_warm_up(tmp_path):
    (tmp_path / "out.csv").write_text(stan([1, 2], "# num_warmup = 100\n# save_warmup = 1\n"))
    assert "before its first draw after the warm-up" in error(drawn(tmp_path / "out.csv", "d.b.1"))


def test_stan_chains_are_pooled_without_their_warm_up(tmp_path):
    (tmp_path / "out-1.csv").write_text(stan([1, 2]))
    (tmp_path / "out-2.csv").write_text(
        stan([3, 6], "# num_warmup = 3\n# save_warmup = true\n# thin = 2\n", "0,0,99\n" * 2)
    )
    study = drawn(tmp_path / "out-*.csv", "d.b[1]")
    assert value(study) == 3
    assert list(psa.run(study, draws=2, only="simulate").parameters) == ["draw", "d.b[1]"]
    assert value(drawn(tmp_path / "out-1.csv", "d.b.1 + d.lp__")) == -5.5
    (tmp_path / "both.csv").write_text(stan([1, 2]) + stan([3, 6]))
    assert value(drawn(tmp_path / "both.csv", "d.b.1")) == 3
    (tmp_path / "vb.csv").write_text(stan([1, 2], "# method = variational\n", "0,0,99\n"))
    assert value(drawn(tmp_path / "vb.csv", "d.b.1")) == 1.5
    (tmp_path / "out-3.csv").write_text("a,b\n1,2\n")
    assert "Its columns are not those of" in error(study)


def test_coda(tmp_path):
    for chain in (1, 2):
        (tmp_path / f"CODAchain{chain}.txt").write_text(f"11  {chain}\n12  3\n11  {10 * chain}\n12  30\n")
    assert "its index is missing" in error(drawn(tmp_path / "CODAchain1.txt", "d.a"))
    (index := tmp_path / "CODAindex.txt").write_text("a 1 2\nd[1,2] 3 4\n")
    assert value(drawn(tmp_path / "CODAchain1.txt", "d.a + d.d[1,2]")) == 22
    assert value(drawn(index, "d.a")) == value(drawn(tmp_path / "CODAchain*.txt", "d.a")) == 2.25
    assert set(psa.run(drawn(index, "d.d[1,2] / d.a"), draws=20, only="simulate").outcomes["x"]) == {10}
    index.write_text("a 1 1\nb 2 4\n")
    assert "no joint draws" in error(drawn(index, "d.a"))
    index.write_text("a 1 2\nb 3 6\n")
    assert "Use the index that was written with the chain" in error(drawn(index, "d.a"))


def test_a_parquet_folder_is_kept_with_the_study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"arm": ["A", "A", "B"], "u": [1.0, 3, 50]}).to_parquet("d.parquet", partition_cols=["arm"])
    study = psa.load(drawn("d.parquet", "d.u", where={"arm": "A"}))
    shutil.rmtree("d.parquet")
    monkeypatch.chdir(tmp_path.parent)
    elsewhere = replaced(pickle.loads(pickle.dumps(study)), {"title": "Read again"})
    assert set(psa.run(elsewhere, draws=30, only="simulate").outcomes["x"]) == {1, 3}
