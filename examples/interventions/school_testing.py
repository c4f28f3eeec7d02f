"""Students are tested every Monday, and the positives are traced.

Run it with `python examples/interventions/school_testing.py`.
"""

from covidabm import CityModel, Policy
from covidabm.policies import ContactTracing


class SchoolTesting(Policy):
    def step(self, model):
        if model.is_new_day and model.date.weekday() == 0:
            self.give_tests(model.people.is_student, false_negative=0.2)


POLICIES = [SchoolTesting(), ContactTracing(trace_class=1)]


if __name__ == "__main__":
    print(CityModel("bengaluru", population=20_000, rng=1, policies=POLICIES).run(days=60))
