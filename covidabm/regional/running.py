"""From a scenario to its results, whichever of the three models it is for."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from covidabm.basics.errors import InputError, collecting_warnings, suggest, warn
from covidabm.files.output import StrPath
from covidabm.regional import tabulate
from covidabm.regional.ages import data as ages_data
from covidabm.regional.ages import model as ages_model
from covidabm.regional.ages.settings import AgesScenario
from covidabm.regional.gravity import data as gravity_data
from covidabm.regional.gravity import model as gravity_model
from covidabm.regional.gravity.settings import GravityScenario
from covidabm.regional.network import data as network_data
from covidabm.regional.network import model as network_model
from covidabm.regional.network.settings import NetworkScenario
from covidabm.regional.outcome import Outcome
from covidabm.regional.results import RegionalResults
from covidabm.regional.scenario import RegionalScenario
from covidabm.regional.sensitivity import draws
from covidabm.scenarios.source import read_scenario

_SCENARIOS: dict[str, type[RegionalScenario]] = {
    "network": NetworkScenario,
    "gravity": GravityScenario,
    "ages": AgesScenario,
}
MODELS = tuple(_SCENARIOS)
"""The values of a scenario's `model` that this package runs."""

Source = RegionalScenario | StrPath


def load_scenario(table: Mapping[str, Any], source: str = "scenario") -> RegionalScenario:
    """Validate a table of settings, as read from a scenario file.

    Parameters
    ----------
    table
        The settings. Its `model` is one of `MODELS`.
    source
        The file or name to blame in an error.
    """
    model = table.get("model", "city")
    if model == "city":
        raise InputError(
            f"{source} is a scenario of the city model. A regional one sets model to one of: "
            f"{', '.join(MODELS)}."
        )
    if model not in MODELS:
        advice = suggest(model, ["city", *MODELS])
        raise InputError(f"{source}: there is no model '{model}'. {advice}")
    return _SCENARIOS[model].from_table(table, source)


def resolve(source: Source | None, overrides: Mapping[str, Any] | None = None) -> RegionalScenario:
    if isinstance(source, RegionalScenario):
        return source.override(overrides) if overrides else source
    return load_scenario(read_scenario(source, overrides), str(source or "settings"))


def run(scenario: Source, overrides: Mapping[str, Any] | None = None) -> RegionalResults:
    """Run one regional scenario and then, if it has `ranges`, each draw from them.

    Parameters
    ----------
    scenario
        A built-in name such as ``"india-rail"``, a TOML file, or a scenario object.
    overrides
        Settings to change, by dotted key, such as ``{"data_folder": "tables"}``.
    """
    settings = resolve(scenario, overrides)
    changes, warnings, of_draws = draws(settings), list[str](), list[str]()
    with collecting_warnings(warnings):
        own = _simulate(settings)
    drawn = []
    for number, values in enumerate(changes, 1):
        try:
            with collecting_warnings(of_draws):
                outcome = _simulate(settings.override(values))
        except InputError as error:
            listed = ", ".join(f"{key} = {value}" for key, value in values.items())
            raise InputError(f"ranges: run {number} drew {listed}. {error}") from None
        drawn.append(tabulate.one_run(settings, outcome, number))
    # Their figures differ from run to run, so one stands for all.
    warnings += [f"In a run from the ranges: {w}" for w in of_draws if w not in warnings][:1]
    for message in warnings:
        warn(message)
    return RegionalResults.from_outcome(settings, own, warnings).with_draws(changes, drawn)


def _simulate(settings: RegionalScenario) -> Outcome:
    match settings:
        case NetworkScenario():
            return network_model.simulate(settings, network_data.load(settings))
        case GravityScenario():
            return gravity_model.simulate(settings, gravity_data.load(settings))
        case AgesScenario():
            return ages_model.simulate(settings, ages_data.load(settings))
    raise TypeError(f"{type(settings).__name__} is not the scenario of any one model.")


def peak_days(
    scenario: Source, mobilities: Iterable[float], overrides: Mapping[str, Any] | None = None
) -> pd.DataFrame:
    """The day on which infections peak in each city of a network, at each mobility.

    Parameters
    ----------
    scenario, overrides
        As for `run`. The model must be ``network``.
    mobilities
        Values of D, the share of people who set out each day.

    Returns
    -------
    pandas.DataFrame
        A row for each mobility and a column for each city. NaN where there is no outbreak, or
        it is still growing on the last day.
    """
    settings = resolve(scenario, overrides)
    if not isinstance(settings, NetworkScenario):
        raise InputError(f"{settings.name} is not a network scenario. Try india-rail.")
    if settings.ranges:
        raise InputError(f"{settings.name} has ranges, which peak_days cannot draw. Use a sweep.")
    network = network_data.load(settings)
    runs = [settings.replace(mobility=mobility) for mobility in mobilities]
    return pd.DataFrame(
        [network_model.simulate(each, network).peak_days() for each in runs],
        index=pd.Index([each.mobility for each in runs], name="mobility"),
        columns=pd.Index(network.names, name="city"),
    )
