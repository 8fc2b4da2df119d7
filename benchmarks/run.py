"""Prints the tables of docs/performance.md. Name some parts to run only those. Run it on a quiet machine."""

import logging
import os
import platform
import sys

import numpy as np
import peer
from peer import CONFIGS
from scaling import costs
from submission import submissions
from timing import REPEATS, psa_run, simulating, slopes, table, timed

import psa

COHORT, TUNNEL, TREE = (CONFIGS / f"{name}.yaml" for name in ("sick_sicker", "sick_sicker_tunnel", "stroke_prevention"))
PATIENTS = 10_000
MICROSIM = ("--evaluator", "microsim", "--patients", PATIENTS)


def check_answers():
    """Both give the same outcomes for the same draws; for patients, within their noise."""
    for study, model in ((COHORT, peer.cohort()), (TUNNEL, peer.tunnel())):
        ours = psa.run(study, draws=16_384, only="simulate")  # Enough for the compiled path.
        draws, expected = (
            ours.parameters.set_index("draw")[:20],
            ours.outcomes[["cost", "qaly"]].to_numpy()[:80].reshape(20, 4, 2),
        )
        np.testing.assert_allclose(peer.outcomes(model, draws), expected, rtol=1e-10)
    simulated = psa.run(TUNNEL, draws=5, evaluator="microsim", patients=PATIENTS, only="simulate").outcomes[
        ["cost", "qaly"]
    ]
    for found in (peer.outcomes(peer.patients(PATIENTS), draws[:5]), simulated.to_numpy().reshape(5, 4, 2)):
        np.testing.assert_allclose(found.mean(axis=0), expected[:5].mean(axis=0), rtol=0.02)


def theirs(study, model):
    parameters = peer.parameters(study.stem)
    return lambda draws: timed(lambda: peer.outcomes(model, parameters.sample(draws, seed=1)))


def peers():
    check_answers()
    cohort, tree, their_cohort = slopes(
        (simulating(COHORT), 2**16, 2**21), (simulating(TREE), 2**16, 2**21), (theirs(COHORT, peer.cohort()), 200, 3200)
    )
    tunnel, their_tunnel, tunnel_on_two = slopes(
        (simulating(TUNNEL), 2**16, 2**20),
        (theirs(TUNNEL, peer.tunnel()), 50, 850),
        (simulating(TUNNEL, workers=2), 2**16, 2**20),
    )
    patients, their_patients, patients_on_two = (
        each / (PATIENTS * peer.CYCLES * len(peer.STRATEGIES))
        for each in slopes(
            (simulating(TUNNEL, *MICROSIM), 52, 364),
            (theirs(TUNNEL, peer.patients(PATIENTS)), 1, 7),
            (simulating(TUNNEL, *MICROSIM, workers=2), 52, 364),
        )
    )
    rows = [
        ("cohort: `sick_sicker`, µs a draw", 1e6, cohort, their_cohort, None),
        ("tunnel: `sick_sicker_tunnel`, µs a draw", 1e6, tunnel, their_tunnel, tunnel_on_two),
        (
            "patients: the same by `microsim`, ns a patient, strategy and cycle",
            1e9,
            patients,
            their_patients,
            patients_on_two,
        ),
        ("tree: `stroke_prevention`, µs a draw", 1e6, tree, None, None),
    ]
    table(
        "One more draw",
        ["Workload", "psa", "heormodel", "Times as fast", "Gain from a second worker"],
        [
            [
                name,
                f"{unit * ours:.2f}",
                *((f"{unit * other:,.0f}", f"{other / ours:.0f}") if other else ("", "")),
                f"{ours / two:.2f}" if two else "",
            ]
            for name, unit, ours, other, two in rows
        ],
    )


def whole_runs():
    def rows():
        seconds = min(theirs(COHORT, peer.cohort())(10_000) for _ in range(REPEATS))
        yield "heormodel, simulating only", "10,000", f"{seconds:.1f}", ""
        runs = (("figures", 10**4), ("report", 10**4), ("simulate", 10**6), ("figures", 10**6), ("figures", 10**7))
        for stage, draws in runs:
            seconds, memory = min(
                psa_run(COHORT, "--only", stage, "--draws", draws, "--workers", 1) for _ in range(REPEATS)
            )
            yield f"`psa run --only {stage}`", f"{draws:,}", f"{seconds:.1f}", f"{memory / 1e6:,.0f}"

    table("Whole runs", ["Command", "Draws", "Seconds", "Peak MB"], rows())


def chain(states, cycles, reach):
    """Each state leads to the next `reach`, round a ring, and to death at a rate that rises with time."""
    entries = {"Dead": {}}
    for i in range(states - 1):
        onward = {
            f"S{(i + step) % (states - 1)}": f"p * {(1 + (i + step) / 1e4) / reach}" for step in range(1, reach + 1)
        }
        lives = {"p": "rest", "next": {**onward, "stay": "rest"}}
        entries[f"S{i}"] = {"reward": {"cost": f"c * {i + 1}", "qaly": 0.8}, "next": {"Dead": "dies", "Lives": lives}}
    return {
        "parameters": {"p": {"dist": "beta", "mean": 0.2, "se": 0.02}, "c": {"dist": "gamma", "mean": 100, "se": 10}},
        "define": {"dies": "rate_to_prob(p * 1e-4 * (1 + time / 40))"},
        "outcomes": {"cost": {"discount": 0.01}, "qaly": {"discount": 0.01}},
        "strategies": {"S": {"to": "M"}},
        "models": {"M": {"type": "markov", "horizon": cycles, "start": "S0", "states": entries}},
    }


def growth():
    def rows():
        for states, cycles, reach, draws in (
            (32, 75, 1, 2**19),
            (32, 750, 1, 2**16),
            (32, 75, 28, 2**16),
            (200, 75, 1, 2**16),
        ):
            (seconds,) = slopes((simulating(chain(states, cycles, reach)), draws // 8, draws))
            edges = (states - 1) * (reach + 2)
            yield str(states), str(edges), str(cycles), f"{seconds * 1e6:.1f}", f"{seconds * 1e9 / edges / cycles:.2f}"

    table("Growth", ["States", "Edges", "Cycles", "µs a draw", "ns a draw, edge and cycle"], rows())


def scaling():
    def rows():
        studies = {
            "cohort": COHORT,
            "tunnel": TUNNEL,
            "patients": {"extends": TUNNEL, "analysis": {"evaluator": "microsim"}},
        }
        for name, study in studies.items():
            draws, worker, client = costs(psa.load(study))
            yield name, f"{draws:,}", f"{worker * 1e3:,.0f}", f"{client * 1e3:.2f}", f"{worker / client:.0f}"

    table(
        "Scaling", ["Workload", "Draws a block", "Worker, ms", "Client and scheduler, ms", "Workers kept busy"], rows()
    )


PARTS = {"submissions": submissions, "peers": peers, "whole_runs": whole_runs, "growth": growth, "scaling": scaling}

if __name__ == "__main__":
    logging.disable()
    print(f"Python {platform.python_version()}, {platform.system()} {platform.machine()}, {os.cpu_count()} cores")
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
