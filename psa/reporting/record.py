"""What a report is written from: the stored results of a run, and nothing else."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from psa.analysis.comparison import TIE, Comparison, Measure
from psa.figures import wording
from psa.reporting.blocks import Heading, Picture, ReportBlock
from psa.results.manifest import Manifest
from psa.results.stored_run import weighted_first

Row = Mapping[Any, Any]


@dataclass(frozen=True)
class Record:
    """`images` are by figure and suffix. `changed` names the files that are no longer as the run wrote them."""

    manifest: Manifest
    tables: Mapping[str, pd.DataFrame]
    images: Mapping[str, Mapping[str, bytes]]
    changed: Sequence[str] = ()

    @property
    def comparison(self) -> Comparison:
        assert self.manifest.comparison is not None
        return self.manifest.comparison

    @property
    def against(self) -> str:
        """To follow what is said of the comparison's pairs."""
        if self.comparison.intervention is not None:
            return f", for {quoted(self.comparison.intervention)} against each comparator"
        return f", against {quoted(self.comparison.comparator)}" if self.several else ""

    @property
    def several(self) -> bool:
        return len(self.comparison.strategies) > 1

    @property
    def sampled(self) -> bool:
        """Whether the draws differ by their parameters."""
        return "ceac" in self.tables and self.manifest.draws_kept > 1 and self.manifest.uncertain != 0

    @property
    def main(self) -> pd.DataFrame:
        """The incremental table that the conclusion rests on."""
        return self.tables["icer"]

    @property
    def weight(self) -> float:
        """For severity."""
        return float(self.tables["severity"]["weight"].iloc[0]) if "severity" in self.tables else 1.0

    @property
    def weighting(self) -> str:
        """To follow a caption, in a study that has a weight for severity: whether this record's effects have it."""
        if self.weight == 1:
            return ""
        return " (no severity weight)" if self.comparison.weight == 1 else f" (severity weight {self.weight:g})"

    @property
    def weighted(self) -> Record:
        """The same, with the weight for severity on every effect."""
        manifest = self.manifest.having(comparison=self.comparison.weighted(self.manifest.weight))
        return replace(self, manifest=manifest, tables=weighted_first(self.tables), images=weighted_first(self.images))

    @property
    def weighted_means(self) -> pd.DataFrame:
        """`main`, with the weight for severity. Every folder that has a weight has this, though it may have no more."""
        return self.tables["severity"].query("analysis == 'probabilistic'")

    def at(self, name: str, threshold: float | None = None) -> pd.DataFrame:
        """A table's rows at one threshold: by default, the study's."""
        table = self.tables[name]
        return table[table["threshold"] == (self.comparison.threshold if threshold is None else threshold)]

    def picture(self, name: str, caption: str, alternative: str, pages: bool = True) -> Iterator[Picture]:
        """The figure, if the run has it, and its further `pages`."""
        further = (page_name(name, number) for number in range(2, len(self.images) + 1) if pages)
        found = [page for page in (name, *further) if page in self.images]
        for number, page in enumerate(found, 1):
            part = f" ({number} of {len(found)})" if len(found) > 1 else ""
            yield Picture(caption + part, alternative, self.images[page]["png"], self.images[page]["svg"])

    def secret(self, *names: str) -> str:
        """The kind of confidence of what rests on these names of the study, or constants of `psa.results.secrets`."""
        return self.manifest.secrets.of(*names)

    def resting(self, blocks: Iterable[ReportBlock], *names: str) -> Iterator[ReportBlock]:
        """`blocks`, declared to rest on nothing but `names`. They are public unless a marked input reaches one."""
        return (block if isinstance(block, Heading) else block.declared(self.secret(*names)) for block in blocks)

    def title(self, measure: Measure, lead: str = "") -> str:
        label = f"{lead} {wording.inline(measure.label)}" if lead else wording.sentence(measure.label)
        return label + wording.unit_of(self.comparison, measure)

    def in_money(self, heading: str) -> str:
        """The heading of an amount of net benefit."""
        return heading + wording.value_unit(self.comparison)

    def worth(self, amount: float) -> str:
        """An amount of net benefit, in a sentence."""
        if self.comparison.cost is not None:
            return wording.money(self.comparison, amount)
        assert self.comparison.effect is not None
        return f"{wording.number(amount)} {wording.inline(self.comparison.effect.label)}"

    @property
    def evpi(self) -> str:
        """At the study's threshold, in a sentence."""
        row = self.at("evpi").iloc[0]
        text = f"{self.worth(row['evpi'])} {wording.basis(self.comparison)}"
        if "population_evpi" in row:
            text += f", or {self.worth(row['population_evpi'])} for all who are affected"
        return text

    @property
    def measures(self) -> list[tuple[str, Measure]]:
        both = (("cost", self.comparison.cost), ("effect", self.comparison.effect))
        return [(key, measure) for key, measure in both if measure]


def page_name(figure: str, number: int) -> str:
    return figure if number == 1 else f"{figure}_{number}"


def best_of(table: pd.DataFrame) -> list[str]:
    """The strategies of an incremental table that have the highest net benefit."""
    size = np.fmax(table["nmb"].abs().max(), table["cost"].abs().max())
    return list(table["strategy"][table["nmb"] >= table["nmb"].max() - TIE * size])


def places(values: Iterable[float], digits: int = 4) -> int:
    """Enough decimals for the largest of `values`, and for two digits of the gap between the closest."""
    known = np.unique([value for value in values if np.isfinite(value)])
    gaps = np.diff(known)
    gaps = gaps[gaps > 1e-9 * np.abs(known).max(initial=0)]
    usual = wording.decimals(known, digits)
    return min(max(usual, wording.decimals([gaps.min()], 2) if len(gaps) else 0), usual + 3)


def quoted(name: object) -> str:
    return f"“{name}”"


def joined(parts: Iterable[str], most: int = 12) -> str:
    """'a, b and c'."""
    each = list(parts)
    if len(each) > most:
        each[most - 1 :] = [f"{len(each) - most + 1} others"]
    return " and ".join(filter(None, [", ".join(each[:-1]), *each[-1:]]))


def named(names: Iterable[object]) -> str:
    return joined(map(quoted, names))
