"""Immunity and variants, against published figures and closed forms."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy.optimize import brentq
from small_town import EVERY_RATE, town
from still_town import Clockwork, outbreak, still

from covidabm import CityModel, InputError, Results, Scenario, Space, Vaccine, Variant, branch
from covidabm.agents.protection import Curves
from covidabm.policies import Vaccination
from covidabm.spaces.names import SPACES

pytestmark = pytest.mark.filterwarnings("ignore::covidabm.CovidabmWarning")
FIT = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "fit_immunity.py"))
WANING = {"waning": True}


def test_the_built_in_numbers_are_the_fitted_ones():
    curves, efficacy, escape = FIT["fit"]()
    built_in = [*Curves(), Vaccine(name="covishield").efficacy[1], Variant(name="omicron").escape]
    np.testing.assert_allclose(built_in, [*curves, efficacy, escape], atol=0.001)


@pytest.mark.parametrize("cohort", sorted({(f.cause, f.variant, f.days) for f in FIT["FITTED"]}))
def test_cohorts_meet_the_published_figures(cohort):
    found = FIT["in_cohort"](town(100_000), *cohort)
    for figure in FIT["FITTED"]:
        if (figure.cause, figure.variant, figure.days) == cohort:
            assert found[figure.outcome] == pytest.approx(figure.published, abs=0.03)


def test_protection_by_person_outcome_and_variant():
    prior = [
        {"share": 1, "where": "id % 2 == 1", "days_ago": 271},
        {"share": 1, "where": "id % 4 >= 2", "days_ago": 140, "vaccine": "covishield"},
    ]
    model = still(immunity=WANING | {"prior": prior}, variants=[{"name": "omicron"}])
    nobody, ill, dosed, both = model.protection("infection")[:4]
    assert (nobody, ill) == (0, pytest.approx(0.786, abs=0.001)) and 0 < dosed < ill < both
    assert model.protection("infection", "Omicron")[1] == pytest.approx(0.361, abs=0.002)
    by_outcome = [model.protection(o)[2] for o in ("infection", "symptoms", "admission", "death")]
    np.testing.assert_allclose(by_outcome[1:], [0.443, 0.8, 0.848], atol=0.003)
    model.set_state([1], "susceptible")
    model.run(30)
    assert model.protection("infection")[1] == 0 and model.protection("infection")[5] < ill
    with pytest.raises(InputError, match="Did you mean 'admission'"):
        model.protection("admissions")


def test_without_the_new_keys_immunity_is_complete_and_the_tables_are_as_they_were():
    model = outbreak()
    results = model.run()
    np.testing.assert_array_equal(model.protection("death"), model.people.state != "susceptible")
    assert not results.daily.filter(regex="variant|reinf|people_inf").shape[1]
    assert (results.variants["new_infections"] == results.daily["new_infections"]).all()
    said = outbreak(immunity={"waning": False}).run().daily
    assert_frame_equal(said[results.daily.columns], results.daily)


class Everyone(Space):
    def groups(self, people):
        return np.zeros(len(people), int)


def well_mixed(people, rate, **settings):
    """Exposed for 2 days, and then infectious for 2, so that R0 is twice the rate."""
    alike = {"infectiousness_shape": 1000, "infectiousness_scale": 0.001, "severe_share": 0}
    return CityModel(
        town(people),
        rng=1,
        transmission=dict.fromkeys(SPACES, 0),
        disease=Clockwork(stage_days=2, **alike),
        spaces=[Everyone(rate=rate)],
        **settings,
    )


def test_the_endemic_level_under_waning_is_the_renewal_equations():
    # Begun with no immunity, the first wave would leave a gap in which the disease dies out.
    prior = [{"share": 1, "where": f"id % 12 == {k}", "days_ago": 30 + 60 * k} for k in range(12)]
    model = well_mixed(
        60_000,
        2.5,
        immunity=WANING | {"prior": prior},
        steps_per_day=1,
        days=2400,
        seeding={"imports": dict.fromkeys(range(2400), 0.2)},
    )
    daily = model.run().daily[900:]
    days = np.arange(6000)
    decay = np.interp(days, (150, 365), (np.log(2) / 50, np.log(2) / 250)).cumsum()
    susceptibility = 1 / (1 + np.exp(Curves().infection - 0.967 * decay))

    susceptibility[:30] = 0

    def excess(incidence):
        """Each person is infected once in 4 days of illness plus the mean wait after it."""
        wait = np.exp(-5 * incidence * susceptibility.cumsum()).sum()
        return incidence * (4 + wait) - 1

    expected = brentq(excess, 1e-4, 0.1)
    assert daily["new_infections"].mean() / 60_000 == pytest.approx(expected, rel=0.05)
    assert daily["new_reinfections"].sum() > 0.99 * daily["new_infections"].sum()


@pytest.mark.parametrize(("transmission", "timing"), [(1.5, 1), (1, 0.5)])
def test_a_faster_variant_takes_over_at_the_difference_in_growth_rates(transmission, timing):
    def growth(r, days):
        ages = np.arange(days, 2 * days, 0.25)  # Since infection, at each infectious step.
        return brentq(lambda g: r * np.exp(-g * ages).mean() - 1, -1, 2)

    variant = {"name": "fast", "transmission": transmission, "timing": timing, "imports": {1: 300}}
    model = well_mixed(1_500_000, 0.75, seeding={"exposed": 1500}, variants=[variant])
    for _ in range(18):  # Nobody stays immune, so neither strain slows.
        model.step_day()
        model.set_state(model.people.is_in("recovered"), "susceptible")
    daily = model.results().daily[8:]
    odds = np.log(daily["variant_fast"] / daily["variant_original"])
    expected = growth(1.5 * transmission, 2 * timing) - growth(1.5, 2)
    open_share = (daily["susceptible"] / 1_500_000).mean()
    corrected = growth(1.5 * transmission * open_share, 2 * timing) - growth(1.5 * open_share, 2)
    assert expected > 0.1 and np.polyfit(daily["day"], odds, 1)[0] == pytest.approx(
        corrected, rel=0.1
    )


def test_severity_and_fatality_multiply_their_chances():
    variant = {"name": "bad", "severity": 1.6, "fatality": 0.5}
    model = still(
        city=town(40_000), variants=[variant], disease=Clockwork(stage_days=1, worsening=0.5)
    )
    model.set_state(model.people, "symptomatic", "bad")
    totals = model.run(4).daily.sum(numeric_only=True)
    reached = [40_000, *totals[["new_hospitalised", "new_critical", "new_deaths"]]]
    np.testing.assert_allclose(np.divide(reached[1:], reached[:-1]), [0.8, 0.5, 0.25], atol=0.015)


def test_escape_goes_by_the_table_and_earlier_infections_still_count():
    variants = [
        {"name": "b", "start": 90, "escape": {"original": 0, "a": 1}},
        {"name": "a", "start": 50, "escape": {"original": 1, "b": 0}},
    ]
    model = still(variants=variants, disease=Clockwork(stage_days=1))
    for person, history in enumerate((["original"], ["a"], ["b"], ["original", "a"])):
        for name in history:
            model.set_state([person], "infective", name)
            model.run(2)
    table = [model.protection("infection", name)[:4].tolist() for name in ("original", "a", "b")]
    assert table == [[1, 0, 1, 1], [0, 1, 1, 1], [1, 0, 1, 1]]


def test_prior_immunity_by_age_and_ward():
    prior = [
        {"share": {"0-17": 0.2, "18+": 0.6}, "wards": ["West", 2]},
        {"share": 0.3, "vaccine": "covishield", "doses": 1},
        {"share": 0.5, "vaccine": "covishield"},
    ]
    model = still(city=town(40_000), immunity={"prior": prior})
    people, daily = model.people, model.run(1).daily
    immune, there = people.state == "recovered", people.ward < 2
    shares = [immune[there & (people.age < 18)].mean(), immune[there & (people.age >= 18)].mean()]
    np.testing.assert_allclose(shares, [0.2, 0.6], atol=0.02)
    np.testing.assert_allclose(np.bincount(people.doses) / 40_000, [0.2, 0.3, 0.5], atol=0.01)
    assert not immune[~there].any() and daily["recovered"][0] == immune.sum()
    assert not daily["cumulative_infections"].any()


def waves(**settings):
    return CityModel(
        town(2000),
        rng=1,
        days=110,
        steps_per_day=2,
        transmission={space: rate / 4 for space, rate in EVERY_RATE.items()},
        seasonality={"amplitude": 0.2, "peak": "2020-01-01"},
        immunity=WANING | {"prior": {"share": 0.3, "days_ago": 400}},
        variants=[{"name": "delta", "start": 10}, {"name": "omicron", "start": 60, "imports": 3}],
        policies=[Vaccination(vaccine="covishield", gaps=20, boosters=1, booster_gap=30)],
        **settings,
    )


def test_the_tables_agree_with_who_infected_whom(tmp_path):
    model = waves()
    had_it = ((model.people.state == "recovered") | (model.people.reinfections > 0)).nonzero()[0]
    results, log = model.run(), model.infections
    again = log["person"].duplicated() | log["person"].isin(had_it)
    assert (log["reinfection"] == again).all() and again.sum() > 300
    outcome = results.outcomes.iloc[0]
    assert (outcome["reinfections"], outcome["infected"]) == (again.sum(), log["person"].nunique())
    assert results.ages["infected"].sum() == outcome["infected"]
    counted = results.variants.groupby("variant")["new_infections"].sum()
    assert counted.to_dict() == log["variant"].value_counts().to_dict() and counted.min() > 50
    assert log.query("variant == 'omicron'")["day"].min() in (60, 61)

    latest, offspring = {}, np.zeros(111, int)
    for row in log.itertuples():
        if row.source >= 0:
            assert latest[row.source].variant == row.variant
            offspring[latest[row.source].day] += 1
        latest[row.person] = row
    assert results.reproduction["infected_by_them"].tolist() == offspring.tolist()

    results.save(tmp_path)
    written = pd.read_csv(tmp_path / "variants.csv")
    assert [*written] == ["run", "day", "date", "variant", "new_infections"] and len(written) == 333
    assert_frame_equal(Results.load(tmp_path).variants, results.variants)
    assert "Variant: omicron" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert_frame_equal(
        CityModel(town(2000), settings=tmp_path / "scenario.toml").run().daily, results.daily
    )


def test_it_goes_on_from_a_checkpoint_or_a_branch(tmp_path):
    model = waves()
    model.run(65)
    model.step()
    model.protection("death", "delta")
    model.save(tmp_path / "c")
    expected = waves().run().daily
    for each in (CityModel.load(tmp_path / "c"), branch(model)):
        assert_frame_equal(each.run().daily, expected)


def test_a_variants_settings_can_be_overridden(tmp_path):
    (tmp_path / "s.toml").write_text('[[variant]]\nname = "Delta"\nstart = 2020-03-05\n')
    scenario = Scenario.load(tmp_path / "s.toml", {"variant.1.severity": 2})
    delta = scenario.override({"variant.delta.imports": 4}).variants[0]
    assert (delta.transmission, delta.severity, delta.imports) == (2.2, 2, 4)


OWN = {"name": "own", "start": 30, "escape": {"original": 0.5}}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"variants": [{"name": "delta", "start": 5}, OWN]}, "own has no entry for delta"),
        (
            {"variants": [OWN], "policies": [Vaccination(vaccine="covishield")]},
            "vaccine 'covishield'",
        ),
        ({"variants": [{"name": "detla"}]}, "Did you mean 'delta'"),
        ({"variants": [OWN, OWN]}, "Two variants are called"),
        ({"variants": [OWN | {"escape": 85}]}, "escape must be from 0 to 1"),
        ({"variants": [OWN | {"end": 3}]}, "end before its start"),
        ({"seeding": {"variant": "delta"}}, "no variant 'delta'"),
        ({"immunity": {"prior": {"share": 60}}}, "for 60%, write 0.6"),
        (
            {"immunity": {"prior": [{"share": 0.6, "vaccine": "covishield"}] * 2}},
            "add up to over 1",
        ),
    ],
)
def test_mistakes_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        CityModel(town(), **settings)


def test_a_variant_that_never_comes_is_reported():
    found = (
        still(variants=[{"name": "alpha"}, {"name": "delta", "start": 500}])
        .run(2)
        .about["warnings"]
    )
    assert "alpha never arrives" in found[0] and "delta does not arrive" in found[1]


def test_imports_of_an_old_variant_do_not_make_it_the_newer():
    variants = [
        {"name": "omicron"},
        {"name": "delta", "start": 9},
        OWN | {"escape": 0.3, "start": 20},
    ]
    prior = [
        {"share": 1, "variant": name, "days_ago": 271, "where": f"id == {k}"}
        for k, name in enumerate(("delta", "own"))
    ]
    model = still(immunity=WANING | {"prior": prior}, variants=variants)
    np.testing.assert_allclose(model.protection("infection", "omicron")[:2], 0.361, atol=0.002)


def test_nobody_has_the_same_variant_again_at_once():
    model = still(immunity=WANING, variants=[{"name": "omicron"}], steps_per_day=1)
    model.set_state([0], "recovered")
    model.run(29)
    assert model.protection("infection")[0] == 1 > model.protection("infection", "omicron")[0]
    model.run(1)
    assert 0.98 < model.protection("infection")[0] < 1


def test_a_prior_dose_that_has_not_yet_taken_effect_leaves_the_one_before():
    model = still(immunity={"prior": {"share": 1, "vaccine": "covishield", "days_ago": 5}})
    assert model.protection("infection")[0] == pytest.approx(0.5)
    model.run(10)
    assert model.protection("infection")[0] == pytest.approx(0.745)


def test_a_named_vaccines_settings_can_be_overridden():
    scenario = Scenario(policies=[Vaccination(vaccine="covishield")])
    assert scenario.override({"policy.1.vaccine.delay": 7}).policies[0].vaccine.delay == 7
