import base64
import html
import re
import shlex
import subprocess
import sys
from dataclasses import replace

import pandas as pd
import pytest
from click.testing import CliRunner
from small_town import town_data
from town_results import AWKWARD, ensemble, managed, run, untested

from covidabm import City, CityModel, Policy, Results
from covidabm.cli import main
from covidabm.policies import HospitalCapacity, Lockdown
from covidabm.viz.reports.city import write_report
from covidabm.viz.reports.findings import Findings


def page_of(results, folder):
    write_report(results, folder)
    return (folder / "report.html").read_text(encoding="utf-8")


def words(results):
    return " ".join(Findings(results).sentences())


def spelt(date):
    return f"{date.day} {date:%b %Y}"


def test_findings_give_the_figures_of_the_tables():
    daily, ages, text = managed().daily, managed().ages, words(managed())
    fullest = daily.loc[daily["hospitalised"].idxmax()]
    over = daily[(daily["day"] >= 5) & (daily["hospitalised"] > 10)]
    older = ages[ages["age_band"].str[0] >= "6"]
    slum = ages[ages["slum"]]
    for expected in (
        f"or {daily['new_infections'].sum():,}. The death toll is {daily['new_deaths'].sum()}.",
        f"hospital beds peaks at {fullest['hospitalised']} on {spelt(fullest['date'])}.",
        f"exceeds capacity on {len(over)} days, starting on {spelt(over['date'].iloc[0])}.",
        "stays within capacity while one is set",
        f"Reported cases total {daily['new_positives'].sum():,}, from {daily['new_tests'].sum():,}",
        f"60 and over are {older['people'].sum() / 3000:.1%} of the people",
        f"In slums {slum['infected'].sum() / slum['people'].sum():.1%} are infected",
        f"{daily['work_days_lost'].sum():,.0f} of work",
    ):
        assert expected in text


def test_an_ensemble_gives_its_range():
    infected = [managed(seed).daily["new_infections"].sum() for seed in (1, 2, 3)]
    spread = f"{sum(infected) / 3:,.0f} ({min(infected):,} to {max(infected):,} across runs)"
    assert spread in words(ensemble())
    runs = [managed(seed).daily for seed in (1, 2, 3)]
    peaks = [daily["date"][daily["hospitalised"].idxmax()] for daily in runs]
    assert f"between {spelt(min(peaks))[:-5]} and {spelt(max(peaks))}" in words(ensemble())


def test_a_run_that_ends_early_claims_no_peak():
    text = words(run(days=9))
    assert "the peak may lie beyond the run" in text
    assert "The totals are not final" in text
    assert "peaks at" not in text


def test_a_capacity_of_no_beds_is_exceeded():
    assert "exceeds capacity" in words(run(policies=[HospitalCapacity(beds=0, icu_beds=500)]))


def test_an_epidemic_that_never_starts_has_a_report(tmp_path):
    page = page_of(run(seeding={"exposed": 0}, days=3), tmp_path)
    assert "There are no new infections" in page
    assert not re.search(r"\bnan\b", re.sub(r'src="[^"]*"', "", page))


def test_the_page_holds_its_own_pictures(tmp_path):
    page = page_of(untested(), tmp_path)
    inside = {base64.b64decode(data) for data in re.findall(r'base64,([^"]*)', page)}
    assert inside == {path.read_bytes() for path in (tmp_path / "plots").iterdir()}
    assert len(inside) == 3
    assert "no reported cases" in page


def test_names_stay_text_and_warnings_are_listed(tmp_path):
    results = replace(
        managed(),
        map=managed().map.assign(ward_name="<u>ward</u>"),
        about=managed().about | {"warnings": ["Mind the <gap>."]},
    )
    page = page_of(results, tmp_path)
    assert not re.search("<script|<u>|<gap>", page)
    for text in (f"<h1>Smalltown: {AWKWARD}", "<td><u>ward</u>", "Mind the <gap>."):
        assert text in html.unescape(page)
    assert "In force 21 Mar 2020 to 31 Mar 2020. Households complying: 50%." in page


@pytest.mark.parametrize("made_up", [False, True])
def test_it_says_when_a_replica_or_schematic_map_was_used(tmp_path, made_up):
    city = City.generate(town_data(schematic=made_up), 500 if made_up else 8000)
    page = page_of(run(city=city, days=2), tmp_path)
    assert ("This is a replica of 500 people" in page) == made_up
    assert ("schematic" in page) == made_up


@pytest.mark.parametrize("seeds", [[7], [7, 3]])
def test_the_page_alone_repeats_the_run(tmp_path, monkeypatch, seeds):
    policies = [Lockdown(name=AWKWARD, start=6, compliance=0.4)]
    runs = [
        CityModel("mumbai", population=3000, rng=seed, days=15, policies=policies).run()
        for seed in seeds
    ]
    page = page_of(Results.combine(runs), tmp_path)
    commands, scenario = map(html.unescape, re.findall(r"<pre[^>]*>(.*?)</pre>", page, re.DOTALL))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "scenario.toml").write_text(scenario, encoding="utf-8")
    for command, first in zip(commands.splitlines(), runs, strict=True):
        arguments = [*shlex.split(command)[1:], "--no-report", "--overwrite"]
        assert CliRunner().invoke(main, arguments).exit_code == 0
        pd.testing.assert_frame_equal(Results.load("results").daily, first.daily)


def test_it_says_when_repeating_needs_the_users_code(tmp_path):
    class Mine(Policy):
        def adjust(self, contacts):
            contacts.scale(0.5)

    page = page_of(run(policies=[Mine()], days=2), tmp_path)
    assert "It needs your own code" in page
    assert "must first be put in a file" in page


def test_the_report_loads_neither_seaborn_nor_pyplot(tmp_path):
    script = (
        "import sys, covidabm; covidabm.CityModel(population=500, days=2).run().save('out');"
        "print({'seaborn', 'matplotlib.pyplot'} & set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, cwd=tmp_path
    )
    assert done.stdout.strip() == "set()", done.stderr
