"""Lockdown."""

from covidabm.basics.settings import NonNegative
from covidabm.policies.interface.contacts import Contacts
from covidabm.policies.interface.levels import Levels
from covidabm.policies.shared.published_levels import PublishedLevels

_LEVELS = Levels(household=2, school=0, workplace=0.25, community=0.25)


class Lockdown(PublishedLevels):
    """Schools close and work falls to a quarter, for everyone.

    Compliant households also cut their community contact to a quarter, and double it at home.
    In the others, contact at home rises to `noncompliant_household` (1.25).
    """

    noncompliant_household: NonNegative = 1.25

    published = {"simulator": _LEVELS, "report": _LEVELS}
    report_compliance = 0.9

    def adjust(self, contacts: Contacts) -> None:
        self._chosen_levels().apply(contacts, everyone=contacts.parent in ("school", "workplace"))
        if contacts.parent == "household" and contacts.outgoing:
            contacts.set_level(self.noncompliant_household, ~contacts.compliant, everyone=True)
