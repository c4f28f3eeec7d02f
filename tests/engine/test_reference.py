"""Seven scenarios against a dense evaluation of the equations on the authors' synthetic city."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from shared_data import SHARED, needs_shared

from covidabm import City, CityModel

pytestmark = needs_shared


@cache
def city(name):
    return City.generate(SHARED / "data" / "cities" / name, 100_000)


def figures(results):
    run, daily = results.outcomes.iloc[0], results.daily
    return {
        "infected": run["infected_share"],
        "half_day": np.interp(run["infected"] / 2, daily["cumulative_infections"], daily["day"]),
        "deaths": run["deaths"],
        "peak_beds": run["peak_beds"],
        "home_share": run["share_household"],
    }


@pytest.mark.parametrize(
    "name",
    ["none", "isolation", "quarantine", "lockdown", "masks", "schools", "mumbai-subnetworks"],
)
def test_the_mean_of_ten_runs_is_within_tolerance(name):
    folder, noisy = SHARED / "reference", name == "lockdown"
    table = pd.read_csv(folder / "figures.csv").set_index(["scenario", "source"])
    wanted = table.loc[name, "equations"]
    place = city("mumbai" if name.startswith("mumbai") else "bengaluru")
    runs = [CityModel(place, settings=folder / f"{name}.toml", rng=s).run() for s in range(10)]
    ours = pd.DataFrame(map(figures, runs)).mean()
    assert ours["infected"] == pytest.approx(wanted["infected"], abs=0.07 if noisy else 0.025)
    assert ours["half_day"] == pytest.approx(wanted["half_day"], abs=4)
    assert ours["home_share"] == pytest.approx(wanted["home_share"], abs=0.025)
    for count in ("deaths", "peak_beds"):
        assert ours[count] == pytest.approx(wanted[count], rel=0.5 if noisy else 0.15)
