"""A model with a `size` gives totals for a population. The decision tree's own amounts must then be for it too."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from psa.errors import Problem, mistake
from psa.formula.graph import ONE, ZERO, Node, in_order, unlabelled
from psa.model.compiled import Amounts, Branch, Ending, Fork, Model


def _branches(fork: Fork) -> Iterator[Branch]:
    for branch in fork.branches:
        yield branch
        if isinstance(branch.then, Fork):
            yield from _branches(branch.then)


def _is_crowd(model: Model) -> bool:
    return unlabelled(model.size) is not ONE or bool(model.inflow)


def _own(branch: Branch) -> list[Node]:
    amounts = [*branch.toll.values(), *(branch.then.amounts.values() if isinstance(branch.then, Ending) else ())]
    return [amount for amount in amounts if unlabelled(amount) is not ZERO]


def on_one_footing(tree: Fork, warnings: list[Problem]) -> Fork:
    models = list(dict.fromkeys(each.then for each in _branches(tree) if isinstance(each.then, Model)))
    crowds = [each for each in models if _is_crowd(each)]
    if not crowds:
        return tree
    stated = {each.tree_amounts for each in crowds} - {None}
    if len(stated) > 1:
        raise mistake(crowds[0].place, "The models differ in their 'tree_amounts'.", "Give them all the same.")
    if stated == {"person"}:
        if len({unlabelled(each.size) for each in models}) > 1 or any(each.inflow for each in crowds):
            cause = "'tree_amounts: person' needs one 'size' for all models, and no 'inflow'."
            raise mistake(crowds[0].place, cause, "Put each person's amounts on the model's 'start', or in an 'entry'.")
        return _scaled(tree, crowds[0].size)
    if not stated:
        warnings += _unstated(tree, models, crowds[0])
    return tree


def _unstated(tree: Fork, models: list[Model], crowd: Model) -> Iterator[Problem]:
    counted = {node for node in in_order(model.size for model in models) if node.op == "parameter"}
    for branch in _branches(tree):
        if any(not counted.intersection(in_order([amount])) for amount in _own(branch)):
            cause = f"The amounts of '{branch.name}' are counted once, but '{crowd.name}' counts a whole population."
            remedy = (
                "If they are for each person, add 'tree_amounts: person' to that model. "
                "If they are for all together, add 'tree_amounts: population'."
            )
            yield Problem(branch.place, cause, remedy)
            break
    for model in models:
        if not _is_crowd(model):
            cause = f"'{model.name}' counts one person, but '{crowd.name}' counts a whole population."
            yield Problem(model.place, cause, "Give both a 'size', or neither.")


def _scaled(fork: Fork, size: Node) -> Fork:
    def times(amounts: Amounts) -> Amounts:
        return {outcome: size * amount for outcome, amount in amounts.items()}

    def scaled(branch: Branch) -> Branch:
        then = branch.then
        if isinstance(then, Fork):
            then = _scaled(then, size)
        elif isinstance(then, Ending):
            then = replace(then, amounts=times(then.amounts), worth=times(then.worth))
        return replace(branch, toll=times(branch.toll), worth=times(branch.worth), then=then)

    return replace(fork, branches=tuple(map(scaled, fork.branches)))
