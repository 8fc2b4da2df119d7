"""Pixels as a PNG file. Pillow tries every filter on every row, which triples the time and shrinks no chart."""

from __future__ import annotations

import struct
import zlib

import numpy as np
from numpy.typing import NDArray
from PIL import Image

_ROWS = 64  # At a time, so that a large picture is never copied whole.
_INCHES_A_METRE = 1 / 0.0254


def _chunk(kind: bytes, data: bytes) -> bytes:
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(data, zlib.crc32(kind)))


def encode(pixels: NDArray[np.uint8], dpi: float) -> bytes:
    """`pixels` is (rows, columns, RGBA), and opaque."""
    height, width, _ = pixels.shape
    packer, packed = zlib.compressobj(2, memLevel=5), []
    rows = np.zeros((_ROWS, 1 + 3 * width), np.uint8)  # Each begins with the number of its filter: none.
    for first in range(0, height, _ROWS):
        some = pixels[first : first + _ROWS]
        colours = Image.fromarray(some).tobytes("raw", "RGB")
        rows[: len(some), 1:] = np.frombuffer(colours, np.uint8).reshape(len(some), -1)
        packed.append(packer.compress(rows[: len(some)].data))
    density = round(dpi * _INCHES_A_METRE)
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0),  # RGB, with 8 bits each.
        b"pHYs": struct.pack(">IIB", density, density, 1),
        b"IDAT": b"".join([*packed, packer.flush()]),
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(_chunk(kind, data) for kind, data in chunks.items())
