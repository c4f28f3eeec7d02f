"""Vaccines of several doses."""

import numpy as np
import pytest
from still_town import still

from covidabm import InputError, branch
from covidabm.policies import Vaccination

pytestmark = pytest.mark.filterwarnings("ignore::covidabm.CovidabmWarning")
OWN = {"name": "own", "efficacy": [0.3, 0.8], "gaps": 4, "delay": 2, "booster_efficacy": 0.9}


def campaign(**settings):
    return Vaccination(**{"vaccine": OWN, "priority": ["id < 60"], "daily_doses": 10} | settings)


@pytest.mark.parametrize("prefer", ["first", "second"])
def test_doses_go_as_a_plain_loop_gives_them(prefer):
    model = still(campaign(prefer=prefer, boosters=2, booster_gap=7), steps_per_day=1)
    had, last = np.zeros(60, int), np.zeros(60)
    for day in range(1, 35):
        left = 10
        for doses in (0, 1, 2, 3) if prefer == "first" else (1, 0, 2, 3):
            due = [i for i in range(60) if had[i] == doses and day - last[i] >= (0, 4, 7, 7)[doses]]
            for person in sorted(due, key=last.__getitem__)[:left]:
                had[person], last[person], left = doses + 1, day, left - 1
        model.step_day()
        assert sorted(model.people.doses[:60]) == sorted(had), day
    totals = model.results().daily[["new_doses", "new_later_doses", "new_boosters"]].sum()
    assert totals.tolist() == [240, 60, 120]


def test_each_dose_gives_its_efficacy_after_its_delay():
    model = still(campaign(daily_doses=60, boosters=1, booster_gap=3))
    found = []
    model.run(11, each_day=lambda model: found.append(model.protection("infection")[0]))
    np.testing.assert_allclose(
        found, [0, 0, 0.3, 0.3, 0.3, 0.3, 0.8, 0.8, 0.8, 0.9, 0.9], atol=1e-5
    )


def test_a_course_keeps_to_its_vaccine_and_a_booster_follows_any():
    other = OWN | {"name": "other", "gaps": 50}
    policies = [
        campaign(priority=["id < 20"], end=1, daily_doses=20, name="a"),
        campaign(priority=["id < 40"], start=2, end=20, vaccine=other, name="b"),
        campaign(priority=["id < 10"], start=8, end=9, name="c"),
        campaign(priority=["id < 40"], start=21, vaccine="covishield", boosters=1, booster_gap=5),
    ]
    model = still(*policies)
    model.run(30)
    assert model.people.doses[:41].tolist() == [3] * 10 + [1] * 30 + [0]


def test_second_doses_wait_for_those_who_are_away_and_go_on_in_a_branch():
    model = still(campaign(daily_doses=60))
    model.run(2)
    model.people[:5].set(away=True)
    model = branch(model, [campaign(daily_doses=60, gaps=6)])
    assert model.run(6).daily["new_later_doses"].tolist()[6:] == [0, 55, 0]
    model.people[:5].set(away=False)
    assert model.run(1).daily["new_later_doses"][9] == 5


def test_the_supply_can_be_a_reported_series(tmp_path):
    rows = "".join(
        f"2020-03-0{day},{100 * day},{first},{second}\n"
        for day, first, second in [(2, 100, 0), (3, 300, 0), (4, 320, 30)]
    )
    (tmp_path / "doses.csv").write_text("date,cases,dose1,dose2\n" + rows)
    policy = campaign(daily_doses=None, doses_file=str(tmp_path / "doses.csv"), doses_factor=0.1)
    assert still(policy).run(4).daily["new_doses"].tolist() == [0, 10, 20, 5, 0]


def test_the_plain_vaccine_wanes_only_if_immunity_does():
    for waning, lowest, highest in ((False, 0.6, 0.6), (True, 0.1, 0.3)):
        model = still(Vaccination(daily_doses=500), immunity={"waning": waning}, steps_per_day=1)
        model.run(150)
        assert lowest - 1e-5 < model.protection("infection").max() < highest + 1e-5


def test_a_subclass_can_still_vary_or_replace_the_protection():
    class Fading(Vaccination):
        def step(self, model):
            super().step(model)
            self.efficacy = 0.25

    class OwnWay(Vaccination):
        def adjust(self, contacts):
            contacts.scale(0.9, self.protected_from[contacts.people.id] <= self.model.now)

    for cls, factor in ((Fading, 0.75), (OwnWay, 0.9)):
        model = still(cls(delay=0))
        model.step()
        assert model.contact_factors("team", outgoing=False).min() == pytest.approx(factor)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"vaccine": "covishield", "gaps": [-5]}, "dose 2 would come -5 days after dose 1"),
        ({"vaccine": OWN | {"gaps": 0}}, "dose 2 would come 0 days after dose 1"),
        ({"vaccine": OWN | {"gaps": [4, 4]}}, "gaps must list 1"),
        ({"vaccine": "covisheild"}, "Did you mean 'covishield'"),
        ({"vaccine": "covishield", "efficacy": 0.9}, "efficacy belongs in the vaccine's table"),
        ({"prefer": "first"}, "needs a vaccine of several doses"),
        ({"booster_gap": 90}, "needs boosters"),
        ({"doses_file": "doses.csv", "daily_doses": 5}, "cannot go with a doses_file"),
    ],
)
def test_mistakes_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        Vaccination(**settings)
