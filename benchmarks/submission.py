"""Studies of the size of real submissions, against the same models written by hand in NumPy."""

import time
from functools import partial
from pathlib import Path

import by_hand
import numpy as np
from threadpoolctl import threadpool_limits
from timing import REPEATS, processor_seconds, psa_run, slopes, table

import psa

FOLDER = Path(__file__).resolve().parent / "submissions"
DRAWS = {"oncology": (4096, 45_056), "multiple_sclerosis": (32_768, 163_840), "sequences": (4096, 24_576)}


def checked_draws(name):
    """Both give the same outcomes for them."""
    results = psa.run(FOLDER / f"{name}.yaml", draws=1024, only="simulate")
    options = {"floor_by": "month"} if name == "oncology" else {}
    for strategy, outcomes in by_hand.STUDIES[name](results.parameters, **options).items():
        ours = results.outcomes[results.outcomes["strategy"] == strategy]
        for outcome, values in outcomes.items():
            np.testing.assert_allclose(ours[outcome], values, rtol=1e-10, atol=1e-10)
    return results.parameters


def seconds_by_hand(name, draws):
    began = time.process_time()
    with threadpool_limits(1):
        by_hand.STUDIES[name](draws)
    return (time.process_time() - began) / len(draws)


def submissions():
    def rows():
        for name, sizes in DRAWS.items():
            study, draws = FOLDER / f"{name}.yaml", checked_draws(name)
            theirs = min(seconds_by_hand(name, draws) for _ in range(REPEATS))
            simulate = partial(processor_seconds, "run", study, "--only", "simulate", "--workers", 1, "--draws")
            (ours,), check = slopes((simulate, *sizes)), processor_seconds("check", study)
            seconds, memory = psa_run(study)
            times = (f"{ours * 1e6:,.0f}", f"{theirs * 1e6:,.0f}", f"{theirs / ours:.1f}")
            yield f"`{name}`", *times, f"{check:.1f}", f"{seconds:.0f}", f"{memory / 1e6:,.0f}"

    columns = ["Study", "psa, µs a draw", "By hand, µs a draw", "Times as fast", "Check, seconds"]
    columns += ["Whole run, seconds", "Peak MB"]
    table("Submissions", columns, rows())
