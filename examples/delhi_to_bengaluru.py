"""An outbreak in Delhi reaches Bengaluru by air, with and without a travel ban.

The network model gives the infected travellers who land each day. They seed the city model,
which follows Bengaluru person by person.

The simulated city is smaller than the real one but receives the whole flow of travellers. While
few of its people are infected, its counts therefore stand for the real city's, so this example
looks only at the first thousand or so infections.
"""

import argparse

import pandas as pd

from covidabm import CityModel, Seeding, regional

BANS = {
    "no ban": [],
    "90% fewer flights from 2 March": [{"type": "travel_ban", "start": "2020-03-02", "level": 0.1}],
    "no flights from 25 March": [{"type": "travel_ban", "start": "2020-03-25"}],
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", help="a folder with cities.csv and air.csv")
    parser.add_argument("--population", type=int, default=100_000)
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--days", type=int, default=75)
    options = parser.parse_args()
    milestone = options.population // 100

    city = CityModel("bengaluru", population=options.population, rng=1).city
    print(f"The day on which {milestone:,} people have been infected, over {options.runs} runs:")
    for label, policies in BANS.items():
        settings = {"policy": policies, "days": options.days, "data_folder": options.data}
        network = regional.run("india-air", settings)
        seeding = Seeding(exposed=0, imports=network.imports("Bengaluru"))
        days = []
        for seed in range(options.runs):
            model = CityModel(city, rng=seed, start=network.daily["date"][0], seeding=seeding)
            daily = model.run(days=options.days).daily
            reached = daily["day"][daily["cumulative_infections"] >= milestone]
            days.append(reached.min() if len(reached) else float("inf"))
        low, median, high = (
            f"{day:.0f}" if day <= options.days else f"after {options.days}"
            for day in pd.Series(days).quantile([0, 0.5, 1], interpolation="lower")
        )
        print(f"  {label:<32} median {median}, range {low} to {high}")
    for caution in network.cautions():
        print(caution)


if __name__ == "__main__":
    main()
