"""Masks."""

from covidabm.basics.settings import Share
from covidabm.policies.interface.contacts import Contacts
from covidabm.policies.interface.policy import Policy


class Masks(Policy):
    """Outside the home, a mask scales what its wearer gives (`outgoing`) and gets (`incoming`).

    The defaults are those of the authors' simulator; the journal paper has `incoming = 1`.
    """

    outgoing: Share = 0.8
    incoming: Share = 0.8

    def adjust(self, contacts: Contacts) -> None:
        if contacts.parent != "household":
            contacts.scale(self.outgoing if contacts.outgoing else self.incoming, once="mask")
