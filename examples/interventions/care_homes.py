"""People over 80 spend their days in their ward's care home, which a lockdown cannot close.

Run it with `python examples/interventions/care_homes.py`.
"""

import numpy as np

from covidabm import CityModel, Space
from covidabm.policies import ContactTracing, Lockdown


class CareHomes(Space):
    rate: float = 2.0
    parent = "none"

    def groups(self, people):
        return np.where(people.age >= 80, people.ward, -1)


SPACES = [CareHomes(name="care")]
POLICIES = [Lockdown(start=25), ContactTracing(trace_spaces={"care": 1})]


if __name__ == "__main__":
    model = CityModel("mumbai", population=50_000, rng=1, spaces=SPACES, policies=POLICIES)
    print(model.run(days=60).daily[["new_infections", "infections_care"]].sum())
