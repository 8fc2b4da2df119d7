"""Diagrams as Graphviz's DOT text, for those who want to lay them out themselves."""

from __future__ import annotations

from collections.abc import Iterator

from psa.figures.diagrams.sketches import Bubbles, Tree
from psa.text import printable

_SHAPES = {
    "decision": "shape=square, width=0.15",
    "chance": "shape=circle, width=0.15",
    "markov": "shape=Mcircle",
    "end": "shape=plaintext",
    "box": "shape=box",
    "event": "shape=box, style=rounded",
    "again": "shape=box, style=dashed",
}


def _quoted(*lines: str) -> str:
    text = printable("\n".join(line for line in lines if line))
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;").replace("\n", "\\n") + '"'


def _tree(tree: Tree) -> Iterator[str]:
    numbers = {twig: number for number, twig in enumerate(tree.root.all())}
    for twig, number in numbers.items():
        yield f"n{number} [label={_quoted(*twig.text)}, {_SHAPES[twig.shape]}]"
        for each in twig.twigs:  # DOT has no wavy line, so a rate's is heavy.
            look = ", penwidth=2" if each.wavy else ""
            if not tree.arrows:
                look += ", arrowhead=none"
            yield f"n{number} -> n{numbers[each]} [label={_quoted(each.above, *each.below, *each.notes)}{look}]"


def _bubbles(sketch: Bubbles) -> Iterator[str]:
    for number, state in enumerate(sketch.states):
        look = ", penwidth=2" if state.starts else ""
        if state.absorbing:
            look += ", style=filled"
        if state.tunnel:
            look += ", peripheries=2"
        yield f"n{number} [label={_quoted(state.label)}{look}]"
    yield from (f"n{source} -> n{target}" for source, target in sketch.arrows)


def dot(sketch: Tree | Bubbles) -> str:
    lines = [f"label={_quoted(sketch.title)}", "labelloc=t", "rankdir=LR"]
    lines += _tree(sketch) if isinstance(sketch, Tree) else _bubbles(sketch)
    return "digraph {\n" + "".join(f"  {line};\n" for line in lines) + "}\n"
