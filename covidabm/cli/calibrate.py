"""`covidabm calibrate`."""

import warnings
from pathlib import Path
from typing import Any

import click

from covidabm.cli.options import PEOPLE, output_folder, output_options, overrides_from
from covidabm.errors import InputError


@click.command("calibrate")
@click.argument("scenario", required=False)
@click.option("--observed", type=Path, metavar="FILE", help="Reported deaths or cases, by date.")
@click.option("--since", metavar="DATE", help="The first observed date to use.")
@click.option("--until", metavar="DATE", help="The last observed date to use.")
@click.option("--slope", type=float, metavar="M", help="Aim at this growth of log deaths a day.")
@click.option(
    "--deaths", metavar="LOW:HIGH", help="Totals to take a slope over.  [default: 10:200]"
)
@click.option(
    "--subnetworks", is_flag=True, default=None, help="Add them, at 9 times their parents."
)
@click.option("--school-ratio", type=float, metavar="X", help="School rate / work's.  [default: 2]")
@click.option("--tolerance", type=float, metavar="X", help="For slope and shares.  [default: 0.01]")
@click.option("--max-steps", type=int, metavar="N", help="When to give up.  [default: 15]")
@click.option("--city", metavar="NAME|FOLDER|FILE", help="bengaluru, mumbai, or your own.")
@click.option("--population", type=PEOPLE, help="People to simulate.  [default: 1000000]")
@click.option("--runs", type=int, metavar="K", help="Runs a step.  [default: 6 or more]")
@click.option("--seed", type=int, metavar="S", help="Random seed.  [default: 1]")
@click.option("--set", "assignments", multiple=True, metavar="KEY=VALUE", help="Change a setting.")
@click.option("--workers", type=int, metavar="N", help="Processes to use on this machine.")
@click.option("--scheduler", metavar="ADDRESS", help="Use this Dask cluster.")
@output_options
def command(
    scenario: str | None,
    city: str | None,
    assignments: tuple[str, ...],
    out: Path | None,
    overwrite: bool,
    report: bool,
    **flags: Any,
) -> None:
    """Find a SCENARIO's transmission rates and start date from observed deaths."""
    from covidabm import Scenario
    from covidabm.calibration import calibrate

    options = {name: value for name, value in flags.items() if value is not None}
    given = Scenario.load(scenario, overrides_from(assignments, city=city))
    folder = output_folder(out, overwrite, "calibration")
    if "deaths" in options:
        options["deaths"] = _range(options["deaths"], "--deaths 10:200")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Not calibrated")
        found = calibrate(given, progress=True, **options)
    found.save(folder, overwrite=overwrite, report=report)
    click.echo(found.describe())
    if not found.converged:
        raise click.ClickException(
            f"The calibration did not converge, so no scenario was written. See {folder}; then "
            "try more --max-steps or --runs, or a larger --population."
        )
    click.echo(f"Results are in {folder}. Use them with: covidabm run {folder / 'scenario.toml'}")


def _range(text: str, example: str) -> tuple[str, str]:
    low, colon, high = text.partition(":")
    if not (low and colon and high):
        raise InputError(f"'{text}' must be LOW:HIGH, as in {example}.")
    return low.strip(), high.strip()
