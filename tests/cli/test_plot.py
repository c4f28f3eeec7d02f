import pytest
from click.testing import CliRunner
from town_results import untested

from covidabm.cli import main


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
