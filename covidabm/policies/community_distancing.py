"""Community distancing."""

from covidabm.policies.base import Policy
from covidabm.policies.contacts import Contacts
from covidabm.policies.timing import ShareSchedule


class CommunityDistancing(Policy):
    """People cut their contact in markets, streets and with friends to `level` (0.75)."""

    level: ShareSchedule = 0.75

    def adjust(self, contacts: Contacts) -> None:
        if contacts.parent == "community":
            contacts.set_level(self.today(self.level))
