"""The intervention against each comparator, in formulas."""

from __future__ import annotations

import numpy as np

from psa.excel.cells.grid import CellBlock, Worksheet
from psa.excel.sheets.incremental import Ranking
from psa.figures import wording

_VERDICTS = ("dominates", "is dominated", "the same", "better and dearer", "worse and cheaper")


def _verdict(extra: float, gain: float) -> str:
    if extra * gain > 0:
        return _VERDICTS[3 if gain > 0 else 4]
    return _VERDICTS[0 if gain > extra else 1 if gain < extra else 2]


def show_pairs(sheet: Worksheet, ranking: Ranking, threshold: CellBlock | None, weight: CellBlock | None) -> None:
    """A row for each pair. An ICER stands only where there is a trade-off, since a negative one says nothing."""
    comparison, top = ranking.comparison, sheet.height
    pairs = [[comparison.strategies.index(name) for name in pair] for pair in comparison.pairs]
    sheet.texts(top, 0, ["Against"], "heading")
    sheet.texts(top + 1, 0, [other for _, other in comparison.pairs], down=True)
    lefts = iter(range(1, 20))

    def column(heading: str, style: str = "") -> CellBlock:
        sheet.texts(top, left := next(lefts), [heading], "heading" if style else "number heading")
        return sheet.blank(top + 1, left, len(pairs), style=style)

    def gaps(heading: str, values: CellBlock, sign: int = 1) -> CellBlock:
        made = column(heading)
        for row, (one, other) in enumerate(pair[::sign] for pair in pairs):
            made.put(values.cell(one).node - values.cell(other).node, row)
        return made

    sign = -1 if comparison.effect and comparison.effect.lower_is_better else 1
    cost = gaps(f"Extra {wording.inline(comparison.cost.label)}", ranking.points[0]) if comparison.cost else None
    effect = (
        gaps(f"Extra {wording.inline(comparison.effect.label)}", ranking.points[1], sign) if comparison.effect else None
    )
    if cost is None or effect is None or threshold is None or comparison.effect is None:
        return
    extras, gains, minus = cost.values[:, 0], sign * effect.values[:, 0], "-" if sign < 0 else ""
    verdict = column("The intervention", "text")
    verdict.values = np.array([[_verdict(*each)] for each in zip(extras, gains, strict=True)], dtype=object)
    gain, (wins, loses, ties, dearer, cheaper) = f"{minus}{{1}}", _VERDICTS
    otherwise = f'IF({gain}>{{0}},"{wins}",IF({gain}<{{0}},"{loses}","{ties}"))'
    verdict.write(f'IF({gain}*{{0}}>0,IF({{0}}>0,"{dearer}","{cheaper}"),{otherwise})', cost.here, effect.here)

    def weigh(effect: CellBlock, told: str) -> None:
        icer, worth = column(f"ICER{told}"), threshold.here.node
        ratios = [[a / b if a * b > 0 else ""] for a, b in zip(extras, sign * effect.values[:, 0], strict=True)]
        icer.values = np.array(ratios, dtype=object)
        icer.write(f'IF({gain}*{{0}}>0,{minus}{{0}}/{{1}},"")', cost.here, effect.here)
        gained = effect.here.node if sign > 0 else -effect.here.node
        benefit = column(f"Extra net monetary benefit{told}").fill(worth * gained - cost.here.node)
        health = column(f"Extra net health benefit{told}")
        health.values = np.array(
            [[each / worth_now if worth_now else ""] for each in benefit.block.values[:, 0]], object
        )
        health.write('IF({1}=0,"",{0}/{1})', benefit, threshold.here)

    worth_now = float(threshold.values[0, 0])
    weigh(effect, "")
    if weight is not None:
        weighted = column(f"Extra {wording.inline(comparison.effect.label)}, weighted for severity")
        weighted.fill(weight.here.node * effect.here.node)
        weigh(weighted, ", weighted for severity")
