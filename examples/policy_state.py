"""A policy that watches the epidemic and keeps state: a school closes when a student falls ill.

Run it with `python examples/policy_state.py`.
"""

import numpy as np

from covidabm import City, CityModel, Policy


class ReactiveSchoolClosure(Policy):
    """A school closes for `days` whenever one of its students shows symptoms."""

    days: float = 14.0

    def setup(self, model):
        self.closed_until = np.zeros(len(model.schools))

    def step(self, model):
        cases = model.entered("symptomatic")
        self.closed_until[cases.school[cases.is_student]] = model.now + self.days

    def adjust(self, contacts):
        if contacts.parent == "school":
            closed = self.closed_until[contacts.people.school] > self.model.now
            contacts.set_level(0, where=closed & contacts.people.is_student)


def main():
    city = City.generate("bengaluru", population=30_000)
    for name, policies in (("no policy", []), ("reactive closure", [ReactiveSchoolClosure()])):
        model = CityModel(city, rng=1, policies=policies)
        daily = model.run(days=90).daily
        print(
            f"{name}: {daily['infections_school'].sum():,} infections at school, "
            f"{daily['school_days_lost'].sum():,.0f} days of school lost"
        )
    ever_closed = model.policies[0].closed_until > 0
    print(f"{ever_closed.sum()} of {len(ever_closed)} schools closed at some time")


if __name__ == "__main__":
    main()
