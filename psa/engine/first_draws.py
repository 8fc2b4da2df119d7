"""A study's first draws of its inputs. A scenario shares those of each parameter that it leaves as it is."""

from __future__ import annotations

import functools
from collections.abc import Hashable
from dataclasses import dataclass, field

from psa.sampling.designs import Design
from psa.sampling.inputs import Inputs, Rows
from psa.sampling.joint import Joint
from psa.study.schema import Parameter, StudyFile


@dataclass(frozen=True)
class _Source:
    """Equal to another that was made from the very same `entries`, which it keeps so that their ids stay theirs."""

    key: Hashable
    entries: list[Parameter] = field(compare=False)
    joint: Joint = field(compare=False)


@functools.lru_cache(maxsize=1024)
def _sampled(source: _Source, design: Design, count: int) -> Rows:
    return source.joint.sample(design.streams(range(count)))


def first_draws(spec: StudyFile, inputs: Inputs, design: Design, count: int) -> Rows:
    """The arrays are shared, and must not be changed."""
    rows = inputs.base_case()
    for joint in inputs.sources:
        entries = [spec.parameters[column.partition(".")[0]] for column in joint.means]
        pairs = tuple(pair for pair in spec.correlations if pair[0] in joint.means)
        rows |= _sampled(_Source((tuple(joint.means), tuple(map(id, entries)), pairs), entries, joint), design, count)
    return rows
