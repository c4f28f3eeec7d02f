"""`covidabm forecast`."""

from pathlib import Path
from typing import Any

import click

from covidabm.basics.errors import InputError
from covidabm.cli.destination import Destination
from covidabm.cli.observed import columns_from, observed_options
from covidabm.cli.options import (
    city_option,
    from_option,
    output_options,
    overrides_from,
    population_option,
    runs_option,
    seed_option,
    set_option,
    worker_options,
)
from covidabm.cli.values import NUMBER, PATH, TEXT, WHOLE
from covidabm.files.folders import RUNS

_SETTINGS = ("city", "population", "runs", "seed")


@click.command("forecast")
@click.argument("scenario", type=TEXT, required=False)
@observed_options("Reported cases or deaths, with doses and beds in use if it has them.")
@city_option
@click.option("--until", type=TEXT, metavar="DATE", help="Use only the rows up to this date.")
@click.option("--weeks", type=WHOLE, default=4, help="Weeks ahead.  [default: 4]")
@click.option(
    "--backtest",
    type=TEXT,
    metavar="FIRST:LAST",
    help="Forecast from FIRST and every seventh day to LAST, and score the forecasts.",
)
@from_option("Go on from the forecast in this folder, with its settings and beds.")
@click.option("--occupancy", type=PATH, metavar="FILE", help="Beds in use, from another file.")
@click.option("--serosurveys", type=PATH, metavar="FILE", help="Shares found with antibodies.")
@click.option("--ward-cases", type=PATH, metavar="FILE", help="Total cases, a column a ward.")
@click.option("--beds", type=NUMBER, metavar="N", help="The city's hospital beds, with its ICUs.")
@click.option("--icu-beds", type=NUMBER, metavar="N", help="The city's ICU beds.")
@population_option("20000")
@runs_option("Runs in the ensemble.  [default: 12]")
@seed_option
@set_option
@worker_options
@output_options
def command(
    scenario: str | None,
    observed: Path | None,
    columns: tuple[str, ...],
    backtest: str | None,
    assignments: tuple[str, ...],
    out: Path | None,
    overwrite: bool,
    report: bool,
    **options: Any,
) -> None:
    """Follow a city's reports to today, and forecast cases, deaths and beds.

    SCENARIO adds the policies and variants that are known. Use --set reporting.deaths_reported=0.9
    and the like for what is known of the reports.

    \b
      covidabm forecast --observed mumbai.csv --city mumbai --out this-week
      covidabm compare none close-schools.toml --from this-week
    """
    if observed is None:
        raise InputError("A forecast needs --observed FILE, a table of reported cases or deaths.")
    settings = overrides_from(assignments, **{name: options.pop(name) for name in _SETTINGS})
    of_reports = [key for key in settings if key.startswith("reporting.")]
    reporting = {key.partition(".")[2]: settings.pop(key) for key in of_reports}
    for key in settings.keys() & {
        *options,
        "scenario",
        "observed",
        "reporting",
        "keep",
        "progress",
    }:
        raise InputError(f"{key} is not a setting for --set. See covidabm forecast --help.")

    from covidabm import forecast

    destination = Destination(out, overwrite, report, stem="forecast")
    with destination.keeping_runs("backtest" if backtest else "forecast") as folder:
        found = forecast(
            scenario,
            observed=observed,
            columns=columns_from(columns),
            backtest=tuple(backtest.split(":")) if backtest else None,  # type: ignore[arg-type]
            reporting=reporting,
            keep=folder.path / RUNS,
            progress=True,
            **options,
            **settings,
        )
        destination.save(found, folder)

        from covidabm.experiments.forecasting.following import discard

        discard(folder.path / RUNS)
    click.echo(found._outlook.trend.reports.reading)
    destination.announce(found, folder)
