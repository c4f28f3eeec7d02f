"""covidabm beside Covasim, Starsim and epiworld: the same people, days and share infected.

Needs `pip install ".[benchmark]"`. Each runs in its own process on one core. The clock covers
building and running; imports, and a small first run that compiles the others' code, are left out.
"""

import argparse
import json
import statistics
import time
from importlib.metadata import version

from measure import describe_machine, run_alone, verdict

SEEDS = 100


def covidabm(people: int, days: int, seed: int) -> float:
    from covidabm import CityModel

    daily = CityModel("bengaluru", population=people, rng=seed).run(days).daily
    return daily["cumulative_infections"].iloc[-1]


def covasim(people: int, days: int, seed: int) -> float:
    import covasim as cv

    # Its fastest set-up: one random network and no waning. Beta is raised to match our attack rate.
    settings = {"pop_type": "random", "use_waning": False, "beta": 0.028, "verbose": 0}
    sim = cv.Sim(pop_size=people, n_days=days, pop_infected=SEEDS, rand_seed=seed, **settings)
    return sim.run().results["cum_infections"][-1]


def starsim(people: int, days: int, seed: int) -> float:
    import starsim as ss

    illness = ss.lognorm_ex(mean=ss.days(6), std=ss.days(1))
    sim = ss.Sim(
        n_agents=people,
        start=0,
        dur=ss.days(days),
        dt=ss.days(1),
        networks=ss.RandomNet(n_contacts=10),
        diseases=ss.SIR(beta=ss.perday(0.06), init_prev=SEEDS / people, dur_inf=illness),
        rand_seed=seed,
        verbose=0,
    )
    return sim.run().results.sir.cum_infections[-1]


def epiworldpy(people: int, days: int, seed: int) -> float:
    from epiworldpy import epimodels

    rates = {"contact_rate": 8, "transmission_rate": 0.08, "recovery_rate": 0.2}
    model = epimodels.ModelSEIRCONN("covid", people, SEEDS / people, incubation_days=4.5, **rates)
    model.verbose_off()
    model.run(days, seed)
    return people - int(model.get_db().get_today_total()["counts"][0])


SIMULATORS = {run.__name__: run for run in (covidabm, covasim, starsim, epiworldpy)}


def time_one(name: str, people: int, days: int, seed: int) -> None:
    SIMULATORS[name](5000, 20, seed)
    started = time.perf_counter()
    infected = SIMULATORS[name](people, days, seed)
    print(json.dumps({"seconds": time.perf_counter() - started, "attack": infected / people}))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--population", type=int, default=1_000_000)
    parser.add_argument("--days", type=int, default=120)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--one", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.one:
        time_one(options.one[0], options.population, options.days, int(options.one[1]))
        return

    size = ("--population", options.population, "--days", options.days)
    runs: dict[str, list[dict[str, float]]] = {name: [] for name in SIMULATORS}
    for seed in range(1, options.repeats + 1):
        for name in SIMULATORS:
            runs[name].append(run_alone(__file__, *size, "--one", name, seed))
    print(describe_machine())
    print(f"{options.population:,} people, {options.days} days, median of {options.repeats}")
    median = {
        name: {key: statistics.median(run[key] for run in done) for key in done[0]}
        for name, done in runs.items()
    }
    for name, m in median.items():
        print(
            f"{name + ' ' + version(name):24} {m['seconds']:6.2f} s  {m['peak_mb']:5.0f} MB  "
            f"{m['attack']:.1%} infected  (whole process {m['whole_seconds']:.1f} s)"
        )
    for name, target in (("covasim", 30), ("starsim", 10), ("epiworldpy", 10)):
        speed = median[name]["seconds"] / median["covidabm"]["seconds"]
        verdict(f"{target}x as fast as {name}", f"{speed:.1f}x", speed >= target)
    for name in ("covasim", "starsim"):
        memory = median["covidabm"]["peak_mb"] / median[name]["peak_mb"]
        verdict(f"under half the memory of {name}", f"{memory:.0%}", memory < 0.5)


if __name__ == "__main__":
    main()
