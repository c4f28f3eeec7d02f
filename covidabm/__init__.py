"""Simulate an epidemic in a whole city, person by person, and compare interventions."""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Names are imported on first use, so that `covidabm --help` loads nothing heavy.
_EXPORTS = {
    "AgeMixing": "spaces.rates",
    "City": "city",
    "CityModel": "model",
    "CityRules": "city",
    "Comparison": "comparison.comparison",
    "CovidabmWarning": "errors",
    "Disease": "agents.disease",
    "InputError": "errors",
    "Policy": "policies",
    "Results": "results",
    "Scenario": "scenarios.scenario",
    "Seeding": "agents.seeding",
    "State": "agents.disease",
    "Sweep": "ensembles.sweeps",
    "Transmission": "spaces.rates",
    "branch": "branching",
    "compare": "experiments",
    "run_ensemble": "experiments",
    "sweep": "experiments",
    "calibrate": "calibration",
    "fit": "calibration",
    "page": "viz.app",
    "serve": "viz.app",
}
__all__ = sorted(_EXPORTS)

if TYPE_CHECKING:
    from covidabm.agents.disease import Disease as Disease
    from covidabm.agents.disease import State as State
    from covidabm.agents.seeding import Seeding as Seeding
    from covidabm.branching import branch as branch
    from covidabm.calibration import calibrate as calibrate
    from covidabm.calibration import fit as fit
    from covidabm.city import City as City
    from covidabm.city import CityRules as CityRules
    from covidabm.comparison.comparison import Comparison as Comparison
    from covidabm.ensembles.sweeps import Sweep as Sweep
    from covidabm.errors import CovidabmWarning as CovidabmWarning
    from covidabm.errors import InputError as InputError
    from covidabm.experiments import compare as compare
    from covidabm.experiments import run_ensemble as run_ensemble
    from covidabm.experiments import sweep as sweep
    from covidabm.model import CityModel as CityModel
    from covidabm.policies import Policy as Policy
    from covidabm.results import Results as Results
    from covidabm.scenarios.scenario import Scenario as Scenario
    from covidabm.spaces.rates import AgeMixing as AgeMixing
    from covidabm.spaces.rates import Transmission as Transmission
    from covidabm.viz.app import page as page
    from covidabm.viz.app import serve as serve


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module 'covidabm' has no attribute '{name}'")
    return getattr(importlib.import_module(f"covidabm.{_EXPORTS[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
