"""Fit Mumbai's timeline to its reported cases and deaths, and judge it on later weeks.

    python examples/fit_observed.py FOLDER    # FOLDER holds mumbai.csv; a few minutes
    python examples/fit_observed.py --quick   # recover a known compliance; seconds

mumbai.csv needs `date`, and cumulative `cases` and `deaths`, from March to June 2020.
"""

import argparse
from pathlib import Path

import covidabm
from covidabm import CityModel, InputError, Scenario
from covidabm.files.output import check_free


def fit_mumbai(observed, population, workers):
    return covidabm.fit(
        "mumbai-2020",
        observed,
        {
            "start": ("2020-02-01", "2020-03-10"),
            "policy.lockdown.compliance": (0.1, 0.95),
            "policy.lockdown.slum_compliance": (0.1, 0.95),
        },
        population=population,
        until="2020-05-31",
        trials=60,
        runs=14,
        workers=workers,
        progress=True,
    )


def recover_compliance():
    # A far deadlier disease, so that a small town has deaths enough to fit.
    truth = Scenario(
        population=10_000,
        days=63,
        steps_per_day=1,
        disease={"hospitalised_by_age": [0.3], "critical_by_age": [1]},
        policies=[{"type": "lockdown", "start": 3, "compliance": 0.6}],
    )
    daily = CityModel(settings=truth, rng=2020).run().daily
    observed = daily[["date", "dead"]].rename(columns={"dead": "deaths"})
    print("The true compliance is 0.6.")
    bounds = {"policy.lockdown.compliance": (0.1, 1)}
    return covidabm.fit(
        truth, observed, bounds, scale=1, until="2020-04-19", trials=24, runs=8, workers=1
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("folder", nargs="?", type=Path, help="a folder that holds mumbai.csv")
    source.add_argument("--quick", action="store_true", help="fit simulated data instead")
    parser.add_argument("--population", type=int, default=100_000)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--out", type=Path, help="a new folder for the report")
    args = parser.parse_args()
    try:
        if args.out:
            check_free(args.out, folder=True)
        if args.quick:
            found = recover_compliance()
        else:
            found = fit_mumbai(args.folder / "mumbai.csv", args.population, args.workers)
        print(found)
        if args.out:
            found.save(args.out)
    except InputError as error:
        raise SystemExit(f"Error: {error}") from None


if __name__ == "__main__":
    main()
