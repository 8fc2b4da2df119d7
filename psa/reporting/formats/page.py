"""A document as one HTML file, which loads nothing and runs only the slider's script."""

from __future__ import annotations

import base64
import hashlib
from importlib import resources

import jinja2
from markupsafe import Markup, escape

from psa.reporting import marks
from psa.reporting.blocks import Document, Slider
from psa.text import printable


def _asset(name: str) -> str:
    return (resources.files("psa.reporting.formats") / "assets" / name).read_text(encoding="utf-8")


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _text(text: str) -> Markup:
    if not marks.is_marked(text):
        return escape(text)
    span = Markup('<mark class="{1}">{0}</mark>')
    return Markup().join(span.format(part, kind) if kind else part for part, kind in marks.spans(text) if part)


def _stops(slider: Slider) -> list[dict[str, object]]:
    return [
        {
            "threshold": stop.threshold,
            "label": stop.label,
            "best": stop.best,
            "evpi": stop.evpi,
            "rows": [row[1:] for row in stop.table.rows],
            "strong": list(stop.table.strong),
        }
        for stop in slider.stops
    ]


def page(document: Document) -> bytes:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"base64": _base64, "stops": _stops, "kind": lambda block: type(block).__name__}
    environment.filters |= {"text": _text, "plain": marks.plain}
    script = _asset("slider.js")
    text = environment.from_string(_asset("page.html")).render(
        document=document,
        style=Markup(_asset("page.css")),
        script=Markup(script),
        script_hash=_base64(hashlib.sha256(script.encode()).digest()),
    )
    return printable(text).encode()
