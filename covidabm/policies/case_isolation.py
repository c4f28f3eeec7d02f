"""Case isolation."""

import numpy as np

from covidabm.agents.people import People
from covidabm.policies.interface.levels import QUARANTINE, Levels
from covidabm.policies.interface.model import Model
from covidabm.policies.shared.symptom_response import SymptomResponse


class CaseIsolation(SymptomResponse):
    """People with symptoms stay at home for `days` (7), from `delay` (1) days after onset."""

    published = {
        "simulator": QUARANTINE,
        "report": Levels(school=0.25, workplace=0.25, community=0.25),
    }
    report_compliance = 0.7

    def _affected(self, model: Model, cases: People) -> tuple[np.ndarray, np.ndarray]:
        return cases.id, cases.symptom_onset.astype(float)
