"""Attendance at work."""

from covidabm.basics.settings import Share
from covidabm.policies.interface.contacts import Contacts
from covidabm.policies.interface.policy import Policy
from covidabm.policies.interface.timing import ShareSchedule


class Attendance(Policy):
    """Workplaces run at part strength: `share` (0.5) of the workers attends, drawn each day.

    The absent keep `absent_level` (0.25) of their contact at work, and do not ride.
    """

    share: ShareSchedule = 0.5
    absent_level: Share = 0.25

    _named_apart = False

    def adjust(self, contacts: Contacts) -> None:
        if contacts.parent == "workplace":
            at_home = self.uniform(contacts.people, self.model.day) >= self.today(self.share)
            contacts.set_level(self.absent_level, where=at_home, absent=True)
