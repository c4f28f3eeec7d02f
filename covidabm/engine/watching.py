"""What the browser page and the command line show of a run in progress."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from covidabm.agents.disease import State
from covidabm.engine.policies.tenure import Tenure
from covidabm.engine.simulation import Simulation
from covidabm.policies import Policy


class Watch:
    """For reading only, and cheap enough for every frame, as `CityModel.results` is not."""

    def __init__(self, run: Simulation) -> None:
        self._run = run

    @property
    def start(self) -> dt.date:
        return self._run.clock.start

    @property
    def days_done(self) -> int:
        return self._run.days_done

    @property
    def last_day(self) -> int:
        return self._run.last_day

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The daily table so far."""
        return self._run.ledger.city_rows

    @property
    def latest_by_ward(self) -> Mapping[str, np.ndarray]:
        return self._run.ledger.ward_rows[-1]

    def count_as_drawn(self, *states: State) -> np.ndarray:
        """By ward, with none of the smoothing of `CityModel.count_by_ward`."""
        return self._run.ward_counts.as_drawn(states)

    @property
    def tenures(self) -> Sequence[Tenure]:
        return self._run.policies.tenures

    def tenure_of(self, policy: Policy) -> Tenure:
        return self._run.policies.tenure_of(policy)

    def policy_warnings(self) -> list[str]:
        return self._run.warnings(self._run.clock.day, is_over=True)
