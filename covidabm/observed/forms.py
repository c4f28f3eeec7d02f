"""Telling a running total from counts, where the heading leaves it open."""

from dataclasses import dataclass

import numpy as np

from covidabm.observed.headings import Form

ENOUGH_CHANGES = 10
"""Counts that change this often without once falling are too rare to ask about."""


@dataclass(frozen=True)
class Movement:
    """How a column rises and falls from one report to the next."""

    changes: int
    falls: int
    fallen: float
    risen: float
    below_peak: float
    """How far the last report is below the highest, as a share of it."""

    @classmethod
    def of(cls, values: np.ndarray) -> "Movement":
        steps = np.diff(values)
        peak = values.max(initial=0)
        return cls(
            int((steps != 0).sum()),
            int((steps < 0).sum()),
            -steps[steps < 0].sum(),
            steps[steps > 0].sum(),
            1 - values[-1] / peak if peak else 0,
        )

    @property
    def falls_too_much(self) -> bool:
        """Whether these are more than the revisions of a running total."""
        often = self.falls > self.changes / 5 and self.fallen > self.risen / 50
        jagged = self.falls > self.changes / 3 and self.fallen > self.risen / 3
        return (self.falls >= 3 and often) or (
            self.falls >= 2 and (jagged or self.below_peak > 0.25)
        )


def shown_form(values: np.ndarray, heading_says: Form) -> Form | None:
    """TOTAL or COUNT if the numbers themselves decide it."""
    moves = Movement.of(values)
    # Some publishers write 0 for a total on days with no report.
    reported = Movement.of(values[values != 0])
    steady = reported.falls <= reported.changes / 20 and reported.below_peak < 0.1
    if steady and reported.changes >= ENOUGH_CHANGES:
        return Form.TOTAL
    if moves.falls >= 3 and moves.falls_too_much and moves.fallen >= moves.risen / 2:
        return Form.COUNT
    if heading_says is Form.UNSTATED and moves.falls > moves.changes / 5:
        return Form.COUNT if moves.fallen > 0.15 * values.max() else None
    return None
