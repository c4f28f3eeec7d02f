"""Case isolation."""

from typing import TYPE_CHECKING

import numpy as np

from covidabm.agents.people import People
from covidabm.policies.levels import QUARANTINE, Levels
from covidabm.policies.symptom_response import SymptomResponse

if TYPE_CHECKING:
    from covidabm.model import CityModel


class CaseIsolation(SymptomResponse):
    """People with symptoms stay at home for `days` (7), from `delay` (1) days after onset."""

    published = {
        "simulator": QUARANTINE,
        "report": Levels(school=0.25, workplace=0.25, community=0.25),
    }
    report_compliance = 0.7

    def _affected(self, model: "CityModel", cases: People) -> tuple[np.ndarray, np.ndarray]:
        return cases.id, cases.symptom_onset.astype(float)
