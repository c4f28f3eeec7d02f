"""For three days, a fifth of the households go to their ward's festival.

Run it with `python examples/interventions/festival.py`.
"""

import numpy as np

from covidabm import CityModel, Space


class Festival(Space):
    rate: float = 3.0
    share: float = 0.2

    def groups(self, people):
        goes = self.uniform(people.household) < self.share
        return np.where(goes, people.ward, -1)


SPACES = [Festival(start=15, end=17)]


if __name__ == "__main__":
    daily = CityModel("mumbai", population=20_000, rng=1, spaces=SPACES).run(days=20).daily
    print(daily[["date", "new_infections", "infections_festival"]].tail(8))
