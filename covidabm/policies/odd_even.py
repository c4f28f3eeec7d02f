"""Odd-even working."""

from covidabm.basics.settings import Share
from covidabm.policies.interface.contacts import Contacts
from covidabm.policies.interface.policy import Policy


class OddEven(Policy):
    """A fixed random half of the workers attends on odd days, and the other half on even days.

    On their days off they keep `absent_level` (0) of their contact at work.
    """

    absent_level: Share = 0.0

    _named_apart = False

    def adjust(self, contacts: Contacts) -> None:
        if contacts.parent == "workplace":
            works_odd_days = self.uniform(contacts.people) < 0.5
            day_off = works_odd_days != (self.model.day % 2 == 1)
            contacts.set_level(self.absent_level, where=day_off, absent=True)
