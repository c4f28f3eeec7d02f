"""Community distancing."""

from covidabm.policies.interface.contacts import Contacts
from covidabm.policies.interface.policy import Policy
from covidabm.policies.interface.timing import ShareSchedule


class CommunityDistancing(Policy):
    """People cut their contact in markets, streets and with friends to `level` (0.75)."""

    level: ShareSchedule = 0.75

    def adjust(self, contacts: Contacts) -> None:
        if contacts.parent == "community":
            contacts.set_level(self.today(self.level))
