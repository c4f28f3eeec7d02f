"""Calling people up for a first dose, one priority group after another."""

from typing import Any

import numpy as np

from covidabm.basics.errors import InputError
from covidabm.policies.interface.model import Model
from covidabm.policies.interface.policy import Policy
from covidabm.policies.shared.priority_groups import Priority, condition_of, is_named


class PriorityQueue(Policy):
    """Keeps a queue of the `priority` groups, and knows when those passed over are worth asking."""

    priority: Priority = ("60+", "45+", "18+")

    _stored_as = {
        "_queue": "queue",
        "_queued_at": "queued_at",
        "_called": "called",
        "_called_at": "called_at",
        "_uptake": "uptake",
    }

    def check(self, model: Model) -> None:
        for group in filter(is_named, self.priority):
            if not condition_of(group).holds(model.people).any():
                model.caution(f"{self.label}: this city has nobody in the group '{group}'.")

    def setup(self, model: Model) -> None:
        self._line_up(model)
        self._called_at: int | None = self._stamp_of_aim(model)
        self._uptake = [0.0, 0.0]

    def _reopen(self, model: Model) -> bool:
        """Go back to the front, if something has changed for those who were passed over."""
        uptake, stamp = list(self._compliance_today()), self._stamp_of_aim(model)
        changed = (
            np.greater(uptake, self._uptake).any() or stamp is None or stamp != self._called_at
        )
        if self._queued_at is None or self._queued_at != self._stamp_of_priority(model):
            self._line_up(model)
            changed = True
        self._called *= not changed
        self._uptake, self._called_at = uptake, stamp
        return bool(changed)

    def _in_any_group(self, people: Any) -> np.ndarray:
        return np.any([condition_of(group).holds(people) for group in self.priority], axis=0)

    def _columns_needed(self) -> set[str]:
        return {name for group in self.priority for name in condition_of(group).columns}

    def _stamp_of_priority(self, model: Model) -> int | None:
        return model.people._columns.stamp(self._columns_needed())

    def _stamp_of_aim(self, model: Model) -> int | None:
        """It stays the same for as long as those who were passed over would be again."""
        if type(self).complies is not Policy.complies:
            return None
        aimed_by = self._host.aim.columns if self._host.aim else ()
        return model.people._columns.stamp({"away", *aimed_by})

    def _line_up(self, model: Model) -> None:
        unlisted, groups = np.ones(len(model.people), bool), []
        self._queued_at = self._stamp_of_priority(model)
        for group in self.priority:
            condition = condition_of(group)
            try:
                in_group = condition.holds(model.people)
            except InputError as error:
                raise InputError(f"{self.label}: priority: {error}") from None
            members = (in_group & unlisted).nonzero()[0].astype(np.int32)
            unlisted[members] = False
            groups.append(self.rng.permutation(members))
        self._queue, self._called = np.concatenate(groups), 0
