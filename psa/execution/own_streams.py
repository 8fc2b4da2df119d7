"""A distribution that a subgroup gives is an estimate of its own, whose error is independent of the others'."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import replace

from psa.errors import Problem, listed
from psa.execution.base_case import Job
from psa.study.document import Section, to_python

_IDLE = ("label", "group", "unit", "range", "value")


def _estimates(job: Job) -> dict[str, str]:
    """What says of each uncertain parameter which estimate it is: its distribution, and its source."""
    entries = job.study.document.get("parameters")
    written = to_python(entries) if isinstance(entries, Section) else {}
    return {
        name: json.dumps({key: each for key, each in written[name].items() if key not in _IDLE}, sort_keys=True)
        for name in dict.fromkeys(column.partition(".")[0] for column in job.inputs.uncertain)
    }


def with_own_streams(main: Job, subgroups: Mapping[str, Job]) -> dict[str, Job]:
    """Those that give the very same entry share one estimate."""
    owners = dict.fromkeys(_estimates(main).items(), "")
    made = {}
    for name, job in subgroups.items():
        owner = {each[0]: owners.setdefault(each, name) for each in _estimates(job).items()}
        renamed, warnings = dict[str, str](), list(job.warnings)
        for columns, streams in job.inputs.dependent:
            whose = {parameter: owner[parameter] for parameter in (column.partition(".")[0] for column in columns)}
            if len(set(whose.values())) > 1:
                cause = f"{listed(whose)} are correlated, so they move in step with those of the other subgroups."
                remedy = "If this subgroup's estimate is independent of theirs, give it 'correlations' of its own."
                warnings.append(Problem(job.study.spec.at("correlations"), cause, remedy))
            elif subgroup := next(iter(whose.values())):
                renamed |= {stream: f"{stream} in {subgroup}" for stream in streams}
        names = tuple(renamed.get(each, each) for each in job.design.names)
        design = replace(job.design, names=names, renamed=tuple(renamed.items()))
        made[name] = replace(job, design=design, warnings=tuple(warnings))
    return made
