"""A named set of contact levels, one for each kind of space."""

from typing import Any

from covidabm.basics.settings import NonNegative, Settings
from covidabm.policies.interface.contacts import Contacts


class Levels(Settings):
    """Levels of contact, both ways. Subnetworks follow their space; None leaves a space alone.

    A household level above 1 is outgoing only: both ends of a contact at home are under the
    same rule, so it would otherwise count twice.
    """

    household: NonNegative | None = None
    school: NonNegative | None = None
    workplace: NonNegative | None = None
    community: NonNegative | None = None

    def level_for(self, contacts: Contacts) -> float | None:
        """The level that applies to this batch, if any."""
        return self._level_in(contacts.parent, not contacts.incoming)

    def _level_in(self, parent: str, outgoing: bool) -> float | None:
        level = getattr(self, parent, None)
        if not outgoing and parent == "household" and level and level > 1:
            return None
        return level

    def apply(self, contacts: Contacts, where: Any = None, **options: bool) -> None:
        """Call `contacts.set_level` with the level for its space, and any of its options."""
        if (level := self.level_for(contacts)) is not None:
            contacts.set_level(level, where, **options)


QUARANTINE = Levels(household=0.75, school=0, workplace=0, community=0.1)
"""Isolation and quarantine in the authors' simulator."""
