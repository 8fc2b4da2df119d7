"""Pixels as a PNG file. Pillow tries every filter on every row, which triples the time and shrinks no chart."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray
from PIL import Image

_ROWS = 64  # At a time, so that a large picture is never copied whole.
_INCHES_A_METRE = 1 / 0.0254
_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_BAND = b"baND"  # A private chunk: the rows in the first IDAT, and the checksum of the rest. An editor drops it.


def _chunk(kind: bytes, data: bytes) -> bytes:
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(data, zlib.crc32(kind)))


def _file(chunks: Iterable[tuple[bytes, bytes]]) -> bytes:
    return _SIGNATURE + b"".join(_chunk(kind, data) for kind, data in chunks)


def _chunks(file: bytes) -> Iterator[tuple[bytes, bytes]]:
    at = len(_SIGNATURE)
    while at + 12 <= len(file):
        size, kind = struct.unpack_from(">I4s", file, at)
        yield kind, file[at + 8 : at + 8 + size]
        at += size + 12


def _rows(pixels: NDArray[np.uint8]) -> Iterator[memoryview]:
    rows = np.zeros((_ROWS, 1 + 3 * pixels.shape[1]), np.uint8)  # Each begins with the number of its filter: none.
    for first in range(0, len(pixels), _ROWS):
        some = pixels[first : first + _ROWS]
        colours = Image.fromarray(some).tobytes("raw", "RGB")
        rows[: len(some), 1:] = np.frombuffer(colours, np.uint8).reshape(len(some), -1)
        yield rows[: len(some)].data


def encode(pixels: NDArray[np.uint8], dpi: float, band: int = 0) -> bytes:
    """`pixels` is (rows, columns, RGBA), and opaque. The first `band` rows are packed apart, for `without_band`."""
    height, width, _ = pixels.shape
    packer, checksum, rest = zlib.compressobj(2, memLevel=5), zlib.adler32(b""), []
    top = b"".join([*map(packer.compress, _rows(pixels[:band])), packer.flush(zlib.Z_FULL_FLUSH)])
    for rows in _rows(pixels[band:]):
        rest.append(packer.compress(rows))
        checksum = zlib.adler32(rows, checksum)
    density = round(dpi * _INCHES_A_METRE)
    chunks = [
        (b"IHDR", struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0)),  # RGB, with 8 bits each.
        (b"pHYs", struct.pack(">IIB", density, density, 1)),
        (_BAND, struct.pack(">II", band, checksum)),
        (b"IDAT", top),
        (b"IDAT", b"".join([*rest, packer.flush()])),
        (b"IEND", b""),
    ]
    return _file(chunks)


def without_band(file: bytes) -> tuple[bytes, float]:
    """The picture under the band, with no pixel unpacked, and the share of the height that the band had."""
    chunks = list(_chunks(file))
    if [kind for kind, _ in chunks] != [b"IHDR", b"pHYs", _BAND, b"IDAT", b"IDAT", b"IEND"]:
        return file, 0.0
    header, density, mark, top, rest, _ = (data for _, data in chunks)
    (height,), (band,) = struct.unpack_from(">I", header, 4), struct.unpack_from(">I", mark)
    header = header[:4] + struct.pack(">I", height - band) + header[8:]
    stream = top[:2] + rest[:-4] + mark[4:]  # A zlib stream is a header, blocks and a checksum.
    return _file([(b"IHDR", header), (b"pHYs", density), (b"IDAT", stream), (b"IEND", b"")]), band / height
