"""Studies to report on, and reading a report back."""

import html
import re

import docx

HOSTILE = [
    "<script>alert(1)</script>",
    "$x^2$ for $5",
    "{{ 7 * 7 }}",
    "=1+1",
    "</title></script>&amp;",
    "手术 Ελληνικά",
]


def choices(threshold=100, **strategies):
    """Each strategy is a cost and a number of QALYs."""
    ends = {name: {"end": {"cost": cost, "qaly": qaly}} for name, (cost, qaly) in strategies.items()}
    return {
        "currency": "GBP",
        "outcomes": {"cost": {}, "qaly": {}},
        "strategies": ends,
        "analysis": {"threshold": threshold, "draws": 200},
    }


def uncertain():
    study = choices(Old=(0, 1), New=("c", "1 + q"), Newer=("3 * c", "1 + 2 * q"))
    parameters = {
        "c": {"dist": "gamma", "mean": 80, "se": 20, "source": "Tariff"},
        "q": {"dist": "normal", "mean": 1, "sd": 0.3},
    }
    study["analysis"]["thresholds"] = {"from": 0, "to": 300, "step": 25}
    return study | {"title": "A small choice", "parameters": parameters}


def hostile():
    names = {name: (f"{i} * c", f"1 + {i**0.5} * q") for i, name in enumerate(HOSTILE)}
    study = uncertain() | {"title": " ".join(HOSTILE), "strategies": choices(**names)["strategies"]}
    study["parameters"]["c"] |= {"label": HOSTILE[3], "source": HOSTILE[0]}
    return study


def page_text(folder):
    page = re.sub(r"<(script|style).*?</\1>", "", (folder / "report.html").read_text(encoding="utf-8"), flags=re.S)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page)).split())


def word_tables(folder):
    """By caption, without its number."""
    file = docx.Document(folder / "report.docx")
    captions = [
        each.text.partition(". ")[2]
        for each in file.paragraphs
        if each.style.name == "Caption" and each.text.startswith("Table")
    ]
    return {
        caption: [[cell.text for cell in row.cells] for row in table.rows]
        for caption, table in zip(captions, file.tables, strict=True)
    }
