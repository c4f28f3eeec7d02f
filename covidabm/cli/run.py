"""`covidabm run`."""

import datetime as dt
import importlib
from functools import partial
from pathlib import Path
from typing import Any

import click

from covidabm.basics.errors import InputError, warn
from covidabm.basics.imports import import_mesa_lightly, importing_quickly
from covidabm.basics.threads import thread_count
from covidabm.cli.destination import Destination
from covidabm.cli.experiments import parse_sweeps, run_experiment, sweep_option
from covidabm.cli.options import (
    OF_THE_CITY,
    ensemble_options,
    output_options,
    overrides_from,
    refuse_flags,
    refuse_for_regional,
    scenario_options,
)
from covidabm.cli.values import DAY, PATH, TEXT, WHOLE
from covidabm.scenarios.source import find_scenario, read_scenario


@click.command("run")
@click.argument("scenario", type=TEXT, required=False)
@scenario_options
@ensemble_options
@sweep_option
@click.option(
    "--threads",
    type=WHOLE,
    metavar="T",
    help="Cores for a single large run.  [default: all, up to 4]",
)
@click.option("--checkpoint", type=PATH, metavar="FILE", help="Save the model at the end.")
@click.option("--checkpoint-day", type=DAY, help="Save it after this day instead.")
@click.option(
    "--resume",
    type=PATH,
    metavar="FILE",
    help="Go on from a checkpoint; with a SCENARIO, under its policies from then on.",
)
@output_options
def command(
    scenario: str | None,
    sweep: tuple[str, ...],
    workers: int | None,
    scheduler: str | None,
    threads: int | None,
    checkpoint: Path | None,
    checkpoint_day: dt.date | int | None,
    resume: Path | None,
    out: Path | None,
    overwrite: bool,
    report: bool,
    **flags: Any,
) -> None:
    """Run a SCENARIO: a built-in name or a TOML file. Without one, there is no intervention.

    Ctrl-C keeps what is done. Repeat a command with the same --out to do only what is missing.
    """
    overrides = overrides_from(**flags)
    as_it_stands = (
        find_scenario(scenario) if scenario and not (overrides or resume or sweep) else None
    )
    destination = Destination(out, overwrite, report, source=as_it_stands)
    of_city = {name: flags[name] for name in OF_THE_CITY}
    of_ensembles = {"sweep": sweep, "workers": workers, "scheduler": scheduler}
    if checkpoint_day is not None and checkpoint is None:
        raise InputError("--checkpoint-day needs a file to write. Add --checkpoint FILE.")

    table = read_scenario(scenario, {} if resume else overrides)
    if (model := table.get("model", "city")) != "city":
        of_one_run = {"threads": threads, "checkpoint": checkpoint, "resume": resume}
        of_workers = {"workers": workers, "scheduler": scheduler}
        refuse_for_regional(model, bool(table.get("ranges")), **of_city, **of_workers, **of_one_run)
        if sweep:
            _sweep(scenario, sweep, overrides, destination)
        else:
            _run_regional(table, scenario or "settings", destination)
        return

    with importing_quickly():
        import_mesa_lightly()
        from covidabm.cli.single import SingleRun
        from covidabm.scenarios.scenario import Scenario

        if report:
            importlib.import_module("covidabm.viz.reports.city")

    single = SingleRun(destination, checkpoint, checkpoint_day, thread_count(threads))
    if resume:
        reason = "with --resume: a checkpoint is one run, with its own city and random seed."
        refuse_flags(reason, **of_city, **of_ensembles)
        single.resume(resume, scenario, overrides)
        return
    if sweep:
        _refuse_for_ensembles(checkpoint, threads)
        _sweep(scenario, sweep, overrides, destination, workers, scheduler)
        return
    settings = Scenario.from_table({"seed": 1} | table, scenario or "settings")
    if settings.runs * settings.cities > 1 or scheduler is not None:
        _refuse_for_ensembles(checkpoint, threads)
        destination.run_many("city", [settings], lambda each: each[0], workers, scheduler)
    else:
        if workers is not None and workers > 1:
            warn(f"One run uses one process, not {workers}. --workers shares out --runs.")
        single.start(settings)


def _refuse_for_ensembles(checkpoint: Path | None, threads: int | None) -> None:
    several = "with several runs or a cluster."
    refuse_flags(f"{several} An ensemble keeps its finished runs instead.", checkpoint=checkpoint)
    refuse_flags(f"{several} Each run has one core, and --workers shares them.", threads=threads)


def _sweep(
    source: str | None,
    sweep: tuple[str, ...],
    overrides: dict[str, Any],
    destination: Destination,
    workers: int | None = None,
    scheduler: str | None = None,
) -> None:
    from covidabm.experiments.sweeps import plan_sweep, sweep_of

    points, scenarios = plan_sweep(source, parse_sweeps(sweep), overrides)
    run_experiment(destination, "sweep", scenarios, partial(sweep_of, points), workers, scheduler)


def _run_regional(table: dict[str, Any], source: str, destination: Destination) -> None:
    from covidabm import regional

    settings = regional.load_scenario(table, source)
    destination.run_once(settings.model, lambda: regional.run(settings))
