"""Diagrams with less in them, for models that would not be legible on a page."""

from __future__ import annotations

from dataclasses import replace

from psa.figures.diagrams.sketches import Bubble, Bubbles, Tree, Twig
from psa.figures.diagrams.state_groups import MAX_STATES


def overview(sketch: Bubbles) -> Bubbles | None:
    """Each group of states as one, if that leaves few enough."""
    groups: dict[str, list[Bubble]] = {}
    for state in sketch.states:
        groups.setdefault(state.group, []).append(state)
    if not len(groups) <= MAX_STATES < len(sketch.states):
        return None
    states = [
        Bubble(
            label=name,
            starts=any(each.starts for each in members),
            absorbing=all(each.absorbing for each in members),
            tunnel=any(each.tunnel for each in members),
            group=name,
            count=len(members),
        )
        for name, members in groups.items()
    ]
    number = [list(groups).index(state.group) for state in sketch.states]
    arrows = list(dict.fromkeys((number[source], number[target]) for source, target in sketch.arrows))
    note = f"States that are alike are drawn as one, with every arrow that any of them has. {sketch.note}"
    return Bubbles(f"{sketch.title}, in groups", states, arrows, note)


def outline(tree: Tree, weights: bool = True) -> Tree:
    """Without what its branches and states set or earn. Their chances and rates stay, if `weights`."""

    def bare(twig: Twig) -> Twig:
        text = twig.text[:1] if twig.shape == "box" else twig.text
        return replace(
            twig, text=text, below=twig.below if weights else (), notes=(), twigs=list(map(bare, twig.twigs))
        )

    left_out = "Amounts and settings along the way" if weights else "Formulas along the way"
    return replace(tree, root=bare(tree.root), note=f"{tree.note} {left_out} are left out.".strip())
