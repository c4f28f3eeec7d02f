"""Simulate an epidemic in a whole city, person by person, and compare interventions."""

import importlib
from typing import TYPE_CHECKING, Any

from covidabm.basics.imports import import_mesa_first
from covidabm.basics.version import __version__ as __version__

# Names are imported on first use, so that `covidabm --help` loads nothing heavy.
_EXPORTS = {
    "AgeMixing": "spaces.rates",
    "City": "city",
    "CityModel": "engine.model",
    "CityRules": "city",
    "Comparison": "experiments.comparison.comparison",
    "CovidabmWarning": "basics.errors",
    "Disease": "agents.disease",
    "InputError": "basics.errors",
    "Policy": "policies",
    "Results": "results",
    "Scenario": "scenarios.scenario",
    "Seeding": "scenarios.seeding",
    "Space": "spaces",
    "State": "agents.disease",
    "Sweep": "experiments.sweeps",
    "Transmission": "spaces.rates",
    "Immunity": "scenarios.immunity",
    "Seasonality": "spaces.rates",
    "Vaccine": "agents.vaccines",
    "Variant": "agents.variants",
    "branch": "engine.model",
    "compare": "experiments.running",
    "run_ensemble": "experiments.running",
    "sweep": "experiments.running",
    "calibrate": "experiments.calibration",
    "fit": "experiments.calibration",
    "forecast": "experiments.forecasting.procedure",
    "page": "viz.app",
    "serve": "viz.app",
}
__all__ = sorted(_EXPORTS)

if TYPE_CHECKING:
    from covidabm.agents.disease import Disease as Disease
    from covidabm.agents.disease import State as State
    from covidabm.agents.vaccines import Vaccine as Vaccine
    from covidabm.agents.variants import Variant as Variant
    from covidabm.basics.errors import CovidabmWarning as CovidabmWarning
    from covidabm.basics.errors import InputError as InputError
    from covidabm.city import City as City
    from covidabm.city import CityRules as CityRules
    from covidabm.engine.model import CityModel as CityModel
    from covidabm.engine.model import branch as branch
    from covidabm.experiments.calibration import calibrate as calibrate
    from covidabm.experiments.calibration import fit as fit
    from covidabm.experiments.comparison.comparison import Comparison as Comparison
    from covidabm.experiments.forecasting.procedure import forecast as forecast
    from covidabm.experiments.running import compare as compare
    from covidabm.experiments.running import run_ensemble as run_ensemble
    from covidabm.experiments.running import sweep as sweep
    from covidabm.experiments.sweeps import Sweep as Sweep
    from covidabm.policies import Policy as Policy
    from covidabm.results import Results as Results
    from covidabm.scenarios.immunity import Immunity as Immunity
    from covidabm.scenarios.scenario import Scenario as Scenario
    from covidabm.scenarios.seeding import Seeding as Seeding
    from covidabm.spaces import Space as Space
    from covidabm.spaces.rates import AgeMixing as AgeMixing
    from covidabm.spaces.rates import Seasonality as Seasonality
    from covidabm.spaces.rates import Transmission as Transmission
    from covidabm.viz.app import page as page
    from covidabm.viz.app import serve as serve


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module 'covidabm' has no attribute '{name}'")
    if _EXPORTS[name].startswith(("engine", "experiments", "policies", "scenarios")):
        import_mesa_first()
    return getattr(importlib.import_module(f"covidabm.{_EXPORTS[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
