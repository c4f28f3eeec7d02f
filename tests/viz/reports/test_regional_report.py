import pytest
from click.testing import CliRunner

from covidabm import regional
from covidabm.cli import main


@pytest.mark.parametrize(
    ("name", "plots"),
    [
        ("india-air-ban", {"epidemic", "places", "map", "peaks"}),
        ("kerala-combined", {"epidemic", "places", "map", "peaks"}),
        ("india-ages-4a", {"epidemic", "ages"}),
    ],
)
def test_the_command_writes_a_report_and_a_scenario_that_repeats_it(tmp_path, name, plots):
    first, again = tmp_path / "first", tmp_path / "again"
    ran = CliRunner().invoke(main, ["run", name, "--out", str(first)])
    assert "illustrative" in ran.output
    page = (first / "report.html").read_text(encoding="utf-8")
    assert "illustrative" in page
    assert f"{regional.RegionalResults.load(first).summary['headline']['infected']:,.0f}" in page
    assert {path.stem for path in (first / "plots").iterdir()} == plots
    arguments = ["run", str(first / "scenario.toml"), "--out", str(again), "--no-report"]
    CliRunner().invoke(main, arguments)
    assert (again / "daily.csv").read_bytes() == (first / "daily.csv").read_bytes()


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
def test_a_users_text_stays_text_even_in_a_run_with_no_outbreak(tmp_path):
    name = "=<b>$x^$</b>"
    (tmp_path / "local-bodies.csv").write_text(
        f"name,district,population,latitude,longitude\n{name},{name},100,10,76\n"
    )
    scenario = regional.GravityScenario(name=name, data_folder=tmp_path, seeds={name: 0}, days=1)
    regional.run(scenario).save(tmp_path / "run")
    regional.compare([scenario, scenario]).save(tmp_path / "both")
    for folder in ("run", "both"):
        page = (tmp_path / folder / "report.html").read_text(encoding="utf-8")
        assert "=&lt;b&gt;" in page
        assert name not in page
    assert f"'{name}" in (tmp_path / "run" / "totals.csv").read_text("utf-8")
    assert list(regional.RegionalResults.load(tmp_path / "run").totals["region"]) == [name]


@pytest.mark.parametrize("name", ["kerala-lockdown", "india-ages"])
def test_a_run_that_has_not_peaked_gets_words_and_no_empty_column_or_map(tmp_path, name):
    regional.run(name).save(tmp_path / "run")
    page = (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    assert "None has passed its peak" in page
    assert "Peak day" not in page
    assert not (tmp_path / "run" / "plots" / "peaks.png").exists()


def test_tiny_shares_are_given_per_100_000(tmp_path):
    results = regional.run("india-ages-6c")
    results.save(tmp_path / "run")
    page = (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    assert "Infected per 100,000" in page
    assert f">{1e5 * results.totals['infected_share'][0]:.3g}<" in page
