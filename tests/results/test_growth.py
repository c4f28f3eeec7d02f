"""R0 and the doubling time, and the words about rates that belong to no city."""

import math

import numpy as np
import pandas as pd
import pytest
from town_results import run

from covidabm import CityModel, Disease, Scenario
from covidabm.policies import Lockdown
from covidabm.results.growth import default_rates_note, early_growth
from covidabm.viz.app.offer import Offer
from covidabm.viz.app.session import Session


def doubling_every(days, r=2.5, first=100):
    day = np.arange(41)
    new = first * 2 ** (day / days)
    table = {"day": day, "new_infections": new, "cumulative_infections": new.cumsum()}
    return pd.DataFrame(table).assign(new_seeds=np.where(day == 0, first, 0), r_effective=r)


@pytest.fixture(scope="module")
def default_run():
    return CityModel(rng=1).run(45)


def test_a_known_curve_gives_its_own_figures():
    assert early_growth(doubling_every(5), 1e9) == pytest.approx((2.5, 5), rel=0.005)


def test_what_follows_a_policy_or_an_import_or_many_infections_is_left_out():
    bent = doubling_every(5)
    bent.loc[20:, ["new_infections", "r_effective"]] = 10, 0.5
    imported = bent.assign(new_seeds=bent["day"].isin([0, 20]) * 5)
    crowded = 20 * bent["cumulative_infections"][19] + 1
    for given in ((bent, 1e9, 20), (imported, 1e9), (bent, crowded)):
        assert early_growth(*given) == pytest.approx((2.5, 5), rel=0.005)


def test_too_little_to_go_on_gives_no_figure():
    assert early_growth(doubling_every(5), 1e9, policy_from=10) is None
    assert early_growth(doubling_every(20, first=2), 1e9) is None
    assert early_growth(doubling_every(-10), 1e9) is None
    small = run(policies=[Lockdown(start=2)], days=15)
    assert small.summary["headline"]["r0"] is None
    assert "Early growth" not in small.describe()


def test_r0_and_the_doubling_time_satisfy_the_euler_lotka_equation(default_run):
    figures, d = default_run.summary["headline"], Disease()
    rate = math.log(2) / figures["doubling_days"]
    incubation = (1 + rate * d.incubation_scale) ** -d.incubation_shape
    infective = 1 / (1 + rate * d.infective_days)
    symptomatic = d.symptomatic_share * d.symptomatic_days / (1 + rate * d.symptomatic_days)
    discounted = incubation * infective * (d.infective_days + 1.5 * symptomatic)
    assert figures["r0"] == pytest.approx(d.total_infectiousness() / discounted, rel=0.1)


def test_the_note_on_the_default_rates_tells_what_they_give(default_run):
    figures = default_run.summary["headline"]
    assert "an R0 of 5 to 6, and infections double about every 3 days" in default_run.caveats[0]
    assert 4.5 < figures["r0"] < 6.5
    assert 2.5 < figures["doubling_days"] < 3.5


def test_the_terminal_and_the_report_say_it_beside_the_peak(default_run, tmp_path):
    default_run.save(tmp_path / "out")
    top = (tmp_path / "out" / "report.html").read_text(encoding="utf-8").split("<h2>")[0]
    for text in (default_run.describe(), top):
        (peak,) = (line for line in text.splitlines() if "Peak hospital beds" in line)
        assert "default rates of no city" in peak
        assert "R0" in text and "doubling about every 3 days" in text


def test_the_note_claims_only_what_holds_for_the_scenario():
    def note(name=None, **changes):
        return default_rates_note(Scenario.load(name).replace(**changes).to_table())

    assert note("mumbai-timeline") == ""
    assert note(transmission={"school": 1}).startswith("Some of the")
    for changes in ({"transmission": {"friends": 1}}, {"disease": {"symptomatic_days": 2}}):
        assert "no city" in note(**changes) and "R0" not in note(**changes)


def test_the_page_says_it_from_the_start_and_adds_the_growth_once_it_shows(default_run):
    session = Session(Offer())
    assert session.pace == default_run.caveats[:1]
    for _ in range(20):
        session.step_day()
    assert session.pace[1].removeprefix("Early growth in this run: ")[:-1] in default_run.describe()
