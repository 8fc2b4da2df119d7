"""Draws as Parquet, and tables as CSV."""

from __future__ import annotations

import functools
import io
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from psa.analysis.comparison import Comparison, Draws
from psa.arrays import Array, Counts

# A spreadsheet would run text that begins like this. An apostrophe before it stops that.
_RUNNABLE = re.compile(r"^(?='*\s*[=+\-@]|'*[\t\r])")
_DISARMED = re.compile(r"^'(?='*\s*[=+\-@]|'*[\t\r])")


def part_name(first_draw: int) -> str:
    return f"part-{first_draw:012d}.parquet"


FIRST_PARTS = (f"parameters.parquet/{part_name(0)}", f"outcomes.parquet/{part_name(0)}")


def _parquet(columns: Mapping[str, object]) -> bytes:
    # Random floats do not compress, and trying takes ten times as long as writing them. Allowing nulls takes three.
    arrays = [each if isinstance(each, pa.Array) else pa.array(each) for each in columns.values()]
    schema = pa.schema(pa.field(name, each.type, nullable=False) for name, each in zip(columns, arrays, strict=True))
    sink = io.BytesIO()  # Arrow's own buffer is copied each time that it grows.
    pq.write_table(
        pa.Table.from_arrays(arrays, schema=schema),
        sink,
        compression="none",
        use_dictionary=[name for name in ("strategy",) if name in columns],
        write_statistics=False,
        store_schema=False,
        write_batch_size=2**16,
    )
    return sink.getvalue()


def encode_parameters(draws: Counts, columns: Mapping[str, Array]) -> bytes:
    return _parquet({"draw": draws, **columns})


def encode_outcomes(draws: Counts, strategies: Sequence[str], names: Sequence[str], outcomes: Array) -> bytes:
    """`outcomes` is (strategies, outcomes, draws). Rows go by draw, then by strategy."""
    codes = np.tile(np.arange(len(strategies), dtype=np.int32), len(draws))
    columns = {
        "draw": np.repeat(draws, len(strategies)),
        "strategy": pa.DictionaryArray.from_arrays(codes, list(strategies)),
    }
    return _parquet(columns | {name: outcomes[:, i].T.ravel() for i, name in enumerate(names)})


def read_draws(comparison: Comparison, part: Path) -> Draws:
    """The cost and the effect in one part of outcomes.parquet."""
    names, strategies = (
        [each and each.name for each in (comparison.cost, comparison.effect)],
        len(comparison.strategies),
    )
    with pq.ParquetFile(part) as file:
        table = file.read(["draw", *filter(None, names)], use_threads=False)
    columns = [np.zeros(len(table)) if name is None else table[name].to_numpy() for name in names]
    cost, effect = (np.ascontiguousarray(each.reshape(-1, strategies).T) for each in columns)
    return Draws(table["draw"].to_numpy()[::strategies], cost, comparison.weight * effect)


def readers(comparison: Comparison, parts: Iterable[Path]) -> list[Callable[[], Draws]]:
    return [functools.partial(read_draws, comparison, part) for part in parts]


def read_columns(parts: Sequence[Path], names: Sequence[str], count: int) -> Array:
    """The first `count` rows of some parameters: (parameters, rows)."""
    found: list[Array] = []
    for part in parts:
        if sum(each.shape[1] for each in found) < count:
            with pq.ParquetFile(part) as file:
                table = file.read(names, use_threads=False)
            found.append(np.array([table[name].to_numpy() for name in names]))
    return np.hstack(found)[:, :count]


def read_totals(part: Path, names: Sequence[str], strategies: int) -> Array:
    """Summed over the draws of one part of outcomes.parquet: (strategies, outcomes)."""
    with pq.ParquetFile(part) as file:
        table = file.read(names, use_threads=False)
    return np.column_stack([table[name].to_numpy().reshape(-1, strategies).sum(axis=0) for name in names])


def read_parts(parts: Sequence[Path]) -> pd.DataFrame:
    frame: pd.DataFrame = pa.concat_tables(pq.read_table(part) for part in parts).to_pandas()
    return frame


def text_columns(table: pd.DataFrame) -> list[str]:
    return [str(name) for name, column in table.items() if not pd.api.types.is_numeric_dtype(column)]


def encode_table(table: pd.DataFrame) -> bytes:
    safe = table.copy()
    for name in text_columns(table):
        texts = list(map(str, table[name].tolist()))
        disarmed = {text: _RUNNABLE.sub("'", text) for text in set(texts)}
        safe[name] = pd.Series([disarmed[text] for text in texts], table.index, object)
    # Python writes the same digits as NumPy, in half the time.
    safe = safe.astype(dict.fromkeys(table.select_dtypes("float64"), object))
    text = safe.rename(columns=lambda name: _RUNNABLE.sub("'", str(name))).to_csv(index=False, lineterminator="\n")
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # Excel needs the mark to read UTF-8.


def encode_matrix(table: pd.DataFrame, header: bool) -> bytes:
    """Numbers only, and with no byte order mark, which R would take for a part of the first name."""
    safe = table.rename(columns=lambda name: _RUNNABLE.sub("'", str(name)))
    return safe.to_csv(index=False, header=header, lineterminator="\n").encode()


def decode_table(data: bytes, texts: Sequence[str]) -> pd.DataFrame:
    """`texts` names the columns that hold text, even if it looks like a number or 'NA'."""
    # Arrow reads every digit of a number. Some versions of pandas drop the last.
    as_text = pa.csv.ConvertOptions(column_types={_RUNNABLE.sub("'", name): pa.string() for name in texts})
    read = pa.csv.read_csv(
        io.BytesIO(data), parse_options=pa.csv.ParseOptions(newlines_in_values=True), convert_options=as_text
    )
    table: pd.DataFrame = read.to_pandas().rename(columns=lambda name: _DISARMED.sub("", name))
    for name, kind in zip(table.columns, read.schema.types, strict=True):
        if name in texts:
            table[name] = table[name].str.replace(_DISARMED, "", regex=True)
        elif kind == pa.null():
            table[name] = table[name].astype(float)
    return table
