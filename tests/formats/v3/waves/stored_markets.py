"""The user's own classes that the stored checkpoint names."""

import numpy as np

from covidabm import Policy, Space


class Trades(Policy):
    routine = True

    def setup(self, model):
        model.people.add_column("trade", np.where(model.people.id % 3, "none", "porter"))


class NightMarket(Space):
    rate: float = 0.8
    by_person = True

    def groups(self, people):
        return np.where((people.trade == "porter") & ~people.is_in("dead"), people.ward, -1)
