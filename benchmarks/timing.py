"""Timing whole commands."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

REPEATS = 3
_WITH_MEMORY = """
import subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
if sys.platform == "linux":
    import resource
    print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024)
"""


def psa_run(study, *options):
    """Seconds for `psa run` into an empty folder, and its peak memory in bytes, which is known only on Linux."""
    folder = Path(tempfile.mkdtemp(prefix="psa-bench-"))
    try:
        if isinstance(study, dict):
            (folder / "study.json").write_text(json.dumps(study), encoding="utf-8")
            study = folder / "study.json"
        command = [sys.executable, "-m", "psa", "run", study, "--out", folder / "out", *options]
        began = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-c", _WITH_MEMORY, *map(str, command)], check=True, capture_output=True, text=True
        )
        return time.perf_counter() - began, float(done.stdout or "nan")
    finally:
        shutil.rmtree(folder)


def processor_seconds(*arguments):
    """Of one psa command, start-up included. Windows does not count a child's."""
    with tempfile.TemporaryDirectory(prefix="psa-bench-") as folder:
        before, began = sum(os.times()[2:4]), time.perf_counter()
        subprocess.run([sys.executable, "-m", "psa", *map(str, arguments)], check=True, capture_output=True, cwd=folder)
        return sum(os.times()[2:4]) - before or time.perf_counter() - began


def timed(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def slopes(*contenders):
    """Seconds for one more draw. Each contender is a function from draws to seconds, and two numbers of draws.

    They take turns, so that a busy machine slows all alike, and the best of each one's times counts.
    """
    times = [[[seconds(draws) for draws in sizes] for seconds, *sizes in contenders] for _ in range(REPEATS)]
    return [
        (min(turn[i][1] for turn in times) - min(turn[i][0] for turn in times)) / (many - few)
        for i, (_, few, many) in enumerate(contenders)
    ]


def simulating(study, *options, workers=1):
    return lambda draws: psa_run(study, "--only", "simulate", "--workers", workers, "--draws", draws, *options)[0]


def table(heading, columns, rows):
    print(f"\n## {heading}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
