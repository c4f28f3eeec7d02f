"""Stopping the trains, or running them at part load."""

from typing import TYPE_CHECKING

from covidabm.policies.base import Policy
from covidabm.policies.contacts import Contacts
from covidabm.policies.timing import ShareSchedule

if TYPE_CHECKING:
    from covidabm.model import CityModel


class Trains(Policy):
    """Trains stop, or carry only `load` (0) of the commuters who would ride, drawn each day.

    The others get to work some other way, at no risk.
    """

    load: ShareSchedule = 0.0

    voluntary = False

    def check(self, model: "CityModel") -> None:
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
