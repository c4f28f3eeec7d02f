"""`covidabm run`."""

from pathlib import Path
from typing import Any

import click

from covidabm.cli.options import output_folder, output_options, overrides_from, scenario_options
from covidabm.scenarios.source import read_scenario


@click.command("run")
@click.argument("scenario", required=False)
@scenario_options
@output_options
def command(
    scenario: str | None, out: Path | None, overwrite: bool, report: bool, **flags: Any
) -> None:
    """Run a SCENARIO: a built-in name or a TOML file. Without one, there is no intervention."""
    table = read_scenario(scenario, overrides_from(**flags))
    folder = output_folder(out, overwrite)
    run = _run_city if table.get("model", "city") == "city" else _run_regional
    results = run(table, scenario or "settings")
    results.save(folder, overwrite=overwrite, report=report)
    click.echo(results.describe())
    for caveat in getattr(results, "caveats", ()):
        click.echo(f"Note: {caveat}")
    click.echo(f"Results are in {folder}" + (f"; open {folder / 'report.html'}" if report else ""))


def _run_city(table: dict[str, Any], source: str) -> Any:
    from tqdm import tqdm

    from covidabm import CityModel, Scenario

    scenario = Scenario.from_table({"seed": 1} | table, source)
    model = CityModel(settings=scenario)
    with tqdm(total=scenario.days, unit="day", leave=False, disable=None) as bar:
        return model.run(each_day=lambda _: bar.update())


def _run_regional(table: dict[str, Any], source: str) -> Any:
    from covidabm import regional

    return regional.run(regional.load_scenario(table, source))
