"""What `run --sweep` and `compare` share, for every model."""

import tomllib
from collections.abc import Callable, Sequence
from typing import Any

import click

from covidabm.basics.errors import InputError
from covidabm.cli.destination import Destination
from covidabm.scenarios.source import TOML_ERRORS, parse_overrides

sweep_option = click.option(
    "--sweep",
    multiple=True,
    metavar="KEY=V1,V2",
    help="Run for each of these values. Repeat it for every combination.",
)


def parse_sweeps(sweeps: tuple[str, ...]) -> dict[str, list[Any]]:
    """Values are TOML or, failing that, text."""
    values: dict[str, list[Any]] = {}
    for sweep in sweeps:
        key, _, listed = (part.strip() for part in sweep.partition("="))
        if not key or not all(text.strip() for text in listed.split(",")):
            raise InputError(f"--sweep '{sweep}' must be KEY=V1,V2, as in seeding.exposed=10,100.")
        if key in values:
            raise InputError(f"{key} is swept twice. Give all its values in one --sweep.")
        try:
            values[key] = tomllib.loads(f"values = [{listed}]")["values"]
        except TOML_ERRORS:
            values[key] = [parse_overrides([f"{key}={text}"])[key] for text in listed.split(",")]
    return values


def run_experiment(
    destination: Destination,
    kind: str,
    scenarios: Sequence[Any],
    assemble: Callable[[list[Any]], Any],
    workers: int | None,
    scheduler: str | None,
) -> None:
    """Only the city model's runs are worth keeping as they finish."""
    from covidabm.experiments.models import CITY, InTurn

    if scenarios[0].model == CITY:
        destination.run_many(f"city {kind}", scenarios, assemble, workers, scheduler)
    else:
        pool = InTurn()
        destination.run_once(
            f"regional {kind}", lambda: assemble(pool.run(scenarios, progress=True))
        )
