"""A policy that changes contacts: older people keep their distance.

Run it with `python examples/policy_contacts.py`.
"""

from covidabm import City, CityModel, Policy


class ShieldElderly(Policy):
    """Older people cut their contact outside the home."""

    age: int = 60
    level: float = 0.25

    def adjust(self, contacts):
        if contacts.space != "household":
            contacts.set_level(self.level, where=contacts.people.age >= self.age)


def main():
    city = City.generate("bengaluru", population=30_000)
    for name, policies in (("no policy", []), ("shielding", [ShieldElderly(compliance=0.9)])):
        daily = CityModel(city, rng=1, policies=policies).run(days=90).daily
        print(
            f"{name}: {daily['new_hospitalised'].sum():,} admissions to hospital, "
            f"{daily['work_days_lost'].sum():,.0f} days of work lost"
        )


if __name__ == "__main__":
    main()
