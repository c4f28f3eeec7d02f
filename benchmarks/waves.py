"""Time two years of three variants and vaccination, against one wave at an earlier commit.

    python benchmarks/waves.py [--against 44a844f] [--population 12000000]

Each runs in a fresh process on one core, with building the city left out of the time and counted
in the memory. Exits non-zero if an infection costs over 1.5 times as much, or memory passes 3 GB.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from measure import code_at, describe_machine, run_alone, verdict

MOST_TIMES, MOST_GB = 1.5, 3
_ONE_WAVE = "days = 120"
_WAVES = """
start = 2020-03-01
days = 730
transmission = { r0 = 2.0 }
immunity = { waning = true }
variant = [
    { name = "alpha", start = 2020-12-01, imports = 5 },
    { name = "delta", start = 2021-02-01, imports = 5 },
    { name = "omicron", start = 2021-11-25, imports = 5 },
]
policy = [{ type = "vaccination", vaccine = "covishield", start = 2021-01-16 }]
"""
_TIME_IT = """
import json, sys, time, warnings
from covidabm import City, CityModel
warnings.simplefilter("ignore")
city = City.generate("bengaluru", int(sys.argv[2]))
started = time.perf_counter()
daily = CityModel(city, settings=sys.argv[1], rng=1).run().daily
seconds = time.perf_counter() - started
print(json.dumps({"seconds": seconds, "infections": int(daily["new_infections"].sum())}))
"""


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--against", default="44a844f", help="the commit to compare with")
    parser.add_argument("--population", type=int, default=12_000_000)
    options, here, runs = parser.parse_args(), Path(__file__).resolve().parents[1], {}
    print(f"{describe_machine()}\n{options.population:,} people\n")
    print("| | infections | time (s) | each (µs) | peak memory (GB) |\n|---|---|---|---|---|")
    with code_at(options.against) as earlier, tempfile.TemporaryDirectory() as folder:
        for name, code, text in (
            (f"one wave, at {options.against}", earlier, _ONE_WAVE),
            ("one wave", here, _ONE_WAVE),
            ("two years", here, _WAVES),
        ):
            (file := Path(folder, "scenario.toml")).write_text(text, encoding="utf-8")
            run = run_alone("-c", _TIME_IT, file, options.population, code=code)
            each, memory = runs[name] = (
                1e6 * run["seconds"] / run["infections"],
                run["peak_mb"] / 1000,
            )
            cells = f"{run['infections']:,} | {run['seconds']:.1f} | {each:.2f} | {memory:.2f}"
            print(f"| {name} | {cells} |", flush=True)
    (before, _), (plain, _), (each, memory) = runs.values()
    print(f"\nWith none of it in use, an infection costs {plain / before:.2f} times what it did.")
    verdict(
        f"at most {MOST_TIMES} times the cost", f"{each / before:.2f}", each <= MOST_TIMES * before
    )
    verdict(f"under {MOST_GB} GB", f"{memory:.2f} GB", memory < MOST_GB)
    return int(each > MOST_TIMES * before or memory >= MOST_GB)


if __name__ == "__main__":
    sys.exit(main())
