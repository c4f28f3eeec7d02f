import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner
from town_results import managed, untested

from covidabm import Comparison, regional
from covidabm.cli import main
from covidabm.experiments.sweeps import Sweep


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    untested().save("results", report=False)
    (tmp_path / "deaths.csv").write_text("date,deaths\n2020-04-01,1\n2020-04-02,30\n")
    (tmp_path / "cases.csv").write_text("date,cases\n2020-04-01,1\n2020-04-02,30\n")
    return tmp_path


def plot(words):
    return CliRunner().invoke(main, ["plot", *words.split()], catch_exceptions=False)


def test_by_default_it_draws_all_it_can_and_names_the_rest(folder):
    done = plot("results --format svg")
    names = {path.stem for path in (folder / "plots").glob("*.svg")}
    assert len(names) == 17
    assert "cases" not in names
    assert "Left out cases. Nobody was tested" in done.output


def test_observed_counts_reach_the_plot(folder):
    done = plot("results cumulative-deaths --observed deaths.csv --out one.svg")
    assert "Warning: Observed counts" in done.output
    assert "Observed" in (folder / "one.svg").read_text(encoding="utf-8")


def test_it_makes_the_report_that_a_run_skipped(folder):
    assert "already exists" in plot("results report --out results").output
    assert plot("results report --out results --overwrite").exit_code == 0
    assert (folder / "results" / "report.html").exists()
    assert (folder / "results" / "daily.csv").exists()


def test_a_place_and_a_column_are_chosen_and_said(folder):
    rows = "when,town,zgony\n2020-03-05,Ash,1\n2020-03-05,Elm,7\n2020-03-06,Elm,9\n"
    (folder / "towns.csv").write_text(rows)
    assert "--place Ash" in plot("results deaths --observed towns.csv").output
    done = plot("results deaths --observed towns.csv --place elm --column deaths=zgony --out t.svg")
    assert "rows where 'town' is 'Elm'; dates from 'when'; deaths from 'zgony'" in done.output
    assert "Observed" in (folder / "t.svg").read_text(encoding="utf-8")


def test_a_map_takes_a_measure_and_a_day(folder):
    plot("results map --measure icu --day 31 --out map.svg")
    assert "ICU beds needed on 1 Apr 2020" in (folder / "map.svg").read_text(encoding="utf-8")


def drawn(words):
    done = plot(f"{words} --out one.svg --overwrite")
    assert done.exit_code == 0, done.output
    return Path("one.svg").read_text(encoding="utf-8")


def test_any_daily_column_is_a_kind():
    assert "log scale" in drawn("results new_symptomatic --log")


def test_a_regional_run_takes_the_same_flags():
    regional.run("kerala", {"days": 40}).save("kerala", report=False)
    assert "Observed" in drawn("kerala cumulative-cases --observed cases.csv")
    assert "Infectious on 21 Mar 2020" in drawn("kerala map --measure infectious --day 20")
    assert "does not count deaths" in plot("kerala --observed deaths.csv").output
    assert "cannot show 'icu'" in plot("kerala map --measure icu").output
    assert "no plot 'slums'" in plot("kerala slums").output


def test_a_map_flag_is_refused_where_there_can_be_no_map():
    regional.run("india-ages", {"days": 40}).save("ages", report=False)
    assert "Error: The ages model has no places" in plot("ages --day 3").output
    assert not Path("plots").exists()


def test_a_comparison_is_redrawn_from_its_folder():
    Comparison({"calm": untested(), "tracing": managed()}).save("both", report=False)
    picture = drawn("both cases --observed cases.csv")
    assert "tracing" in picture
    assert "Observed" in picture
    assert "compared with calm" in drawn("both cost-benefit")
    assert "--day is for maps" in plot("both --day 3").output
    shutil.rmtree("both/arms/2-tracing")
    assert "no results numbered 2" in plot("both").output


def test_a_sweep_is_redrawn_from_its_folder():
    Sweep([{"seed": 1}, {"seed": 2}], [untested(1), untested(2)]).save("swept", report=False)
    assert "seed = 2" in drawn("swept cumulative-admissions")


def test_a_regional_comparison_gets_the_same_report_later():
    regional.compare(["kerala", "kerala-lockdown"], {"days": 40}).save("both")
    assert plot("both report --out later").exit_code == 0
    assert Path("later/report.html").read_bytes() == Path("both/report.html").read_bytes()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("nowhere", "does not hold whole covidabm results"),
        ("results death", "Did you mean 'deaths'"),
        ("results beds cases", "Nobody was tested"),
        ("results beds icu --out one.png", "one plot"),
        ("results animation --out one.png", ".gif"),
        ("results beds --measure icu", "--measure is for"),
        ("results beds --place Elm", "without --observed"),
        ("results --observed deaths.csv --column deaths", "needs ROLE=HEADING"),
        ("results map --log", "--log is for"),
        ("results beds --day 3", "--day is for"),
        ("results beds --observed deaths.csv", "only on: overview, deaths"),
        ("results --observed cases.csv", "Nobody was tested"),
    ],
)
def test_a_mistake_gets_one_line_and_writes_nothing(folder, words, message):
    before = set(folder.iterdir())
    done = plot(words)
    assert done.exit_code == 1
    assert message in done.output
    assert len(done.output.splitlines()) == 1
    assert set(folder.iterdir()) == before
