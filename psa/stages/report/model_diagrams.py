"""The diagrams of a study, and those of them that a report shows: its structure first, and nothing illegible."""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from psa.analysis.comparison import measure
from psa.engine.build import Engine
from psa.errors import listed
from psa.figures import wording
from psa.figures.diagrams.state_groups import MAX_STATES
from psa.stages.base import Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from psa.figures.diagrams.sketches import Bubbles, Tree

MAX_DIAGRAMS = 8
_MAX_NOTES = 6  # Under a branch. More hide the tree.
_MAX_ROWS = 60  # Of a grid, or ends of a tree, past which it is not worth measuring.
_ROOM = 9.4, 11.4  # In inches: the largest figure whose names are still of 6 points on a page.
_CAPTIONS = {
    "states": "States and transitions",
    "overview": "Groups of states, and the transitions between them",
    "transitions": "Transitions that each state allows",
}
_ORDER = ("decision_tree", "overview", "states", "transitions", "stochastic_tree", "cycle_tree")


def file_stem(words: str, taken: Iterable[str]) -> str:
    """A name that is safe on every file system, and differs from those `taken` by more than case."""
    stem = re.sub(r"[\W_]+", "_", words.casefold()).strip("_")[-60:]
    used = set(taken)
    return next(name for i in range(1, len(used) + 2) if (name := stem if i == 1 else f"{stem}_{i}") not in used)


@dataclass(frozen=True)
class Sketched:
    """One diagram. `contents` says in words what it shows."""

    name: str
    kind: str
    caption: str
    contents: str
    sketch: Tree | Bubbles

    def draw(self) -> Figure:
        from psa.figures.diagrams.bubbles import draw_bubbles
        from psa.figures.diagrams.grid import draw_grid
        from psa.figures.diagrams.sketches import Tree
        from psa.figures.diagrams.trees import draw_tree

        if isinstance(self.sketch, Tree):
            return draw_tree(self.sketch)
        return draw_grid(self.sketch) if self.kind == "transitions" else draw_bubbles(self.sketch)

    @property
    def dot(self) -> str:
        from psa.figures.diagrams.dot import dot

        return dot(self.sketch)


def sketched(job: Engine) -> list[Sketched]:
    found: list[Sketched] = []
    spec = job.study.spec
    for model, kind, sketch in _sketches(job):
        name = file_stem(f"{model} {kind}", [each.name for each in found])
        caption = _CAPTIONS.get(kind) or wording.sentence(kind.replace("_", " "))
        if model and len(spec.models) > 1:
            caption += f": the model “{model}”"
        shown = f"states {listed(spec.models[model].states)}" if model else f"choices {listed(spec.strategies)}"
        contents = f"A diagram of the {shown}, and where each leads. The appendix gives the same as text."
        found.append(Sketched(name, kind, caption, contents, sketch))
    return found


def _sketches(job: Engine) -> Iterator[tuple[str, str, Tree | Bubbles]]:
    from psa.figures.diagrams.sketches import Bubbles, sketches
    from psa.figures.diagrams.summaries import overview

    for model, kind, sketch in sketches(job.decision, job.study.title):
        yield model, kind, sketch
        if isinstance(sketch, Bubbles) and len(sketch.states) > MAX_STATES:
            if groups := overview(sketch):
                yield model, "overview", groups
            if len(sketch.states) <= _MAX_ROWS:
                note = "A filled mark shows that people can move from the state of its row to that of its column. "
                yield model, "transitions", replace(sketch, note=note + "A hollow mark shows that they can stay.")


def _forms(diagram: Sketched) -> Iterator[Sketched]:
    """Those that might do for a report, the fullest first."""
    from psa.figures.diagrams.sketches import Tree
    from psa.figures.diagrams.summaries import outline

    if not isinstance(tree := diagram.sketch, Tree):
        if diagram.kind != "states" or len(tree.states) <= MAX_STATES:
            yield diagram
        return
    twigs = list(tree.root.all())
    only_enters_models = diagram.kind == "decision_tree" and all(twig.shape == "markov" for twig in tree.root.twigs)
    if only_enters_models or sum(not twig.twigs for twig in twigs) > _MAX_ROWS:
        return
    if all(len(twig.notes) <= _MAX_NOTES for twig in twigs):
        yield diagram
    for weights in (True, False):
        yield replace(diagram, name=f"{diagram.name}_outline", sketch=outline(tree, weights))


def _legible(diagram: Sketched) -> tuple[Sketched, Figure] | None:
    for form in _forms(diagram):
        figure = form.draw()
        if figure.get_figwidth() <= _ROOM[0] and figure.get_figheight() <= _ROOM[1]:
            return form, figure
    return None


def store_diagrams(run: Run, job: Engine) -> None:
    """Those that the report leaves out are stored too, up to a number, for a screen."""
    every = sorted(sketched(job), key=lambda each: _ORDER.index(each.kind) if each.kind in _ORDER else len(_ORDER))
    shown = list(itertools.islice(filter(None, map(_legible, every)), MAX_DIAGRAMS))
    in_full = [each for each in every if each.kind not in ("overview", "transitions")][:MAX_DIAGRAMS]
    figures: dict[str, Callable[[], Figure]] = {each.name: each.draw for each in in_full}
    figures |= {each.name: functools.partial(_drawn, figure) for each, figure in shown}
    run.store_figures({f"diagram_{name}": draw for name, draw in figures.items()})
    run.note(
        diagrams={f"diagram_{each.name}": (each.caption, each.contents) for each, _ in shown},
        differences={} if any(each.name == "decision_tree" for each, _ in shown) else _differences(job),
    )


def _drawn(figure: Figure) -> Figure:
    return figure


def _differences(job: Engine) -> dict[str, dict[str, str]]:
    """By setting and strategy, what the first branches of the decision tree do not all have alike."""
    entries, rows = job.study.spec.strategies, dict[str, dict[str, str]]()
    lists = {key for entry in entries.values() for key, _ in entry.at().members}
    labels = {
        key: wording.inline(measure(key, each.label, each.unit).label) for key, each in job.decision.outcomes.items()
    }
    for name, entry in entries.items():
        own = {} if entry.next or entry.choose or entry.end is not None else {"Leads to": entry.to or name}
        own |= {f"<{key}>": member for key, member in entry.at().members}
        own |= {f"<{key}>" if key in lists else key: formula.text for key, formula in entry.set.items()}
        own |= {f"At the start: {labels[key]}": formula.text for key, formula in entry.toll.items()}
        own |= {"Delay": entry.delay.text} if entry.delay else {}
        for key, text in own.items():
            rows.setdefault(key, dict.fromkeys(entries, ""))[name] = text
    return {key: row for key, row in rows.items() if len(set(row.values())) > 1}
