"""Three deterministic models of India, coarser than the city model.

``network``
    SIR in cities joined by air or rail.
``gravity``
    SEIR in Kerala's local bodies, joined by commuting.
``ages``
    A nation or state in sixteen age bands, with testing, tracing and hospital beds.

>>> from covidabm import regional
>>> results = regional.run("india-rail", {"mobility": 0.05})
>>> results.daily
"""

from covidabm.regional.ages.settings import AgesScenario
from covidabm.regional.comparison import RegionalComparison, compare
from covidabm.regional.gravity.settings import GravityScenario
from covidabm.regional.network.settings import NetworkScenario
from covidabm.regional.results import RegionalResults
from covidabm.regional.running import MODELS, load_scenario, peak_days, run

__all__ = [
    "MODELS",
    "AgesScenario",
    "GravityScenario",
    "NetworkScenario",
    "RegionalComparison",
    "RegionalResults",
    "compare",
    "load_scenario",
    "peak_days",
    "run",
]
