"""The course of the disease: stocks of people, joined by third-order delays."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from covidabm.regional.ages.settings import BANDS, AgesScenario
from covidabm.regional.scenario import Floats


class Stock(IntEnum):
    """The paper's stocks. Q is quarantined, L isolated, O without a bed."""

    E = 0
    A = 1
    I = 2  # noqa: E741
    QA = 3
    LA = 4
    QI = 5
    LI = 6
    DH = 7
    H = 8
    OH = 9
    C = 10
    OC = 11
    R = 12
    D = 13


E, A, I, QA, LA, QI, LI, DH, H, OH, C, OC, R, D = map(int, Stock)  # noqa: E741
_REPORTED = {(A, LA), (I, LI), (I, DH), (QI, DH)}
_KNOWN = (LA, LI, H, OH, C, OC)
"""Everyone in these has been reported."""


class Branch(NamedTuple):
    source: int
    target: int
    share: Floats | float
    days: float


def branches(scenario: AgesScenario, confined: Floats) -> list[Branch]:
    """Every move between stocks, given the four shares that are quarantined or isolated."""
    shares, days = scenario.shares, scenario.delays
    ill, serious = np.array(shares.symptomatic), np.array(shares.hospitalised)
    critical, dead = np.array(shares.critical), np.array(shares.dead)
    # The limits hold back the extra risk; they never make going without a bed safer.
    worse = np.minimum(shares.overflow_factor * critical, shares.overflow_critical_limit)
    fatal = np.minimum(shares.overflow_factor * dead, shares.overflow_dead_limit)
    worse, fatal = np.maximum(worse, critical), np.maximum(fatal, dead)
    to_qa, to_la, to_qi, to_li = confined
    free_a, free_i = max(1 - to_qa - to_la, 0), 1 - to_qi - to_li
    table = [
        (E, A, 1.0, days.latent),
        (A, QA, to_qa, days.infective_to_confined),
        (A, LA, to_la, days.infective_to_confined),
        (A, I, free_a * ill, days.infective_to_symptoms),
        (A, R, free_a * (1 - ill), days.infective_to_recovery),
        (I, QI, to_qi, days.symptoms_to_confined),
        (I, LI, to_li, days.symptoms_to_confined),
        (I, DH, free_i * serious, days.symptoms_to_hospital),
        (I, R, free_i * (1 - serious), days.symptoms_to_recovery),
    ]
    for source, target, share, to_worsen, to_recover in [
        (QA, QI, ill, days.confined_infective_to_symptoms, days.confined_infective_to_recovery),
        (LA, LI, ill, days.confined_infective_to_symptoms, days.confined_infective_to_recovery),
        (QI, DH, serious, days.confined_symptoms_to_hospital, days.confined_symptoms_to_recovery),
        (LI, DH, serious, days.confined_symptoms_to_hospital, days.confined_symptoms_to_recovery),
        (H, C, critical, days.hospital_to_critical, days.hospital_to_recovery),
        (OH, OC, worse, days.hospital_to_critical, days.hospital_to_recovery),
        (C, D, dead, days.critical_to_death, days.critical_to_recovery),
        (OC, D, fatal, days.critical_to_death, days.critical_to_recovery),
    ]:
        table += [(source, target, share, to_worsen), (source, R, 1 - share, to_recover)]
    return [Branch(*row) for row in table]


class Course:
    """Everyone who has been infected, by stock and age. All branches advance together.

    Each branch is a pipe of three stages. A stock is the people in the pipes that leave it,
    plus those at rest: awaiting a bed, recovered, dead, or stranded by the printed equations.
    """

    def __init__(self, scenario: AgesScenario, confined: Floats) -> None:
        self._scenario = scenario
        table = branches(scenario, confined)
        stocks = np.arange(len(Stock))[:, None]
        self._source = np.array([branch.source for branch in table])
        self._leaves = (self._source == stocks).astype(float)
        enters = np.array([branch.target for branch in table]) == stocks
        reported = [(branch.source, branch.target) in _REPORTED for branch in table]
        discharged = [branch.source in _KNOWN and branch.target == R for branch in table]
        self._routes = np.vstack([enters, reported, discharged]).astype(float)
        steps = np.array([branch.days for branch in table]) * scenario.steps_per_day
        self._pipes = np.zeros((3, len(table), len(BANDS)))
        self._pace = np.broadcast_to(3 / steps[:, None], self._pipes.shape).copy()
        self._at_rest = np.zeros((len(Stock), len(BANDS)))
        self._on_exit = scenario.shares_apply == "on_exit"
        self._confined, self._shares = confined, self._shares_for(confined)
        self.stocks: Floats = self._at_rest.copy()

    @property
    def stranded(self) -> float:
        """People left infectious for ever. Only `on_exit` has any."""
        return float(self._at_rest[[A, I]].sum())

    def confine(self, confined: Floats) -> None:
        """Change the shares that are quarantined and isolated."""
        if np.array_equal(confined, self._confined):
            return
        shares = self._shares_for(confined)
        if self._on_exit:
            self._at_rest += self._leaves @ (self._pipes.sum(axis=0) * (self._shares - shares))
        self._confined, self._shares = confined, shares

    def admit_at_once(self, imported: Floats) -> None:
        """Put the imported cases of day 0 into the starting state."""
        entering = np.outer(self._source == A, imported)
        self._pipes[0] += entering if self._on_exit else entering * self._shares
        self._count()

    def step(self, infected: Floats, imported: Floats) -> Floats:
        """Advance one step, taking in these people; return the reports and known recoveries."""
        moving = self._pipes * self._pace
        inflow = self._routes @ (moving[2] * self._shares if self._on_exit else moving[2])
        inflow[E] = infected
        inflow[A] += imported
        inflow[H] = self._at_rest[DH]
        self._turn_away(inflow, H, OH, self._scenario.hospital_beds)
        self._turn_away(inflow, C, OC, self._scenario.critical_beds)
        self._at_rest[DH] = inflow[DH]
        self._at_rest[R:] += inflow[R : D + 1]
        entering = inflow.take(self._source, axis=0)
        self._pipes -= moving
        self._pipes[1:] += moving[:2]
        self._pipes[0] += entering if self._on_exit else entering * self._shares
        self._count()
        return inflow[D + 1 :]

    def _turn_away(self, inflow: Floats, ward: int, overflow: int, beds: float | None) -> None:
        if beds is None:
            return
        free, demand = max(beds - self.stocks[ward].sum(), 0), inflow[ward].sum()
        if demand > free:
            inflow[overflow] += inflow[ward] * (1 - free / demand)
            inflow[ward] *= free / demand

    def _count(self) -> None:
        held = self._pipes[0] + self._pipes[1] + self._pipes[2]
        self.stocks = self._leaves @ (held * self._shares if self._on_exit else held)
        self.stocks += self._at_rest

    def _shares_for(self, confined: Floats) -> Floats:
        table = branches(self._scenario, confined)
        return np.array([np.broadcast_to(branch.share, len(BANDS)) for branch in table])
