"""Stopping the trains, or running them at part load."""

from covidabm.policies.interface.contacts import Contacts
from covidabm.policies.interface.model import Model
from covidabm.policies.interface.policy import Policy
from covidabm.policies.interface.timing import ShareSchedule


class Trains(Policy):
    """Trains stop, or carry only `load` (0) of the commuters who would ride, drawn each day.

    The others get to work some other way, at no risk.
    """

    load: ShareSchedule = 0.0

    voluntary = False
    _named_apart = False

    def check(self, model: Model) -> None:
        if not model.spaces["transport"].rate:
            model.caution(
                f"{self.label} can have no effect: nobody is infected on trains while "
                "transmission.transport is 0. Give it a rate, such as 0.04."
            )

    def adjust(self, contacts: Contacts) -> None:
        if contacts.space == "transport":
            load = self.today(self.load)
            left_behind = self.uniform(contacts.people, self.model.day) >= load if load else None
            contacts.set_level(0, where=left_behind)
