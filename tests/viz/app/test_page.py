"""The real page, in Chromium."""

import http.client
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from browser_page import PATIENCE_MS, Tab, chromium, find_chromium, serving

from covidabm import CityModel
from covidabm.viz.app.server import offline_assets

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=PATIENCE_MS)
EXAMPLE = Path(__file__).parents[3] / "examples" / "browser_policy.py"
SERVE = ("-m", "covidabm", "serve", "--port", 0)
PEOPLE, DAYS = 20_000, 600


@pytest.fixture(scope="module")
def browser():
    if not find_chromium():
        pytest.skip("Chromium is neither on PATH nor in COVIDABM_CHROMIUM")
    if not offline_assets():
        pytest.skip("the page's scripts are missing: install the offline extra")
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def address(browser):
    with serving(*SERVE, "--population", PEOPLE, "--days", DAYS) as (_, address):
        yield address


@pytest.fixture
def context(browser):
    with browser.new_context(viewport={"width": 1440, "height": 1000}) as context:
        yield context


@pytest.fixture
def tab(context, address):
    tab = Tab(context, address)
    yield tab
    assert tab.blocked == [], "the page must ask nothing of any other host"


def play_to(tab, day):
    """Let the run end on that day, so that the test does not depend on how fast it plays."""
    tab.type("Days to run", str(day))
    expect(tab.page.locator(".cv-headline")).to_contain_text(f"of {day}:")
    tab.press("▶")
    tab.wait_for_day(day)


def run(scenario, folder):
    command = [sys.executable, "-m", "covidabm", "run", scenario, "--out", folder, "--no-report"]
    subprocess.run(command, check=True, capture_output=True, timeout=120)
    return pd.read_csv(folder / "daily.csv")


def height_of_last_point(line):
    return -float(line.get_attribute("d").split()[-1])


def test_lockdown_bends_the_curve_and_the_download_repeats_it(tab, tmp_path):
    tab.choose("Speed", "Fast")
    play_to(tab, 30)
    unchecked = CityModel(population=PEOPLE, rng=1).run(30).daily["cumulative_infections"].iloc[-1]
    assert tab.figure("infected") == unchecked
    tab.reset()

    tab.choose("Speed", "Slow")
    tab.press("▶")
    tab.wait_for_day(2, or_later=True)
    tab.switch("Lockdown")
    tab.choose("Speed", "Fast")
    tab.wait_for_day(30)
    curves = tab.page.locator("[data-chart=new_infections]")
    expect(curves.locator(".cv-period")).to_have_count(1)
    now, before = (height_of_last_point(curves.locator(f".cv-{n}")) for n in ("now", "earlier"))
    assert now < before
    assert tab.figure("infected") < unchecked

    play_to(tab, 31)
    tab.policy("Lockdown").locator(".v-slider").click()
    expect(tab.policy("Lockdown")).to_contain_text(re.compile(r"Compliance (49|50|51)%"))
    play_to(tab, 35)
    scenario = tab.download("Scenario", tmp_path)
    results = zipfile.ZipFile(tab.download("Results", tmp_path))
    repeated = run(scenario, tmp_path / "again")
    assert "[policy.compliance]" in scenario.read_text(encoding="utf-8")
    assert repeated["cumulative_infections"].iloc[-1] == tab.figure("infected")
    pd.testing.assert_frame_equal(repeated, pd.read_csv(results.open("daily.csv")))
    assert "report.html" in results.namelist()

    tab.reset()
    expect(tab.policy("Lockdown").get_by_role("switch")).not_to_be_checked()
    expect(tab.page.locator(".cv-notes")).to_contain_text("previous run (Lockdown; random seed 1)")
    expect(tab.page.locator(".cv-pace")).to_contain_text("belong to no city")


def test_pause_stops_and_a_reset_in_play_stays_on_day_0(tab):
    tab.press("▶")
    tab.wait_for_day(2, or_later=True)
    tab.press("❚❚")
    expect(tab.page.get_by_role("button", name="Step")).to_be_enabled()
    paused = tab.figure("day")
    tab.page.wait_for_timeout(1500)
    assert tab.figure("day") <= paused + 1, "only the day in progress may still end"
    tab.press("▶")
    tab.wait_for_day(paused + 2, or_later=True)
    tab.reset()
    tab.page.wait_for_timeout(1000)
    assert tab.figure("day") == 0
    tab.step()


def test_two_tabs_do_not_share_a_model(tab, context, address):
    tab.switch("Masks")
    tab.step()
    tab.step()
    other = Tab(context, address)
    other.step()
    assert (tab.figure("day"), other.figure("day")) == (2, 1)
    expect(tab.policy("Masks").get_by_role("switch")).to_be_checked()
    expect(other.policy("Masks").get_by_role("switch")).not_to_be_checked()


def test_a_bad_value_shows_a_message_as_text_and_the_page_lives_on(tab):
    tab.step()
    tab.type("People", "<i>many</i>")
    expect(tab.page.locator(".cv-message")).to_contain_text("whole number, not '<i>many</i>'")
    expect(tab.page.get_by_label("People")).to_have_value("20,000")
    tab.press("Settings of Case isolation")
    tab.type("Days", "-3", within=tab.policy("Case isolation"))
    expect(tab.page.locator(".cv-message")).to_contain_text("days must be greater than 0")
    tab.step()


def test_city_scenario_and_measure_can_be_picked(tab):
    tab.choose("City", "Mumbai")
    expect(tab.page.locator(".cv-wards path")).to_have_count(24)
    expect(tab.page.locator(".cv-notes")).to_contain_text(re.compile("replica.*schematic"))
    tab.choose("Colour the map by", "Deaths so far")
    expect(tab.page.locator(".cv-wards title").filter(has_text=": 0.0 per")).to_have_count(24)
    tab.choose("Scenario", "bengaluru-scenario-1")
    expect(tab.page.locator(".cv-wards path")).to_have_count(198)
    expect(tab.page.locator(".cv-side input:checked")).not_to_have_count(0)
    tab.press("More policies")
    expect(tab.policy("Vaccination")).to_be_visible()


def test_a_users_script_gets_controls_and_results_that_repeat(context, tmp_path):
    script = tmp_path / "shield.py"
    text = EXAMPLE.read_text(encoding="utf-8")
    script.write_text(text.replace("serve(", "serve(port=0, population=5000, "), encoding="utf-8")
    with serving(script) as (_, address):
        tab = Tab(context, address)
        tab.press("Settings of Shield elderly")
        tab.type("From age", "20")
        tab.switch("Shield elderly")
        expect(tab.policy("Shield elderly")).to_contain_text("Contact kept 25%")
        play_to(tab, 8)
        expect(tab.page.locator(".cv-notes")).to_contain_text("keep shield.py beside it")
        zipfile.ZipFile(tab.download("Results", tmp_path)).extractall(tmp_path / "sent")
    script.unlink()
    assert "from_age = 20" in (tmp_path / "sent" / "scenario.toml").read_text(encoding="utf-8")
    repeated = run(tmp_path / "sent" / "scenario.toml", tmp_path / "again")
    pd.testing.assert_frame_equal(repeated, pd.read_csv(tmp_path / "sent" / "daily.csv"))


def test_without_the_scripts_the_page_says_what_to_do(context, tmp_path):
    no_assets = {"SOLARA_ASSETS_PROXY_CACHE_DIR": str(tmp_path)}
    with serving(*SERVE, "--population", 2000, env=no_assets) as (_, address):
        tab = Tab(context, address, wait=False)
        expect(tab.page.get_by_text("To work without the internet")).to_be_visible()
    assert tab.blocked
    assert all(url.startswith("https://cdn.jsdelivr.net/npm/") for url in tab.blocked)


@pytest.mark.parametrize(
    ("headers", "status"),
    [({}, 200), ({"Host": "other.invalid"}, 403), ({"Origin": "http://other.invalid"}, 403)],
)
def test_the_server_answers_only_its_own_page(address, headers, status):
    connection = http.client.HTTPConnection(address.removeprefix("http://"), timeout=60)
    connection.request("GET", "/", headers=headers)
    assert connection.getresponse().status == status
    connection.close()
