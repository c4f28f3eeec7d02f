"""A cyclic exit from lockdown."""

from typing import Self

from covidabm.basics.settings import PositiveCount
from covidabm.policies.interface.contacts import Contacts
from covidabm.policies.interface.model import Model
from covidabm.policies.lockdown import Lockdown


class CyclicExit(Lockdown):
    """The city opens for `open_days` (4), locks down for `lockdown_days` (10), and repeats.

    The cycle counts from its first day in force. The other settings are those of `Lockdown`.
    """

    open_days: PositiveCount = 4
    lockdown_days: PositiveCount = 10

    _stored_as = {"_first_day": "first_day"}

    def setup(self, model: Model) -> None:
        self._first_day = model.day

    def take_over(self, earlier: Self) -> None:
        if (self.open_days, self.lockdown_days) == (earlier.open_days, earlier.lockdown_days):
            self._first_day = earlier._first_day

    def adjust(self, contacts: Contacts) -> None:
        if self._phase() == "locked":
            super().adjust(contacts)

    def _phase(self) -> str:
        day_of_cycle = (self.model.day - self._first_day) % (self.open_days + self.lockdown_days)
        return "open" if day_of_cycle < self.open_days else "locked"
