"""Try a policy of your own in the browser: python examples/browser_policy.py

Its settings become controls, with no further code.
"""

import covidabm
from covidabm import Policy
from covidabm.policies import Contacts, ShareSchedule


class ShieldElderly(Policy):
    """Older people keep only some of their contact outside the home."""

    from_age: int = 65
    contact_kept: ShareSchedule = 0.25

    def adjust(self, contacts: Contacts) -> None:
        if contacts.space != "household":
            older = contacts.people.age >= self.from_age
            contacts.set_level(self.today(self.contact_kept), where=older)


# A downloaded scenario imports this file to find the class, and must not start a server then.
if __name__ == "__main__":
    covidabm.serve(policies=[ShieldElderly])
