"""Each reported case's household and workplace are vaccinated.

Run it with `python examples/interventions/ring_vaccination.py`.
"""

from covidabm import CityModel
from covidabm.policies import ContactTracing, Vaccination


class RingVaccination(Vaccination):
    def step(self, model):
        cases = self.take_positives()
        for space in ("household", "workplace"):
            self.vaccinate(model.spaces[space].contacts_of(cases))


POLICIES = [ContactTracing(), RingVaccination(delay=7)]


if __name__ == "__main__":
    daily = CityModel("bengaluru", population=20_000, rng=1, policies=POLICIES).run(days=60).daily
    print(daily[["new_positives", "new_doses", "new_infections"]].sum())
