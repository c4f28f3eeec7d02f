"""`covidabm compare`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from covidabm.basics.errors import InputError
from covidabm.cli.destination import Destination
from covidabm.cli.experiments import parse_sweeps, run_experiment, sweep_option
from covidabm.cli.options import (
    OF_THE_CITY,
    ensemble_options,
    from_option,
    output_options,
    overrides_from,
    refuse_for_regional,
    scenario_options,
)
from covidabm.cli.values import TEXT
from covidabm.files.folders import RUNS
from covidabm.scenarios.source import read_scenario


@click.command("compare")
@click.argument("scenarios", type=TEXT, nargs=-1, required=True, metavar="SCENARIO...")
@scenario_options
@ensemble_options
@sweep_option
@from_option("Run them as plans from today, on the forecast in this folder.")
@output_options
def command(
    scenarios: tuple[str, ...],
    sweep: tuple[str, ...],
    start_from: Path | None,
    workers: int | None,
    scheduler: str | None,
    out: Path | None,
    overwrite: bool,
    report: bool,
    **flags: Any,
) -> None:
    """Run SCENARIOs on the same cities and random seeds, and set each against the first.

    Each is a built-in name, a TOML file, or "none": the first other scenario without its
    interventions. Flags apply to them all. There are 10 runs of each unless you say otherwise.
    With --sweep, each is run for every value that changes it.

    \b
      covidabm compare none lockdown.toml masks.toml --city mumbai
    """
    destination = Destination(out, overwrite, report, stem="comparison")
    overrides = overrides_from(**flags)
    if start_from is not None:
        from covidabm import compare

        values = parse_sweeps(sweep) or None
        for key in overrides.keys() & {
            "sweep",
            "start_from",
            "workers",
            "scheduler",
            "keep",
            "progress",
        }:
            raise InputError(f"{key} is not a setting for --set. See covidabm compare --help.")
        with destination.keeping_runs("city comparison") as folder:
            compared = compare(
                scenarios,
                sweep=values,
                start_from=start_from,
                workers=workers,
                scheduler=scheduler,
                keep=folder.path / RUNS,
                progress=True,
                **overrides,
            )
            destination.save(compared, folder)
        destination.announce(compared, folder)
        return
    tables = [read_scenario(source) for source in scenarios if source != "none"]
    models = {str(overrides.get("model", table.get("model", "city"))) for table in tables or [{}]}
    if len(models) == 1 and "city" not in models:
        draws = any(table.get("ranges") for table in tables) or any(
            key.startswith("ranges") for key in overrides
        )
        of_city = {name: flags[name] for name in OF_THE_CITY}
        refuse_for_regional(models.pop(), draws, **of_city, workers=workers, scheduler=scheduler)

    from covidabm.experiments.comparison.arms import plan_arms
    from covidabm.experiments.comparison.comparison import comparison_of

    arms = plan_arms(scenarios, overrides, parse_sweeps(sweep) or None)
    run_experiment(
        destination, "comparison", arms, partial(comparison_of, arms), workers, scheduler
    )
