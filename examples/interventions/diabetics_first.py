"""People with diabetes are twice as likely to go to hospital, and are vaccinated first.

Run it with `python examples/interventions/diabetics_first.py`.
"""

from covidabm import CityModel, Policy
from covidabm.policies import Vaccination


class Diabetes(Policy):
    share: float = 0.15
    voluntary, routine = False, True  # No choice, and no intervention: `none` keeps it.

    def setup(self, model):
        adults = model.people.age >= 30
        model.people.add_column("diabetic", adults & (self.uniform(model.people) < self.share))

    def adjust_risk(self, risks):
        if risks.next_state == "hospitalised":
            risks.scale(2, where=risks.people.diabetic)


POLICIES = [Diabetes(), Vaccination(priority=["diabetic", "60+", "18+"])]


if __name__ == "__main__":
    model = CityModel("bengaluru", population=20_000, rng=1, policies=POLICIES)
    model.run(days=10)
    dosed, diabetic = model.people.doses > 0, model.people.diabetic
    print(f"{dosed[diabetic].mean():.0%} of diabetics are vaccinated")
    print(f"{dosed[~diabetic].mean():.0%} of everyone else is")
