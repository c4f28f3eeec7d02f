"""The user's own class that the stored checkpoint names."""

import numpy as np

from covidabm import Space


class Clubs(Space):
    rate: float = 1.0

    def groups(self, people):
        return np.where(people.age >= 30, (self.uniform(people) * 20).astype(int), -1)
