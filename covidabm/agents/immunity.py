"""Everyone's immunity, from infections and doses together.

Only the day of each person's latest recovery from each variant, and of their latest dose, is kept.
A level is worked out from those when a contact lands, so waning costs no pass over the city.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from covidabm.agents.columns import Columns
from covidabm.agents.disease import State
from covidabm.agents.protection import (
    ADMISSION,
    DEATH,
    INFECTION,
    OUTCOMES,
    SYMPTOMS,
    Curves,
    waning,
)
from covidabm.agents.vaccines import Dose, Vaccine
from covidabm.agents.variants import Variant, escape_table
from covidabm.basics.arrays import Roster
from covidabm.basics.clock import Clock
from covidabm.basics.errors import InputError, suggest

_DAY_ZERO = 2**14
"""Days are kept from this, so that they fit in 16 bits and 0 can mean never."""
_COMPLETE = 1e30
_NO_RISK = 1e-8
_AT_STAKE = {State.SYMPTOMATIC: SYMPTOMS, State.HOSPITALISED: ADMISSION, State.DEAD: DEATH}
_TIMED = (State.EXPOSED, State.INFECTIVE, State.SYMPTOMATIC)


class CityImmunity:
    def __init__(
        self,
        variants: Sequence[Variant],
        wanes: bool,
        safe_days: int,
        columns: Columns,
        clock: Clock,
    ) -> None:
        self.variants, self.names = variants, [variant.name for variant in variants]
        self._wanes, self._columns, self._clock, self._curves = wanes, columns, clock, Curves()
        escape = escape_table(variants)
        self._safe_days, self._unescaped = safe_days, escape == 0
        self.reinfects = wanes or bool(escape.any())
        """If not, the recovered are simply out of reach, and nothing is kept of their past."""
        kept = np.array([self._curves.kept(outcome, escape) for outcome in range(len(OUTCOMES))])
        self._from_infection = kept if wanes else np.where(escape > 0, kept, _COMPLETE)
        """Levels by outcome, by the variant faced, and by the one recovered from."""
        self._from_dose = np.zeros((len(OUTCOMES), len(variants), 0))
        self.doses: list[Dose] = []
        """Each kind of dose that has been given."""
        self.given = Roster(person=np.int32, time=np.float32, kind=np.uint16)
        self._pending: list[tuple[float, np.ndarray, int]] = []
        self._past: np.ndarray | None = None
        """A row for each person: the day of each recovery, then the day and the kind of a dose."""
        self._sources: set[int] = set()
        """The columns of days in which anyone has an entry."""
        self._variant = np.zeros(columns.city.population if len(variants) > 1 else 0, np.int8)
        can_undo = columns.weights and self.reinfects
        self._replaced = np.zeros(columns.city.population if can_undo else 0, np.uint16)
        """The day that each person's latest recovery wrote over."""
        self._factors = _factors_of(variants)
        self._left_on: tuple[int, np.ndarray] = -1, np.empty(0)

    @property
    def in_use(self) -> bool:
        return bool(self._sources)

    def find(self, variant: str | None) -> int:
        name = self.names[0] if variant is None else str(variant).casefold()
        if name not in self.names:
            raise InputError(f"This run has no variant '{variant}'. {suggest(name, self.names)}")
        return self.names.index(name)

    def variant_of(self, people: np.ndarray) -> Any:
        """That of each person's latest infection; or 0, if the run has only the one."""
        return self._variant.take(people) if len(self._variant) else 0

    def note_infections(self, people: np.ndarray, variants: Any) -> None:
        if len(self._variant):
            self._variant[people] = variants

    def factor(self, name: str, people: np.ndarray) -> Any:
        """Each person's variant's timing, severity, fatality or daily shedding; or 1, for all."""
        values = self._factors.get(name)
        return 1 if values is None else values.take(self.variant_of(people))

    def durations(self, state: State, people: np.ndarray, usual: np.ndarray) -> np.ndarray:
        return usual * self.factor("timing", people) if state in _TIMED else usual

    def note_recoveries(self, people: np.ndarray, day: int, variants: Any = None) -> None:
        if self.reinfects:
            variants = self.variant_of(people) if variants is None else variants
            past = self._rows()
            if len(self._replaced):
                self._replaced[people] = past[people, variants]
            past[people, variants] = np.maximum(past[people, variants], day + _DAY_ZERO)
            self._sources.update(np.bincount(np.atleast_1d(variants)).nonzero()[0].tolist())

    def undo_recoveries(self, people: np.ndarray) -> None:
        if len(self._replaced):
            self._rows()[people, self.variant_of(people)] = self._replaced.take(people)

    def forget_infections(self, people: np.ndarray) -> None:
        if self._past is not None:
            self._past[people, :-2] = 0

    def give(self, people: np.ndarray, dose: Dose, time: float) -> None:
        """Doses must be given in order of time."""
        self.given.add(person=people, time=time, kind=self.protect(people, dose, time))

    def protect(self, people: np.ndarray, dose: Dose, time: float) -> int:
        """The effect of a dose, without its record. Returns its kind."""
        if dose not in self.doses:
            self._list_doses([*self.doses, dose])
        kind = self.doses.index(dose)
        self._pending.append((time + dose.vaccine.delay, people.astype(np.int32), kind))
        self.catch_up()
        return kind

    def revise(self, old: Vaccine, new: Vaccine) -> None:
        """Change what a vaccine gives, for those who have had it too."""
        self._list_doses([d._replace(vaccine=new) if d.vaccine == old else d for d in self.doses])

    def _list_doses(self, doses: list[Dose]) -> None:
        table = np.zeros((len(OUTCOMES), len(self.variants), len(doses)))
        for kind, dose in enumerate(doses):
            escape = np.array([v._escape_from_vaccine(dose.vaccine.name) for v in self.variants])
            for outcome, level in enumerate(dose.levels(self._curves)):
                table[outcome, :, kind] = level * self._curves.kept(outcome, escape)
        self.doses, self._from_dose = doses, table

    def catch_up(self) -> None:
        """Let doses take effect whose time has come. One never lowers what the last one left."""
        now = self._clock.now + 1e-6
        for time, people, kind in (entry for entry in self._pending if entry[0] <= now):
            past, levels = self._rows(), self._from_dose[INFECTION, 0]
            before = past.take(people, axis=0)
            people = people[
                self._left().take(before[:, -2]) * levels.take(before[:, -1]) <= levels[kind]
            ]
            past[people, -2:] = int(np.ceil(time)) + _DAY_ZERO, kind
            self._sources.add(past.shape[1] - 2)
        self._pending = [entry for entry in self._pending if entry[0] > now]

    def _rows(self) -> np.ndarray:
        if self._past is None:
            # numpy copies rows fastest if their size is a power of two.
            width = 2 ** (len(self.variants) * self.reinfects + 1).bit_length()
            self._past = np.zeros((self._columns.city.population, width), np.uint16)
        return self._past

    def _left(self) -> np.ndarray:
        """By the stored day of an event, the share of its level that is left today."""
        if self._left_on[0] != (day := self._clock.day):
            left = np.ones(day + _DAY_ZERO + 2, np.float32)
            if self._wanes:
                left[:-1] = waning(day + _DAY_ZERO + 1)[::-1]
            left[0] = 0
            self._left_on = day, left
        return self._left_on[1]

    def _risks(
        self, rows: np.ndarray, variants: Any, outcomes: Sequence[int], doses_only: bool = False
    ) -> list[np.ndarray]:
        """For each outcome, the share of the usual risk that is left to each person."""
        risks = []
        dosed, kind = rows.shape[1] - 2, np.float32 if max(outcomes) < ADMISSION else np.float64
        sources = sorted(self._sources & {dosed} if doses_only else self._sources)
        variants = np.asarray(variants, np.intp)
        left = {source: self._left().take(rows[:, source]) for source in sources}
        for outcome in outcomes:
            level: Any = np.zeros(len(rows), kind)
            for source, share in left.items():
                if source == dosed:
                    table = self._from_dose[outcome].astype(kind)
                    level += share * table.take(table.shape[1] * variants + rows[:, -1])
                else:
                    kept = self._from_infection[outcome, :, source].astype(kind)
                    level += share * (kept[0] if (kept == kept[0]).all() else kept.take(variants))
            risks.append(1 / (1 + self._curves.odds(outcome, level)))
        return risks

    def susceptibility(self, people: np.ndarray, variants: Any, doses_only: bool = False) -> Any:
        """The share of the usual force of infection that each person feels."""
        if not self.in_use:
            return np.float32(1)
        rows = self._rows().take(people, axis=0)
        (risk,) = self._risks(rows, variants, [INFECTION], doses_only)
        exposed = risk > _NO_RISK
        for source in () if doses_only else self._sources - {rows.shape[1] - 2}:
            is_fresh = rows[:, source] > self._clock.day + _DAY_ZERO - self._safe_days
            unescaped = self._unescaped[:, source]
            exposed &= ~(is_fresh if unescaped.all() else is_fresh & unescaped.take(variants))
        return risk * exposed

    def protection(self, against: str, variant: str | None) -> np.ndarray:
        if against not in OUTCOMES:
            raise InputError(f"There is no outcome '{against}'. {suggest(against, OUTCOMES)}")
        state, faced = self._columns.of_person["state"], self.find(variant)
        protection = np.zeros(len(state))
        if self.in_use:
            outcomes = range(OUTCOMES.index(against) + 1)
            risk = np.min(self._risks(self._rows(), faced, outcomes), axis=0)
            protection[:] = 1 - risk * (self.susceptibility(np.arange(len(state)), faced) > 0)
        protection[~self.can_catch(state)] = 1
        return protection

    def can_catch(self, state: np.ndarray) -> np.ndarray:
        susceptible = state == State.SUSCEPTIBLE.value
        return susceptible | (state == State.RECOVERED.value) if self.reinfects else susceptible

    def variants_risk(self, people: np.ndarray, next_state: State, risk: np.ndarray) -> np.ndarray:
        """The chance of getting worse with each person's variant, before their immunity."""
        name = {State.HOSPITALISED: "severity", State.DEAD: "fatality"}.get(next_state, "")
        return np.minimum(risk * self.factor(name, people), 1) if name in self._factors else risk

    def risk_left(self, people: np.ndarray, next_state: State) -> Any:
        """The share of that chance that immunity leaves, given that they have come this far."""
        if (outcome := _AT_STAKE.get(next_state)) is None:
            return 1
        rows = self._rows().take(people, axis=0)
        *milder, this = self._risks(rows, self.variant_of(people), range(outcome + 1))
        return np.minimum(this / np.min(milder, axis=0), 1)

    def snapshot(self) -> dict[str, Any]:
        return {
            "doses": [tuple(dose) for dose in self.doses],
            "given": self.given.snapshot(),
            "pending": self._pending,
            "past": self._past,
            "sources": self._sources,
            "variant": self._variant,
            "replaced": self._replaced,
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self._list_doses([Dose(*dose) for dose in saved["doses"]])
        self.given.restore(saved["given"])
        self._pending, self._past = saved["pending"], saved["past"]
        self._sources, self._variant = saved["sources"], saved["variant"]
        self._replaced = saved["replaced"]
        self.catch_up()


def _factors_of(variants: Sequence[Variant]) -> dict[str, np.ndarray]:
    """By variant, each factor in which some differ from the first strain."""
    names = ("timing", "severity", "fatality")
    factors = {name: [getattr(variant, name) for variant in variants] for name in names}
    factors["shedding"] = [variant.transmission / variant.timing for variant in variants]
    return {name: np.array(each, np.float32) for name, each in factors.items() if set(each) != {1}}
