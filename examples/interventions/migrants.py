"""Some households leave the slums for their villages, and come back a month later.

Run it with `python examples/interventions/migrants.py`.
"""

from covidabm import CityModel, Policy


class Exodus(Policy):
    share: float = 0.3
    days: int = 30

    def setup(self, model):
        self.migrants = model.people[self.uniform(model.people.household) < self.share]
        self.migrants.set(away=True)
        self.back_on = model.day + self.days

    def step(self, model):
        if model.is_new_day and model.day == self.back_on:
            self.migrants.set(away=False)


POLICIES = [Exodus(start=10, where="slum")]


if __name__ == "__main__":
    daily = CityModel("mumbai", population=20_000, rng=1, policies=POLICIES).run(days=50).daily
    print(daily[["date", "people_away", "new_infections"]][::5])
