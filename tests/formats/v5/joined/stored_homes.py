"""The user's own class that the stored checkpoint names."""

import numpy as np

from covidabm import Space


class Homes(Space):
    rate: float = 1.0

    def groups(self, people):
        return np.where(people.age >= 60, people.ward, -1)
