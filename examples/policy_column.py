"""A policy that adds a result column: a daily survey, on which a lockdown then depends.

Run it with `python examples/policy_column.py`.
"""

import numpy as np

from covidabm import CityModel, Policy
from covidabm.policies import Lockdown


class Survey(Policy):
    """Each day, swab `sample` people at random and report the percentage who are infectious."""

    sample: int = 1000

    columns = ("survey_percent",)

    def step(self, model):
        if model.is_new_day:
            swabbed = model.people[self.rng.choice(len(model.people), self.sample, replace=False)]
            infectious = swabbed.is_in("infective", "symptomatic")
            self.record("survey_percent", 100 * np.average(infectious, weights=swabbed.stands_for))


def main():
    lockdown = Lockdown(when="survey_percent > 2", until="survey_percent < 0.5")
    model = CityModel("bengaluru", population=30_000, rng=1, policies=[Survey(), lockdown])
    daily = model.run(days=90).daily
    print(daily[["date", "survey_percent", "symptomatic", "work_days_lost"]][::10].to_string())


if __name__ == "__main__":
    main()
