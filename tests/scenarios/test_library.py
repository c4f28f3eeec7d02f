"""The built-in city scenarios say what the papers say, and run."""

import datetime as dt
import tomllib
from functools import cache
from pathlib import Path

import pytest

from covidabm import City, CityModel, CovidabmWarning, Scenario
from covidabm.scenarios.source import builtin_scenarios

FILES = {n: f for n, f in builtin_scenarios().items() if f.parent.name in ("report", "journal")}
CITIES = {"bengaluru": 14, "mumbai": 16}
BASES = {f"{city}-{kind}" for city in CITIES for kind in ("no-intervention", "subnetworks")}
LD, CI, HQ, SDO = "lockdown", "case_isolation", "home_quarantine", "elderly_distancing"
SC, TRACING, SOFT = "school_closure", "contact_tracing", "soft_ward_containment"
load = cache(Scenario.load)


def date(text):
    return dt.date.fromisoformat(f"2020-{text}")


def on(name, day):
    """The policies in force on a day, by type, each with that day's settings."""
    day, found = date(day), {}
    for policy in load(name).policies:
        if (policy.start or day) <= day <= (policy.end or day):
            table = policy.to_table()
            for key, value in table.items():
                if isinstance(value, dict):
                    table[key] = value[max(k for k in value if k <= str(day) or k == min(value))]
            assert found.setdefault(table["type"], table) is table
    return found


@cache
def small(city):
    return City.generate(city, 3000)


@pytest.mark.filterwarnings("ignore::covidabm.CovidabmWarning")
@pytest.mark.parametrize("name", FILES)
def test_it_runs_and_covers_its_dates(name):
    scenario = load(name)
    assert scenario.description
    assert scenario.population is None
    last = scenario.start + dt.timedelta(scenario.days)
    for policy in scenario.policies:
        assert (policy.start or last) <= last
        assert (policy.end or last) > scenario.start
    assert len(CityModel(small(scenario.city), settings=name, rng=1).run(1).daily) == 2


@pytest.mark.filterwarnings("ignore::covidabm.CovidabmWarning")
@pytest.mark.parametrize("name", ["mumbai-timeline", "case-d-neighbourhood-containment"])
def test_every_policy_of_a_timeline_comes_into_force(name):
    results = CityModel(small(load(name).city), settings=name, rng=1, steps_per_day=1).run()
    used = {period["policy"] for period in results.about["policy_periods"]}
    assert used == {policy.label for policy in load(name).policies}


def test_what_calibration_changes_is_only_in_the_four_bases():
    for name, file in FILES.items():
        table = tomllib.loads(file.read_text(encoding="utf-8"))
        if name == "mumbai-timeline":
            assert table.pop("transmission") == {"transport": 0.04}
        calibrated = {"city", "start", "seeding", "transmission"}
        assert calibrated & set(table) == (calibrated if name in BASES else set())
        assert name not in BASES or "policy" not in table


PHASED = {CI, HQ, SDO, SC}
REOPENED = PHASED | {"attendance", "masks", "community_distancing"}


@pytest.mark.parametrize("city", CITIES)
@pytest.mark.parametrize(
    ("name", "late_april", "may", "june"),
    [
        ("lockdown", {LD}, {LD}, {LD}),
        ("ld26-ci", {CI}, {CI}, {CI}),
        ("ld40-ci", {LD}, {CI}, {CI}),
        ("ld26-pe-ci", PHASED, {CI}, {CI}),
        ("ld26-pe-scci", PHASED, {CI, SC}, {CI}),
        ("ld26-peoe-ci", PHASED | {"odd_even"}, {CI}, {CI}),
    ],
)
def test_the_reports_lockdowns(city, name, late_april, may, june):
    first = CITIES[city]
    expected = {f"03-{first - 1}": set(), "06-01": june}
    expected |= {day: {LD} for day in (f"03-{first}", "03-24", "03-25", "04-19")}
    expected |= dict.fromkeys(["04-20", "05-03"], late_april)
    expected |= dict.fromkeys(["05-04", "05-31"], may)
    for day, kinds in expected.items():
        found = on(f"{city}-{name}", day)
        assert set(found) == kinds, day
        for kind in kinds & {LD, CI, HQ, SDO}:
            assert (found[kind]["levels"], found[kind]["compliance"]) == ("report", 0.9)


@pytest.mark.parametrize("city", CITIES)
def test_the_reports_single_measures(city):
    for name, kind, compliance in (("ci", CI, 0.7), ("hq", HQ, 0.5), ("sdo", SDO, 0.75)):
        found = on(f"{city}-{name}", "04-01")
        assert {key: table["compliance"] for key, table in found.items()} == {kind: compliance}


@pytest.mark.parametrize(
    ("name", "day", "kinds"),
    [
        ("bengaluru-scenario-1", "04-08", {LD}),
        ("bengaluru-scenario-1", "05-03", {LD, "masks"}),
        ("bengaluru-scenario-1", "05-04", PHASED | {"attendance", "masks"}),
        ("bengaluru-scenario-1", "05-18", {CI, SC, "masks"}),
        ("bengaluru-scenario-1", "07-14", {CI, SC, "masks"}),
        ("bengaluru-scenario-2", "07-14", {CI, SC, "masks", LD}),
        ("bengaluru-scenario-2", "07-22", {CI, SC, "masks"}),
        ("case-f-schools-open", "08-31", {CI, SC, "masks"}),
        ("case-f-schools-open", "09-01", {CI, "masks"}),
        ("mumbai-timeline", "03-16", {LD, "trains"}),
        ("mumbai-timeline", "04-30", {LD, "masks", "trains"}),
        ("mumbai-timeline", "05-01", {LD, SDO, "masks", "trains"}),
        ("mumbai-timeline", "05-17", {LD, SDO, "masks", "trains"}),
        ("mumbai-timeline", "05-18", REOPENED | {"trains"}),
        ("mumbai-timeline", "05-31", REOPENED | {"trains"}),
        ("mumbai-timeline", "06-01", REOPENED),
        ("case-c-trains-off", "09-01", REOPENED | {"trains"}),
    ],
)
def test_the_journals_timelines(name, day, kinds):
    assert set(on(name, day)) == kinds | {TRACING, SOFT}


@pytest.mark.parametrize(("name", "old"), [("mumbai-ld40-ci", 0.078), ("case-c-trains-off", 0.086)])
def test_mumbai_has_the_ages_that_each_paper_ran_with(name, old):
    model = CityModel(settings=name, population=200_000, rng=1)
    people = model.people
    for part in (people.slum, ~people.slum):
        assert (people.age[part] >= 60).mean() == pytest.approx(old, abs=0.003)
    assert load(name).override({"city_rules.ages": []}).city_rules == small("mumbai").rules


def test_a_city_made_with_other_ages_is_named_in_the_results(tmp_path):
    with pytest.warns(CovidabmWarning, match="ages are not used"):
        results = CityModel(small("mumbai"), settings="mumbai-no-intervention", rng=1).run(1)
    assert "ages are not used" in results.about["warnings"][0]
    assert "ages" not in results.about["scenario"]["city_rules"]
    CityModel(settings="mumbai-no-intervention", population=500).city.save(tmp_path / "a.city")
    again = CityModel(tmp_path / "a.city", settings="mumbai-no-intervention")
    assert not again.run(1).about["warnings"]


def test_the_journals_mumbai_starts_outside_the_slums_with_no_testing():
    model = CityModel(settings="mumbai-subnetworks", population=3000, rng=1)
    assert model.settings.start == date("02-16")
    assert model.people.slum[model.people.is_in("exposed")].tolist() == [False] * 100
    assert set(on("mumbai-timeline", "03-15")) == {"trains"}


def test_tracing_and_containment_bind_everyone():
    policies = [
        p
        for name in builtin_scenarios()
        if name.startswith(("case", "mum", "ben"))
        for p in Scenario.load(name).policies
    ]
    binding = [p for p in policies if p.type_name() in (TRACING, SOFT, "neighbourhood_containment")]
    assert len(binding) > 20
    assert all((p.compliance, p.slum_compliance) == (1, None) for p in binding)


def test_the_journals_numbers():
    days = ["05-18", "06-01", "07-01", "08-01"]
    shares = [on("mumbai-timeline", day)["attendance"]["share"] for day in days]
    assert shares == [0.05, 0.2, 0.33, 0.5]
    distancing = on("mumbai-timeline", "05-18")["community_distancing"]
    assert [distancing[key] for key in ("level", "compliance", "slum_compliance")] == [
        0.75,
        0.6,
        0.4,
    ]
    for kind in (CI, HQ, SDO, "masks"):
        table = on("mumbai-timeline", "06-01")[kind]
        assert (table["compliance"], table["slum_compliance"]) == (0.6, 0.4)
        assert on("case-b-scenario-1", "05-04")[kind]["compliance"] == 0.6
        assert on("case-b-high-compliance", "05-04")[kind]["compliance"] == 0.9
    assert on("case-b-high-compliance", "05-03")["masks"]["compliance"] == 0.7
    for percent in (10, 25, 50, 100):
        assert on(f"case-e-leakage-{percent}", "06-01")[SOFT]["leakage"] == percent / 100
    assert set(on("case-a-tracing-only", "06-01")) == {TRACING}
    assert set(on("case-a-lockdown", "10-01")) == {TRACING, LD, "masks"}
    wards, homes = (on(f"case-d-{by}-containment", "06-01") for by in ("ward", "neighbourhood"))
    assert set(wards) ^ set(homes) == {SOFT, "neighbourhood_containment"}


def test_the_manual_lists_them_all():
    manual = (Path(__file__).parents[2] / "docs" / "scenarios.md").read_text(encoding="utf-8")
    for name, file in FILES.items():
        in_both_cities = file.parent.name == "report"
        assert f"`{'CITY-' + name.split('-', 1)[1] if in_both_cities else name}`" in manual
