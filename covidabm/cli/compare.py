"""`covidabm compare`."""

from pathlib import Path
from typing import Any

import click

from covidabm.basics.errors import InputError
from covidabm.cli.destination import Destination
from covidabm.cli.options import (
    ensemble_options,
    output_options,
    overrides_from,
    refuse_for_regional,
    scenario_options,
)
from covidabm.cli.values import TEXT
from covidabm.scenarios.sharing import split_changes
from covidabm.scenarios.source import read_scenario, with_overrides

_NONE = "none"


@click.command("compare")
@click.argument("scenarios", type=TEXT, nargs=-1, required=True, metavar="SCENARIO...")
@scenario_options
@ensemble_options
@output_options
def command(
    scenarios: tuple[str, ...],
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

    \b
      covidabm compare none lockdown.toml masks.toml --city mumbai
    """
    destination = Destination(out, overwrite, report, stem="comparison")
    overrides = overrides_from(**flags)
    tables = {source: read_scenario(source) for source in scenarios if source != _NONE}
    models = {str(table.get("model", "city")): source for source, table in tables.items()}
    if len(models) > 1:
        listed = " and ".join(
            f"{source} is for the {model} model" for model, source in models.items()
        )
        raise InputError(f"{listed}. Compare scenarios of one model.")
    if models and "city" not in models:
        of_city = {name: flags[name] for name in ("city", "population", "seed", "runs", "cities")}
        refuse_for_regional(next(iter(models)), **of_city, workers=workers, scheduler=scheduler)
        _compare_regional(scenarios, tables, overrides, destination)
        return

    from covidabm.experiments.comparison.arms import plan_arms
    from covidabm.experiments.comparison.comparison import Comparison

    arms = plan_arms(scenarios, overrides)
    names = [arm.name for arm in arms]
    destination.run_many(
        "city comparison",
        arms,
        lambda each: Comparison(dict(zip(names, each, strict=True))),
        workers,
        scheduler,
    )


def _compare_regional(
    sources: tuple[str, ...],
    tables: dict[str, dict[str, Any]],
    overrides: dict[str, Any],
    destination: Destination,
) -> None:
    from covidabm import regional

    of_policies, others = split_changes(overrides)
    tables = {source: with_overrides(table, others) for source, table in tables.items()}
    bare = {"name": _NONE, "description": "No intervention.", "policy": []}
    tables[_NONE] = next(iter(tables.values())) | bare
    arms = [regional.load_scenario(tables[source], source) for source in sources]
    destination.run_once("regional comparison", lambda: regional.compare(arms, of_policies))
