"""Time one full-size run with no intervention, building included, on one thread and on two.

    python benchmarks/threads.py [--population 12300000]

Exits non-zero if the results differ.
"""

import argparse
import statistics
import sys

from measure import describe_machine, run_alone

_TIME_IT = """
import json, sys, time, zlib
from covidabm import CityModel
started = time.perf_counter()
model = CityModel("bengaluru", population=int(sys.argv[1]), threads=int(sys.argv[2]), rng=1)
wards = model.run().wards
seconds = time.perf_counter() - started
print(json.dumps({"seconds": seconds, "checksum": zlib.crc32(wards.to_csv().encode())}))
"""


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--population", type=int, default=12_300_000)
    people = parser.parse_args().population
    pairs = [[run_alone("-c", _TIME_IT, people, n, cores=n) for n in (1, 2)] for _ in range(2)]
    print(describe_machine())
    for threads, runs in enumerate(zip(*pairs, strict=True), 1):
        seconds, mb = (statistics.mean(run[key] for run in runs) for key in ("seconds", "peak_mb"))
        print(f"threads={threads}: {seconds:.1f} s, {mb:.0f} MB")
    same = len({run["checksum"] for pair in pairs for run in pair}) == 1
    print(f"Results are {'the same' if same else 'DIFFERENT'}")
    return int(not same)


if __name__ == "__main__":
    sys.exit(main())
