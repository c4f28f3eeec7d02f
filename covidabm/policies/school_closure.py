"""School closure."""

from covidabm.policies.interface.contacts import Contacts
from covidabm.policies.interface.policy import Policy
from covidabm.policies.interface.timing import ShareSchedule


class SchoolClosure(Policy):
    """Schools close, or stay open for `open_share` (0) of the students, drawn each day."""

    open_share: ShareSchedule = 0.0

    _named_apart = False

    def adjust(self, contacts: Contacts) -> None:
        if contacts.parent == "school":
            share = self.today(self.open_share)
            at_home = self.uniform(contacts.people, self.model.day) >= share if share else None
            contacts.set_level(0, where=at_home)
