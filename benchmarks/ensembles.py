"""Time an ensemble on one worker and on two, start-up and the building of the city included.

    python benchmarks/ensembles.py

Exits non-zero if two workers are less than 1.7 times as fast, or if the results differ.
"""

import argparse
import json
import os
import platform
import statistics
import subprocess
import sys

TARGET = 1.7
ONE_ENSEMBLE = """
import json, sys, time
from covidabm import run_ensemble
began = time.perf_counter()
results = run_ensemble(**json.loads(sys.argv[1]))
print(json.dumps([time.perf_counter() - began, results.outcomes.to_csv(), "dask" in sys.modules]))
"""


def timed(**settings: int) -> tuple[float, str, bool]:
    """Seconds, outcomes and whether Dask was imported, in a fresh process."""
    command = [sys.executable, "-c", ONE_ENSEMBLE, json.dumps(settings)]
    return tuple(json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name, default in {"population": 1_000_000, "runs": 8, "days": 120, "repeats": 3}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    size = vars(parser.parse_args())
    repeats = size.pop("repeats")
    print(f"{size}; Python {platform.python_version()}, {os.cpu_count()} cores")

    trials = [[timed(workers=workers, **size) for workers in (1, 2)] for _ in range(repeats)]
    one, two = (statistics.median(trial[k][0] for trial in trials) for k in (0, 1))
    same = len({outcomes for trial in trials for _, outcomes, _ in trial}) == 1
    small, _, used_dask = timed(population=10_000, days=size["days"])
    print(f"One worker:  {one:.1f} s (median of {repeats})")
    print(f"Two workers: {two:.1f} s, {one / two:.2f} times as fast (target {TARGET})")
    print(f"Results are {'the same' if same else 'DIFFERENT'}")
    print(f"One run of 10,000 people: {small:.2f} s, {'WITH' if used_dask else 'without'} Dask")
    return int(one / two < TARGET or not same or used_dask)


if __name__ == "__main__":
    sys.exit(main())
