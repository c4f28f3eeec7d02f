import gzip
import io
import tempfile
import zipfile

import pytest

from covidabm.viz.app.layout import Layout
from covidabm.viz.app.offer import Offer
from covidabm.viz.app.session import Session

SERIES = b"when,q7\n2020-02-29,5\n2020-03-01,7\n2020-03-02,8\n2020-03-04,20\n"


@pytest.fixture(scope="module")
def offer():
    return Offer(changes={"population": 1000, "days": 5})


@pytest.fixture
def session(offer):
    return Session(offer)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[[policy]]\ntype = "{code}:Mine"', "run no code"),
        ('policies = {{type = "{code}:Mine"}}', "run no code"),
        ('[[space]]\ntype = "{code}:Mine"', "run no code"),
        ('[[space]]\ntype = ["{code}:Mine"]', "run no code"),
        ('disease = "{code}:Mine"', "run no code"),
        ('disease.type = "{code}:Mine"', "run no code"),
        ('extends = "{folder}/base.toml"', "not a built-in scenario"),
        ('city = "{folder}"', "does not have"),
        ('city = "mumbai-real"', "does not have"),
        ('seeding.imports_file = "{folder}/base.toml"', "no other file"),
        ('age_mixing.school_file = "base.toml"', "no other file"),
        ('[[policy]]\ntype = "vaccination"\ndoses_file = "base.toml"', "no other file"),
        ("population = 2000000", "up to 1,000,000"),
        ("days = ", "not a scenario"),
        ("x = " + "[" * 5000, "not a scenario"),
        ("", "mine.toml"),
        ("#" * 1_000_001, "over 1 MB"),
    ],
    ids=lambda text: text[:30],
)
def test_a_scenario_runs_no_code_and_names_no_path(session, tmp_path, text, words):
    (code := tmp_path / "code.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    (tmp_path / "base.toml").write_text("days = 3")
    run, text = session.run, text.format(code=code.as_posix(), folder=tmp_path.as_posix())
    session.open_scenario("../mine.toml", text.encode())
    assert words in session.message
    assert session.run is run
    assert not (tmp_path / "ran").exists()


def test_a_scenario_may_extend_a_built_in_one_and_stays_on_offer(session):
    session.open_scenario("mine.toml", b'extends = "mumbai-lockdown"\npopulation = 900\ndays = 4')
    assert (session.message, session.model.city.name) == ("", "Mumbai")
    session.choose_scenario("no intervention")
    session.choose_scenario("mine.toml")
    assert (session.scenario.days, session.model.city.name) == (4, "Mumbai")


@pytest.mark.parametrize("contents", [SERIES, gzip.compress(SERIES)], ids=["plain", "packed"])
def test_reports_are_drawn_on_their_own_dates_once_their_columns_are_named(session, contents):
    session.open_reports("mine.csv", contents)
    assert session.message.startswith("mine.csv")
    assert tempfile.gettempdir() not in session.message
    session.reread_reports("", "date=when, deaths=q7")
    curves = Layout(session).sections()["reports"]["curves"]
    assert curves["dead"] == [7, 8, None, 20, None, None]
    assert curves["new_deaths"][:2] == [2, 1]


def test_reports_of_other_dates_say_why_nothing_is_drawn(session):
    session.open_reports("mine.csv", b"date,total deaths\n2021-01-01,4\n2021-01-02,6\n")
    assert "miss the run's" in Layout(session).sections()["reports"]["notes"][-1]


def test_a_workbook_is_limited_by_its_unpacked_size(session):
    with zipfile.ZipFile(
        packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as file:
        file.writestr("xl/sheet.xml", bytes(100_000_001))
    session.open_reports("big.xlsx", packed.getvalue())
    assert "too large unpacked" in session.message
