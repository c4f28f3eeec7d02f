"""Home quarantine."""

import numpy as np

from covidabm.agents.people import People
from covidabm.basics.arrays import spans
from covidabm.basics.settings import Positive
from covidabm.policies.interface.levels import QUARANTINE, Levels
from covidabm.policies.interface.model import Model
from covidabm.policies.shared.symptom_response import SymptomResponse


class HomeQuarantine(SymptomResponse):
    """A household stays at home for `days` (14), from `delay` (1) days after a member's onset."""

    days: Positive = 14.0

    published = {
        "simulator": QUARANTINE,
        "report": Levels(household=2, school=0, workplace=0, community=0.25),
    }
    report_compliance = 0.5

    def _affected(self, model: Model, cases: People) -> tuple[np.ndarray, np.ndarray]:
        starts = model.city.household_start
        sizes = starts[cases.household + 1] - starts[cases.household]
        return spans(starts, cases.household), np.repeat(cases.symptom_onset.astype(float), sizes)
