"""Time a user's own spaces beside the built-in workplace, all in one run.

    python benchmarks/spaces.py [--population 12000000]

Each space's own work is timed: working out its groups, listing its sources and drawing its
contacts. Exits non-zero if a user's copy of the workplace takes over 1.5 times as long as it does.
"""

import argparse
import sys
import time
from collections import Counter

import numpy as np
from measure import describe_machine, verdict

from covidabm import CityModel, Space
from covidabm.engine.spread import Spread
from covidabm.spaces.sampler import Sampler

MOST_TIMES = 1.5


class OwnWorkplace(Space):
    rate: float = 0.919 / 1.5  # A severe case does not stay away here, so it sheds more.

    def groups(self, people):
        return people.workplace


class CareHomes(Space):
    rate: float = 2.0

    def groups(self, people):
        return np.where(people.age >= 80, people.ward, -1)


class Hospital(Space):
    rate: float = 0.2
    infectiousness = {"hospitalised": 1.5, "critical": 1.5}

    def groups(self, people):
        staff = people.is_worker & (people.id % 50 == 0)
        return np.where(staff | people.is_in("hospitalised", "critical"), people.ward, -1)


class HospitalByPerson(Hospital):
    by_person = True


def timed(method, seconds, name_of=lambda sampler, *_: sampler._name):
    def wrapper(*arguments):
        started = time.perf_counter()
        result = method(*arguments)
        seconds[name_of(*arguments)] += time.perf_counter() - started
        return result

    return wrapper


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--population", type=int, default=12_000_000)
    population, seconds = parser.parse_args().population, Counter()
    Spread._open = timed(Spread._open, seconds, lambda _, site: site.space.label)
    for name in ("update_sources", "propose", "thin"):
        setattr(Sampler, name, timed(getattr(Sampler, name), seconds))
    spaces = [OwnWorkplace(), CareHomes(), HospitalByPerson(), Hospital()]
    model = CityModel("bengaluru", population=population, rng=1, spaces=spaces, threads=1)
    daily = model.run().daily
    print(f"{describe_machine()}\n{population:,} people\n")
    print("| space | time (s) | infections |\n|---|---|---|")
    for name in ("workplace", *(space.name for space in spaces)):
        print(f"| {name} | {seconds[name]:.2f} | {daily[f'infections_{name}'].sum():,} |")
    times = seconds["own_workplace"] / seconds["workplace"]
    verdict(
        "a user's space costs about what a workplace does",
        f"{times:.2f} times",
        times <= MOST_TIMES,
    )
    return int(times > MOST_TIMES)


if __name__ == "__main__":
    sys.exit(main())
