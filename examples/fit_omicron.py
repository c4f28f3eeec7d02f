"""Fit Omicron's transmission to the rise of Mumbai's wave, and check it on all the rest.

    python examples/fit_omicron.py FOLDER

The folder has mumbai.csv, delhi.csv and bengaluru-urban.csv: cumulative cases and doses by date,
as covid19india.org and its successor kept them. Each city is given the immunity that it had, and
the rates at which Delta's cases keep the trend that they had. Then Omicron is let in, and the
rise and the fall of its simulated wave are set against those reported.

The fall cannot settle the timing as well: at the same rise it hardly depends on it, as the last
table shows. So the timing is the built-in one, which is an assumption.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from covidabm import City, CityModel, Disease, State, Variant
from covidabm.observed import read_observed

PEOPLE = {"mumbai": 12_442_373, "delhi": 19_814_000, "bengaluru-urban": 9_588_910}
BEFORE, TODAY = slice("2021-11-08", "2021-12-05"), pd.Timestamp("2021-12-05")
# Assumptions, for every city: how many had had Delta, and how long before. Of Mumbai's
# unvaccinated, 80% had antibodies in August 2021.
INFECTED, DAYS_AGO = 0.8, 215
ROUNDS = 3


def slope(counts):
    return np.polyfit(np.arange(len(counts)), np.log(counts), 1)[0]


def rise_and_fall(wave):
    """Growth per day from a sixtieth to a third of the peak, and then from 70% to a tenth of it."""
    shares = wave / wave.max()
    up, down = shares.loc[: shares.idxmax()], shares.loc[shares.idxmax() :]
    up, down = up.loc[up[up < 1 / 60].index[-1] :], down.loc[: (down < 0.1).idxmax()]
    return slope(up[up.between(1 / 60, 1 / 3)]), slope(down[down < 0.7])


def weekly(counts):
    return counts.rolling(7, center=True).mean().dropna()


def r_for(growth_rate):
    """The Euler-Lotka equation, over drawn courses of the disease."""
    disease, rng, count = Disease(), np.random.default_rng(1), 200_000
    start, discounted = disease.durations(State.EXPOSED, count, rng), 0
    for state, share in ((State.INFECTIVE, 1), (State.SYMPTOMATIC, disease.symptomatic_share)):
        end = start + disease.durations(state, count, rng)
        shed = (np.exp(-growth_rate * start) - np.exp(-growth_rate * end)).mean() / growth_rate
        discounted += share * disease.stage_infectiousness(state) * shed
        start = end
    return disease.total_infectiousness() / discounted


def immunity_of(table, people):
    prior, taken = [{"share": INFECTED, "variant": "delta", "days_ago": DAYS_AGO}], 0
    second = (table["dose2"][:TODAY].dropna() / people).resample("30D").last().clip(upper=1)
    for date, so_far in second.items():
        ago = max((TODAY - date).days - 15, 0)
        prior.append({"share": so_far - taken, "vaccine": "covishield", "days_ago": ago})
        taken = so_far
    return {"waning": True, "prior": prior}


class Wave:
    """One city's wave as reported, and the means of simulating it."""

    def __init__(self, folder, name, city):
        table = read_observed(Path(folder, f"{name}.csv")).set_index("date")
        cases = weekly(table["new_cases"])
        self.reported = rise_and_fall(cases["2021-12-06":"2022-03-15"] - cases[BEFORE].iloc[-1])
        self._city, self._immunity = city, immunity_of(table, PEOPLE[name])
        model = CityModel(city, rng=1, immunity=self._immunity, variants=[{"name": "delta"}])
        open_to_delta = 1 - model.protection("infection", "delta").mean()
        self._r0 = r_for(slope(cases[BEFORE])) / Variant(name="delta").transmission / open_to_delta

    def simulated(self, transmission, timing):
        omicron = {"name": "omicron", "transmission": transmission, "timing": timing}
        model = CityModel(
            self._city,
            rng=1,
            days=130,
            transmission={"r0": self._r0},
            seeding={"exposed": 30, "variant": "omicron"},
            immunity=self._immunity,
            variants=[{"name": "delta"}, omicron],
        )
        return rise_and_fall(weekly(model.run().daily["new_symptomatic"]))

    def transmission_for(self, timing):
        """The one that gives the reported rise, by the Euler-Lotka equation's correction."""
        transmission = 10.0
        for _ in range(ROUNDS):
            rose, _ = self.simulated(transmission, timing)
            transmission *= r_for(self.reported[0] * timing) / r_for(rose * timing)
        return round(transmission, 1)


def main(folder):
    warnings.simplefilter("ignore")
    city = City.generate("mumbai", 1_000_000)
    waves = {name: Wave(folder, name, city) for name in PEOPLE}
    timing = Variant(name="omicron").timing
    transmission = waves["mumbai"].transmission_for(timing)
    print(f"transmission {transmission}, at a timing of {timing}")
    print("| city | rise: reported | simulated | fall: reported | simulated |")
    for name, wave in waves.items():
        pairs = zip(wave.reported, wave.simulated(transmission, timing), strict=True)
        print(f"| {name} | " + " | ".join(f"{rate:.2f}" for pair in pairs for rate in pair) + " |")
    print("| timing | transmission | Mumbai's rise | its fall |")
    for timing in (0.5, 1.0):
        transmission = waves["mumbai"].transmission_for(timing)
        rise, fall = waves["mumbai"].simulated(transmission, timing)
        print(f"| {timing} | {transmission} | {rise:.2f} | {fall:.2f} |")


if __name__ == "__main__":
    main(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__)
