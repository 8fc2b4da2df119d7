"""Compressed files and Parquet."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Mapping
from pathlib import PurePath
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote

from psa.errors import Place, mistake
from psa.tabular import grids

if TYPE_CHECKING:
    import pandas as pd

_OPENERS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}


def unpacked(data: bytes, file: str) -> bytes:
    """R compresses its files in any of these ways, and a CSV file may be too."""
    for signature, opener in _OPENERS.items():
        if re.match(signature, data[:10]):
            pieces, size = [], 0
            try:
                with opener(io.BytesIO(data)) as stream:
                    while size <= grids.MAX_UNPACKED_BYTES and (piece := stream.read(2**20)):
                        pieces.append(piece)
                        size += len(piece)
            except (OSError, EOFError, zlib.error, lzma.LZMAError, MemoryError) as error:
                raise mistake(Place(file), f"The file cannot be unpacked: {error}.", "Save or copy it again.") from None
            if size > grids.MAX_UNPACKED_BYTES:
                cause = f"Unpacked, the file is larger than {grids.MAX_UNPACKED_BYTES // 10**6} MB."
                raise mistake(Place(file), cause, "Save only the table that is needed, or save it as Parquet.")
            return b"".join(pieces)
    return data


def parquet(parts: Mapping[PurePath, bytes], file: str) -> pd.DataFrame:
    """`parts` are by their paths inside a folder. A subfolder such as year=2019 gives its rows that column."""
    import pyarrow.parquet

    try:
        opened = {path: pyarrow.parquet.ParquetFile(io.BytesIO(data)) for path, data in parts.items()}
        if sum(each.metadata.num_rows * each.metadata.num_columns for each in opened.values()) > 10 * grids.MAX_CELLS:
            raise mistake(Place(file), f"The table has over {10 * grids.MAX_CELLS:,} cells.", "Keep fewer rows.")
        tables = []
        for path, each in opened.items():
            table = each.read()
            for key, equals, value in (folder.partition("=") for folder in path.parent.parts):
                if equals and key not in table.column_names:
                    table = table.append_column(key, pyarrow.repeat(unquote(value), len(table)))
            tables.append(table)
        frame: pd.DataFrame = pyarrow.concat_tables(tables, promote_options="permissive").to_pandas(
            ignore_metadata=True
        )
        return frame
    except (pyarrow.ArrowException, OSError) as error:
        remedy = "Name a CSV, xlsx or Parquet file."
        raise mistake(Place(file), f"This cannot be read as Parquet: {error}", remedy) from None
