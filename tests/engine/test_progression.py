import numpy as np
import pytest
from scipy import stats
from small_town import town

from covidabm import CityModel, Disease, Policy, State

NO_SPREAD = {"household": 0, "school": 0, "workplace": 0, "community": 0}
PEOPLE = 120_000
pytestmark = pytest.mark.filterwarnings("ignore:Diary was in force")


class Diary(Policy):
    def setup(self, model):
        self.seen = np.full((len(State), len(model.people)), np.nan)

    def step(self, model):
        for state in State:
            self.seen[state, model.entered(state).id] = model.now


@pytest.fixture(scope="module")
def cohort():
    """Everyone is exposed at time 0. Gives the model, and when each entered each state."""
    model = CityModel(
        town(PEOPLE), rng=3, transmission=NO_SPREAD, seeding={"exposed": 0}, policies=[Diary()]
    )
    model.set_state(model.people, "exposed")
    model.run(130)
    return model, model.policies[0].seen


def test_incubation_is_gamma(cohort):
    # A change is seen at the first middle of a step after it.
    times = np.arange(0.125, 20, 0.25)
    seen = (cohort[1][State.INFECTIVE][:, None] <= times).mean(axis=0)
    assert abs(seen - stats.gamma.cdf(times, 2, scale=2.29)).max() < 1.7 / PEOPLE**0.5


@pytest.mark.parametrize(
    ("stage", "mean", "sd"),
    [("infective", 0.5, 0.5), ("symptomatic", 5, 5), ("hospitalised", 8, 0), ("critical", 8, 0)],
)
def test_later_stages_last_as_long_as_they_should(cohort, stage, mean, sd):
    seen, stage = cohort[1], State.of(stage)
    entered = ~np.isnan(seen[stage])
    lengths = np.nanmin(seen[stage + 1 :, entered], axis=0) - seen[stage, entered]
    assert lengths.mean() == pytest.approx(mean, abs=4 * sd / len(lengths) ** 0.5 + 1e-3)
    assert lengths.std() == pytest.approx(sd, rel=0.04, abs=0.01)


def test_outcomes_by_age_match_the_table(cohort):
    ages = cohort[0].results().ages.groupby("age_band", sort=False).sum()
    assert (ages["infected"] == ages["people"]).all()
    chances = {
        ("infected", "symptomatic"): [2 / 3] * 9,
        ("symptomatic", "hospitalised"): [0.1, 0.3, 1.2, 3.2, 4.9, 10.2, 16.6, 24.3, 27.3],
        ("hospitalised", "critical"): [5, 5, 5, 5, 6.3, 12.2, 27.4, 43.2, 70.9],
        ("critical", "dead"): [40, 40, 50, 50, 50, 50, 50, 50, 50],
    }
    for (before, after), table in chances.items():
        for trials, worse, chance in zip(ages[before], ages[after], table, strict=True):
            chance = chance if before == "infected" else chance / 100
            assert not trials or stats.binomtest(worse, trials, chance).pvalue > 1e-4


def test_people_differ_in_infectiousness_and_severity(cohort):
    people = cohort[0].people
    assert stats.kstest(people.infectiousness, stats.gamma(0.25, scale=4).cdf).pvalue > 1e-3
    assert stats.binomtest(int(people.severe.sum()), PEOPLE).pvalue > 1e-3


class Quick(Disease):
    def durations(self, state, count, rng):
        return np.ones(count)


def test_the_course_of_the_disease_can_be_replaced():
    disease = Quick(symptomatic_share=1, hospitalised_by_age=[0])
    settings = {"transmission": NO_SPREAD, "seeding": {"infective": 50}}
    model = CityModel(town(), rng=1, disease=disease, **settings)
    daily = model.run(2).daily
    assert daily["symptomatic"].tolist() == [0, 50, 0]
    assert type(model.settings.override({"disease.severe_share": 1}).disease) is Quick
