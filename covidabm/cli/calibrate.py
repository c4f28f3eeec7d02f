"""`covidabm calibrate`."""

import warnings
from pathlib import Path
from typing import Any

import click

from covidabm.basics.commands import command_line
from covidabm.basics.errors import InputError
from covidabm.cli.destination import Destination
from covidabm.cli.observed import observed_from, observed_options, say_what_was_read
from covidabm.cli.options import (
    city_option,
    output_options,
    overrides_from,
    population_option,
    refuse_for_regional,
    runs_option,
    seed_option,
    set_option,
    worker_options,
)
from covidabm.cli.values import NUMBER, TEXT, WHOLE
from covidabm.files.folders import RUNS

_RATES_ONLY = ("slope", "deaths", "subnetworks", "school_ratio", "tolerance", "max_steps")
_FIT_ONLY = ("scale", "series", "horizon", "trials")


@click.command("calibrate")
@click.argument("scenario", type=TEXT, required=False)
@observed_options("Reported deaths or cases, by date.")
@click.option("--since", type=TEXT, metavar="DATE", help="The first observed date to use.")
@click.option(
    "--until", type=TEXT, metavar="DATE", help="The last. With --fit, later weeks are held out."
)
@click.option("--slope", type=NUMBER, metavar="M", help="Aim at this growth of log deaths a day.")
@click.option(
    "--deaths", metavar="LOW:HIGH", help="Totals to take a slope over.  [default: 10:200]"
)
@click.option(
    "--subnetworks",
    is_flag=True,
    default=None,
    help="Add classes, teams, neighbourhoods and friends, at 9 times their parents' rates.",
)
@click.option(
    "--school-ratio",
    type=NUMBER,
    metavar="X",
    help="The school rate over the workplace rate.  [default: 2]",
)
@click.option(
    "--tolerance", type=NUMBER, metavar="X", help="For slope and shares.  [default: 0.01]"
)
@click.option("--max-steps", type=WHOLE, metavar="N", help="When to give up.  [default: 15]")
@click.option(
    "--fit",
    "bounds",
    multiple=True,
    metavar="KEY=LOW:HIGH",
    help="Fit this setting instead of the rates. May be repeated.",
)
@click.option(
    "--scale",
    type=TEXT,
    metavar="city|X",
    help="city: all counts are the real city's. X, with --fit: multiplies the simulated ones.",
)
@click.option(
    "--series",
    multiple=True,
    type=click.Choice(["cases", "deaths"]),
    help="With --fit: what to fit to.  [default: both]",
)
@click.option(
    "--horizon", type=WHOLE, metavar="W", help="With --fit: weeks held out.  [default: 4]"
)
@click.option("--trials", type=WHOLE, metavar="N", help="With --fit.  [default: 20 + 30 a setting]")
@city_option
@population_option("1000000; with --fit, the scenario's")
@runs_option("Runs a step.  [default: 6; with --fit, 20]")
@seed_option
@set_option
@worker_options
@output_options
def command(
    scenario: str | None,
    city: str | None,
    assignments: tuple[str, ...],
    bounds: tuple[str, ...],
    observed: Path | None,
    place: str | None,
    columns: tuple[str, ...],
    out: Path | None,
    overwrite: bool,
    report: bool,
    **flags: Any,
) -> None:
    """Fit a SCENARIO to observed deaths and cases.

    Without --fit, find its transmission rates and start date from the early growth of deaths,
    as the IISc-TIFR papers do. With --fit, find the named settings from weekly counts, in
    the city model or a regional one.

    Ctrl-C keeps the finished runs. Repeat the command with the same --out to go on from them.
    """
    from covidabm.experiments.models import CITY, model_of, scenario_for
    from covidabm.scenarios.scenario import Scenario

    options = {name: value for name, value in flags.items() if value not in (None, ())}
    scale = options.pop("scale") if options.get("scale") in ("city", "replica") else None
    for name in options.keys() & (_RATES_ONLY if bounds else _FIT_ONLY):
        flag = "--" + name.replace("_", "-")
        raise InputError(f"{flag} {'does not go with' if bounds else 'needs'} --fit.")
    if options.get("horizon") and "until" not in options:
        raise InputError("--horizon counts the weeks held out after --until. Give that too.")
    # Without --fit, --population is the size to calibrate at, and the scenario keeps its own.
    population = flags["population"] if bounds else None
    overrides = overrides_from(
        assignments, city=city, seed=flags["seed"], population=population, scale=scale
    )
    for key in overrides.keys() & {text.partition("=")[0].strip() for text in bounds}:
        raise InputError(f"{key} is both set and fitted. Leave one out.")
    if "population" in overrides:
        options.setdefault("population", overrides["population"])
    if (model := model_of(scenario, overrides)) == CITY:
        given = Scenario.load(scenario, overrides)
    else:
        of_city = {name: flags[name] for name in ("population", "workers", "scheduler")}
        refuse_for_regional(model, city=city, scale=scale, **of_city)
        if not bounds:
            raise InputError(f"Name the {model} model's settings to fit, with --fit KEY=LOW:HIGH.")
        if flags["seed"] is not None:
            del overrides["seed"]  # It is the search's.
        given = scenario_for(model, scenario, overrides)
    if (reports := observed_from(observed, place, columns)) is not None:
        options["observed"] = reports
    destination = Destination(out, overwrite, report, stem="calibration")
    with destination.keeping_runs("fit" if bounds else "calibration") as folder:
        options["keep"] = keep = folder.path / RUNS if model == CITY else None
        if keep and (kept := len(folder.stored_runs())):
            click.echo(f"{keep} holds {kept} runs, to reuse where they match.", err=True)
        found = _fit(given, bounds, options) if bounds else _calibrate(given, options)
        destination.save(found, folder)
    say_what_was_read(reports)
    click.echo(found.describe())
    if not bounds and not found.converged:
        raise click.ClickException(
            f"The calibration did not converge, so no scenario was written. See {folder.path}; "
            "then try more --max-steps or --runs, or a larger --population."
        )
    use = command_line("run", folder.path / "scenario.toml")
    click.echo(f"Results are in {folder.path}. Use them with: {use}")


def _calibrate(scenario: Any, options: dict[str, Any]) -> Any:
    from covidabm.experiments.calibration import calibrate

    if "deaths" in options:
        options["deaths"] = _range(options["deaths"], "--deaths 10:200")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Not calibrated")  # The summary says so.
        return calibrate(scenario, progress=True, **options)


def _fit(scenario: Any, texts: tuple[str, ...], options: dict[str, Any]) -> Any:
    from covidabm.experiments.calibration import fit

    if "observed" not in options:
        raise InputError("--fit needs --observed FILE.")
    bounds = {}
    for text in texts:
        key, _, span = text.partition("=")
        if key.strip() in bounds:
            raise InputError(f"--fit names '{key.strip()}' twice. Give it once.")
        bounds[key.strip()] = _range(span, "--fit policy.lockdown.compliance=0.3:0.95", text)
    return fit(scenario, bounds=bounds, progress=True, **options)


def _range(text: str, example: str, whole: str = "") -> tuple[str, str]:
    low, _, high = text.partition(":")
    if not (low and high):
        raise InputError(f"'{whole or text}' needs a range LOW:HIGH, as in {example}.")
    return low.strip(), high.strip()
