"""The peak memory of the main process of `covidabm run --runs 1000`, with its report.

    python benchmarks/memory.py [--runs 1000]

It writes about 3 GB into a temporary folder. Exits non-zero if the peak is 2 GB or more.
"""

import argparse
import os
import sys
import tempfile

from measure import describe_machine, run_alone, verdict

MOST_GB = 2


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=1000)
    runs = parser.parse_args().runs
    with tempfile.TemporaryDirectory() as out:
        # The peak is the largest of any one process, and each worker's is far smaller.
        run = run_alone("-m", "covidabm", "run", "--runs", runs, "--out", out, cores=os.cpu_count())
    print(f"{describe_machine()}\n{runs:,} runs in {run['whole_seconds']:.0f} s")
    peak = run["peak_mb"] / 1000
    verdict(f"under {MOST_GB} GB", f"{peak:.2f} GB", peak < MOST_GB)
    return int(peak >= MOST_GB)


if __name__ == "__main__":
    sys.exit(main())
