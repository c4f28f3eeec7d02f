"""Time each regional model against the default city run.

    python benchmarks/regional.py --data DATA

DATA holds the folders india-network, kerala, contacts and observed. Without it, the small
built-in defaults are timed. Exits non-zero if a model simulates more slowly than the city.
"""

import argparse
import platform
import statistics
import sys
import time
from pathlib import Path

from covidabm import CityModel, regional
from covidabm.regional.ages import data as ages_data
from covidabm.regional.ages import model as ages_model
from covidabm.regional.gravity import data as gravity_data
from covidabm.regional.gravity import model as gravity_model
from covidabm.regional.network import data as network_data
from covidabm.regional.network import model as network_model
from covidabm.regional.running import resolve

SCENARIOS = ("india-air", "india-rail", "kerala", "kerala-combined", "india-ages-4a")
PARTS = {
    "network": (network_data, network_model, "india-network"),
    "gravity": (gravity_data, gravity_model, "kerala"),
    "ages": (ages_data, ages_model, "contacts"),
}


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def time_city(population, repeats):
    """The run alone: making the city and the model is left out."""
    models = (CityModel("bengaluru", population=population, rng=k) for k in range(repeats))
    return statistics.median(seconds(lambda m=model: m.run(days=120)) for model in models)


def time_regional(name, data, repeats):
    """The days run, then seconds to simulate and for all of `run`, which also reads the tables."""
    scenario = resolve(name)
    reader, model, folder = PARTS[scenario.model]
    if data:
        scenario = scenario.replace(data_folder=data / folder)
        if scenario.model == "ages":
            scenario = scenario.replace(imports_file=data / "observed" / "imported.csv")
    tables = reader.load(scenario)
    works = (lambda: model.simulate(scenario, tables), lambda: regional.run(scenario))
    return scenario.days, *(statistics.median(map(seconds, [work] * repeats)) for work in works)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--population", type=int, default=100_000, help="of the city")
    options = parser.parse_args()

    city = time_city(options.population, options.repeats)
    print(f"{platform.platform()}, Python {platform.python_version()}")
    print(f"Median of {options.repeats}, on {'real' if options.data else 'built-in'} data\n")
    print("| scenario | days | simulation (s) | with reading and tables (s) | share of city run |")
    print("|---|---|---|---|---|")
    print(f"| city of {options.population:,} | 120 | {city:.3f} | | |")
    slowest = 0
    for name in SCENARIOS:
        days, simulation, whole = time_regional(name, options.data, options.repeats)
        print(f"| {name} | {days} | {simulation:.3f} | {whole:.3f} | {simulation / city:.0%} |")
        slowest = max(slowest, simulation)
    return "A regional model was slower than the city run." if slowest >= city else 0


if __name__ == "__main__":
    sys.exit(main())
