"""What an experiment needs of any model: its scenarios, and somewhere to run them.

The regional models are imported only when they are asked for.
"""

import os
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any, TypeAlias

from covidabm.basics.errors import InputError
from covidabm.basics.settings import Settings
from covidabm.files.output import StrPath
from covidabm.scenarios.source import read_scenario
from covidabm.scenarios.variants import variant

if TYPE_CHECKING:
    from covidabm.regional import RegionalResults
    from covidabm.regional.scenario import RegionalScenario
    from covidabm.scenarios.scenario import Scenario

CITY = "city"
AnyScenario: TypeAlias = "Scenario | RegionalScenario"
AnySource: TypeAlias = "AnyScenario | StrPath | None"


def model_of(source: Any, changes: Mapping[str, Any]) -> str:
    """The model that a scenario, its name or its file is for."""
    if isinstance(source, Settings):
        return getattr(source, "model", CITY)
    table = read_scenario(source) if isinstance(source, str | os.PathLike) else {}
    return str(changes.get("model", table.get("model", CITY)))


def scenario_for(model: str, source: Any, changes: Mapping[str, Any]) -> Any:
    """`source` with `changes`, checked as a scenario of `model`."""
    if model == CITY:
        return variant(source, changes)
    from covidabm.regional.running import resolve

    return resolve(source, {"policy" if k == "policies" else k: v for k, v in changes.items()})


class InTurn:
    """Stands for `Workers` where runs are too quick to be worth sending out or keeping."""

    def run(
        self, scenarios: Iterable["RegionalScenario"], keep: None = None, progress: bool = False
    ) -> list["RegionalResults"]:
        from tqdm import tqdm

        from covidabm import regional

        shown = tqdm(scenarios, unit="scenario", leave=False, disable=None if progress else True)
        return [regional.run(scenario) for scenario in shown]


def pool_for(
    model: str, workers: int | None, scheduler: Any, keep: StrPath | None
) -> AbstractContextManager[Any]:
    """A pool whose `run` takes scenarios of `model`."""
    if model == CITY:
        from covidabm.ensembles import Workers

        return Workers(workers, scheduler)
    for name, value in {"workers": workers, "scheduler": scheduler, "keep": keep}.items():
        if value is not None:
            raise InputError(
                f"The {model} model's runs are quick, and made in this process. Leave {name} out."
            )
    return nullcontext(InTurn())
