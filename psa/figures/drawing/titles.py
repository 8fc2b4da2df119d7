"""A figure's title is a band across its top. Its files keep the band, and a report, which has captions, cuts it off."""

from __future__ import annotations

import re

from psa.figures.drawing.png import without_band

TITLE = "figure-title"  # The `gid` of the title's text.
_TITLE = re.compile(rb'<g id="%b">.*?</g>' % TITLE.encode(), re.DOTALL)
_SIZE = re.compile(rb'height="[\d.]+pt" viewBox="0 0 ([\d.]+) ([\d.]+)"')


def untitled(png: bytes, svg: bytes) -> tuple[bytes, bytes]:
    """Files that have no such band, as those of an older release, stay as they are."""
    png, share = without_band(png)
    if not share or (size := _SIZE.search(svg)) is None:
        return png, svg
    cut, kept = share * float(size[2]), (1 - share) * float(size[2])
    view = b'height="%.2fpt" viewBox="0 %.2f %b %.2f"' % (kept, cut, size[1], kept)
    return png, _TITLE.sub(b"", svg.replace(size[0], view, 1), 1)
