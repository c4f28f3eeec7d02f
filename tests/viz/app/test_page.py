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
from city_folders import NAMES, make_folder

from covidabm import CityModel, Scenario
from covidabm.viz.app.server import offline_assets

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=PATIENCE_MS)
EXAMPLE = Path(__file__).parents[3] / "examples" / "browser_policy.py"
SERVE = ("-m", "covidabm", "serve", "--port", 0)
PEOPLE, FULL_SIZE, DAYS = 3000, 10_000, 30
pytestmark = pytest.mark.filterwarnings("ignore::covidabm.CovidabmWarning")


@pytest.fixture(scope="module")
def browser():
    if not find_chromium():
        pytest.skip("Chromium is neither on PATH nor in COVIDABM_CHROMIUM")
    if not offline_assets():
        pytest.skip("the page's scripts are missing: install the offline extra")
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def address(browser, tmp_path_factory):
    """A user's script, with a policy and a town of their own."""
    folder = tmp_path_factory.mktemp("page")
    town = str(make_folder(folder / "town"))
    settings = f"serve(port=0, city={town!r}, population={PEOPLE}, days={DAYS}, "
    text = EXAMPLE.read_text(encoding="utf-8").replace("serve(", settings)
    (folder / "shield.py").write_text(text, encoding="utf-8")
    with serving(folder / "shield.py") as (_, address):
        yield address


@pytest.fixture(scope="module")
def context(browser):
    with browser.new_context(viewport={"width": 1366, "height": 768}) as context:
        yield context


@pytest.fixture
def tab(context, address):
    tab = Tab(context, address)
    tab.choose("Speed", "Fast")
    yield tab
    tab.page.close()
    assert tab.blocked == [], "the page must ask nothing of any other host"
    assert tab.errors == []


def play(tab, last=DAYS):
    tab.press("▶")
    tab.wait_for_day(last)


def rewind(tab, day):
    tab.page.get_by_label("Day shown").fill(str(day))
    tab.press(f"Rewind to day {day}")
    expect(tab.page.locator("[data-row=own]")).to_contain_text("So far")


def message(tab):
    return tab.page.get_by_role("alert")


def daily(scenario, **changes):
    return CityModel(settings=Scenario.load(scenario), **changes).run().daily


def test_plans_are_kept_rewound_and_set_side_by_side(tab, tmp_path):
    tab.choose("Runs of each plan", "3")
    nothing, scenario = tab.keep("Nothing"), tab.download("Scenario", tmp_path / "before")
    play(tab)
    rewind(tab, 5)
    tab.open("Policies")
    tab.switch("Lockdown")
    locked = tab.keep("Early lockdown")
    play(tab)
    now, before = (tab.curve("new_infections", n, DAYS + 1) for n in ("This run", "Previous run"))
    assert now[:6] == before[:6]
    assert sum(now[6:]) < sum(before[6:])

    peaks = [
        [daily(file, rng=seed, city_seed=1)["hospitalised"].max() for seed in (1, 2, 3)]
        for file in (scenario, tab.download("Scenario", tmp_path / "after"))
    ]
    for plan, own in zip((nothing, locked), peaks, strict=True):
        expect(plan).to_contain_text("3 runs")
        expected = rf"^\s*{sum(own) / 3:.0f}\s*{min(own):.0f} to {max(own):.0f}"
        expect(plan.locator("[data-figure=peak_beds]")).to_have_text(re.compile(expected))
    saved = f"{(sum(peaks[0]) - sum(peaks[1])) / 3:.0f} ("
    expect(locked.locator("[data-figure=peak_beds]")).to_contain_text(f"−{saved}")
    assert max(tab.curve("hospitalised", "Nothing", DAYS + 1)) <= max(peaks[0]) + 0.001
    locked.get_by_text("Compare against this").click()
    expect(nothing.locator("[data-figure=peak_beds]")).to_contain_text(f"+{saved}")

    tab.type("Name of the plan", "<b>None</b>", within=nothing)
    expect(tab.page.locator(".cv-key")).to_contain_text("<b>None</b>")
    tab.reset()
    locked.get_by_text("Open").click()
    tab.wait_for_day(5)
    tab.open("Policies")
    expect(tab.policy("Lockdown")).to_contain_text("from 7 Mar")
    locked.get_by_text("Remove").click()
    expect(tab.page.locator("[data-plan]")).to_have_count(1)


def test_the_full_size_check_outlives_a_reload_and_can_be_cancelled(tab, tmp_path):
    tab.switch("Shield elderly")
    scenario = tab.download("Scenario", tmp_path)
    tab.choose("Runs of each plan", "1")
    tab.keep("Shielding")
    tab.step()
    tab.press("Check at full size")
    expect(tab.page.get_by_role("progressbar", name="Check at full size")).to_be_visible()
    tab.page.reload()
    tab.wait_for_day(1)
    expect(tab.policy("Shield elderly").get_by_role("switch")).to_be_checked()
    tab.step()
    (tmp_path / "shield.py").write_text(EXAMPLE.read_text(encoding="utf-8"), encoding="utf-8")
    whole = daily(scenario, population=FULL_SIZE)["hospitalised"]
    assert tab.curve("hospitalised", "Full size", DAYS + 1) == pytest.approx(list(whole))
    expect(tab.page.locator("[data-row=full]")).to_contain_text("Full size")
    tab.switch("Masks")
    expect(tab.page.locator(".cv-check")).to_contain_text("of an earlier plan (Shielding)")

    tab.press("Check at full size")
    tab.press("Cancel the check")
    expect(tab.page.locator(".cv-check")).to_have_count(0)


def test_charts_and_the_map_can_be_explored(tab):
    page, scale = tab.page, tab.page.locator(".cv-scale").inner_text()
    play(tab)
    values, plot = tab.curve("new_infections", "This run", DAYS + 1), page.locator(".cv-plot").first
    assert page.locator(".cv-scale").inner_text() == scale
    box = plot.locator(".nsewdrag").bounding_box()

    def point(day):
        page.mouse.move(box["x"] + box["width"] * day / DAYS, box["y"] + 40, steps=3)

    point(10)
    expect(plot.locator(".hoverlayer")).to_contain_text(
        re.compile(f"11 Mar 2020.*{values[10]:.0f}")
    )
    page.mouse.down()
    point(20)
    page.mouse.up()
    page.wait_for_function(
        "document.querySelector('[data-chart=dead] .cv-plot').layout.xaxis.range[0] > '2020-03-10'"
    )
    tab.press("Show all days")
    tab.switch("Log scale")
    page.wait_for_function("document.querySelector('.cv-plot').layout.yaxis.type === 'log'")

    page.get_by_label("Day shown").fill("0")
    tab.wait_for_day(0)
    page.get_by_role("switch", name="Masks", exact=True).click()
    expect(message(tab)).to_contain_text(f"Day 0 is shown, but the run has reached day {DAYS}")
    expect(tab.policy("Masks").get_by_role("switch")).not_to_be_checked()
    tab.choose("Colour the map by", "Deaths so far")
    expect(page.locator(".cv-wards path[fill='#f0f3f6']")).to_have_count(4)
    tab.press(f"Back to day {DAYS}")
    tab.wait_for_day(DAYS)
    assert sorted(page.locator(".cv-labels span").all_inner_texts()) == sorted(NAMES)
    by_ward = []
    for area, name in enumerate(NAMES):
        page.click(f"[data-area='{area}']")
        expect(page.locator(".cv-tip")).to_contain_text(name)
        by_ward.append(tab.curve("new_infections", name, DAYS + 1)[1:])
    assert list(map(sum, zip(*by_ward, strict=True))) == pytest.approx(values[1:], abs=0.01)


def test_what_is_set_by_hand_is_downloaded_repeated_and_opened_again(tab, tmp_path):
    page, lockdown = tab.page, tab.policy("Lockdown")
    tab.press("Settings of Shield elderly")
    tab.type("From age", "20")
    tab.switch("Shield elderly")
    tab.step()
    tab.switch("Lockdown")
    expect(lockdown).to_contain_text(re.compile("On: schools close.*Default: 100%", re.S))
    lockdown.get_by_text("Pick on the map").click()
    for area in (0, 1, 2, 1):
        page.click(f"[data-area='{area}']")
    tab.press("Aim at 2 wards")
    expect(lockdown).to_contain_text("Fort, Market")
    tab.step()
    tab.type("Compliance", "50%", within=lockdown)
    expect(lockdown.get_by_role("slider")).to_have_value("50")

    tab.open("Disease")
    tab.choose("Vaccine", "covishield")
    expect(page.get_by_label("Protection after each dose")).to_be_visible()
    tab.switch("Vaccination")
    tab.press("Add Delta")
    tab.wait_for_day(0)
    tab.type("Imported infections", "5")
    tab.switch("Immunity wanes")
    play(tab)
    assert tab.curve("variants", "delta", DAYS + 1)[-1] > 50
    expect(page.locator(".cv-notes")).to_contain_text("keep shield.py beside it")

    scenario, sent = tab.download("Scenario", tmp_path), tmp_path / "sent"
    zipfile.ZipFile(tab.download("Results", tmp_path)).extractall(sent)
    text = scenario.read_text(encoding="utf-8")
    assert all(part in text for part in ("from_age = 20", "2020-03-04 = 0.5", "covishield"))
    scenario.replace(scenario := sent / "saved.toml")
    command = [sys.executable, "-m", "covidabm", "run", scenario, "--out", tmp_path / "again"]
    subprocess.run([*command, "--no-report"], check=True, capture_output=True, timeout=120)
    repeated = pd.read_csv(tmp_path / "again" / "daily.csv")
    pd.testing.assert_frame_equal(repeated, pd.read_csv(sent / "daily.csv"))
    assert (sent / "report.html").is_file()

    tab.reset()
    tab.upload("Choose a scenario", scenario)
    expect(page.locator(".cv-scenario")).to_contain_text("aved.toml")
    play(tab)
    assert tab.curve("new_infections", "This run", DAYS + 1)[1:] == [
        *repeated["new_infections"][1:]
    ]


def test_reports_are_drawn_and_bad_files_refused(tab, tmp_path):
    rows = (f"2020-03-{d:02},{p},{k * d * d}" for d in range(1, 9) for k, p in enumerate("AB", 1))
    (file := tmp_path / "deaths.csv").write_text("\n".join(["date,district,total deaths", *rows]))
    tab.upload("Choose a table", file)
    expect(message(tab)).to_contain_text(re.compile(r"^\s*deaths.csv.*Place", re.S))
    tab.type("Place", "B")
    assert tab.curve("dead", "Reported", DAYS + 1)[:9] == [2 * d * d for d in range(1, 9)] + [None]

    (file := tmp_path / "other.toml").write_text('[[policy]]\ntype = "mine:Policy"')
    tab.upload("Choose a scenario", file)
    expect(message(tab)).to_contain_text("may run no code")
    file.write_text("#" * 1_000_001)
    tab.upload("Choose a scenario", file)
    expect(message(tab)).to_contain_text("other.toml is over 1 MB")


def test_the_player_pauses_resets_on_any_day_and_is_one_tabs_own(tab, context, address):
    for _ in range(2):
        tab.reset()
        tab.page.wait_for_timeout(300)
    tab.choose("Speed", "Slow")
    tab.press("▶")
    tab.wait_for_day(1, or_later=True)
    tab.press("❚❚")
    expect(tab.page.get_by_role("button", name="Step")).to_be_enabled()
    paused, other = tab.figure("day"), Tab(context, address)
    other.page.close()
    assert tab.figure("day") <= paused + 2, "only the day in progress may still end"
    tab.press("▶")
    tab.wait_for_day(paused + 3, or_later=True)
    tab.reset()
    tab.page.wait_for_timeout(700)
    assert tab.figure("day") == 0
    tab.step()


def test_city_and_scenario_can_be_picked_and_a_bad_value_changes_nothing(tab):
    tab.open("City")
    tab.type("People", "<i>many</i>")
    expect(message(tab)).to_contain_text("whole number, not '<i>many</i>'")
    expect(tab.page.get_by_label("People", exact=True)).to_have_value("3,000")
    expect(tab.page.locator(".cv-standing")).to_contain_text("city's 10,000")
    tab.switch("Stand for the city")
    tab.page.locator(".cv-replica").get_by_text("Stand for the city").click()
    expect(tab.page.locator(".cv-standing")).to_be_visible()
    tab.choose("City", "Mumbai")
    expect(tab.page.locator(".cv-wards path")).to_have_count(24)
    tab.page.click(".cv-scenario")
    tab.page.get_by_label("Search the scenarios").fill("phased opening")
    tab.page.get_by_text("Bengaluru in 2020: lockdown, a phased opening").first.click()
    expect(tab.page.locator(".cv-wards path")).to_have_count(198)
    tab.choose("City", "Mumbai")
    expect(tab.page.locator(".cv-moved")).to_contain_text("Moved to Mumbai")
    tab.open("Policies")
    expect(tab.page.locator(".cv-side [aria-checked=true]")).not_to_have_count(0)
    tab.press("More policies")
    expect(tab.policy("Trains")).to_contain_text("On: trains stop")


def test_nothing_is_cut_off_on_a_laptop_or_a_phone(tab):
    tab.choose("Runs of each plan", "1")
    plan = tab.keep("A plan with a rather long name, to take up room")
    play(tab)
    expect(plan).to_contain_text("1 run")
    tab.page.evaluate("scrollTo(0, 0)")
    expect(tab.page.locator(".cv-first")).to_be_in_viewport(ratio=1)
    for width, height in ((1366, 768), (820, 1100), (360, 740)):
        tab.page.set_viewport_size({"width": width, "height": height})
        for card in tab.page.locator(".cv-card").all():
            card.evaluate("card => card.scrollIntoView({block: 'center'})")
            expect(card).to_be_in_viewport(ratio=0.99)
        tab.page.wait_for_function(
            """() => [document.documentElement, ...document.querySelectorAll('.cv-card, .cv-top')]
                .every((box) => box.scrollWidth <= box.clientWidth)"""
        )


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
