"""Time Mumbai's timeline, with tracing and neighbourhood containment, against no intervention.

    python benchmarks/policies.py --city FOLDER

The timeline runs for 240 days and the same city with no intervention for 120, each in a fresh
process. Making the city is left out of the times, and counted in the memory. Exits non-zero if the
timeline takes over 3 times as long or peaks above 6 GB. Those targets are for the full population:
in a small replica, the fixed cost of each step dominates.
"""

import argparse
import json
import statistics
import sys
import tempfile
import time
from pathlib import Path

from measure import describe_machine, run_alone

from covidabm import CityModel, Scenario
from covidabm.policies import NeighbourhoodContainment

MOST_TIMES, MOST_GB = 3, 6


def time_one(file):
    scenario = Scenario.load(file)
    city = scenario._build_city()
    start = time.perf_counter()
    daily = CityModel(city, settings=scenario).run().daily
    seconds = time.perf_counter() - start
    print(json.dumps({"seconds": seconds, "infections": int(daily["new_infections"].sum())}))


def in_fresh_process(scenario):
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "scenario.toml")
        file.write_text(scenario.to_toml(), encoding="utf-8")
        run = run_alone(__file__, "--one", file)
    return run["seconds"], run["peak_mb"] / 1000, run["infections"]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--city", default="mumbai", help="a built-in name or a city folder")
    parser.add_argument("--population", type=int, default=12_400_000)
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument("--one", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.one:
        return time_one(options.one)
    city = str(Path(options.city).resolve()) if Path(options.city).exists() else options.city

    timeline = Scenario.load("mumbai-timeline")
    zones = NeighbourhoodContainment(compliance=0.6, slum_compliance=0.4)
    scenarios = {
        "no intervention": Scenario.load("mumbai-subnetworks").replace(days=120),
        "timeline": timeline.replace(days=240, policies=[*timeline.policies, zones]),
    }
    print(describe_machine())
    print(f"{options.population:,} people, median of {options.repeats}\n")
    print("| scenario | days | time (s) | peak memory (GB) | infections |\n|---|---|---|---|---|")
    seconds, memory = {}, {}
    for name, scenario in scenarios.items():
        scenario = scenario.replace(city=city, population=options.population)
        runs = [in_fresh_process(scenario.replace(seed=k + 1)) for k in range(options.repeats)]
        seconds[name], memory[name], infections = map(statistics.median, zip(*runs, strict=True))
        cells = f"{seconds[name]:.1f} | {memory[name]:.2f} | {infections:,.0f}"
        print(f"| {name} | {scenario.days} | {cells} |", flush=True)
    times = seconds["timeline"] / seconds["no intervention"]
    print(f"\nThe timeline takes {times:.1f} times as long.")
    missed = times > MOST_TIMES or memory["timeline"] > MOST_GB
    return f"The target is at most {MOST_TIMES} times and {MOST_GB} GB." if missed else 0


if __name__ == "__main__":
    sys.exit(main())
