"""Three wards are locked down from day 10, and the rest of the city goes on as usual.

Run it with `python examples/interventions/three_wards.py`.
"""

from covidabm import CityModel
from covidabm.policies import Lockdown

POLICIES = [Lockdown(wards=[3, 4, 5], start=10)]


if __name__ == "__main__":
    wards = CityModel("bengaluru", population=50_000, rng=1, policies=POLICIES).run(days=40).wards
    print(wards.groupby(["ward", "ward_name"])[["work_days_lost", "new_infections"]].sum().head(7))
