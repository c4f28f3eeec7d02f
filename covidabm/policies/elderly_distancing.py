"""Social distancing of the elderly."""

from covidabm.city.rules import Age
from covidabm.policies.interface.contacts import Contacts
from covidabm.policies.interface.levels import Levels
from covidabm.policies.shared.published_levels import PublishedLevels


class ElderlyDistancing(PublishedLevels):
    """People aged `age` (65) and over keep their distance.

    The default levels only protect them; the working paper's act both ways.
    """

    age: Age = 65

    published = {
        "simulator": Levels(workplace=0.25, community=0.25),
        "report": Levels(household=1.25, workplace=0.5, community=0.25),
    }
    report_compliance = 0.75

    def adjust(self, contacts: Contacts) -> None:
        levels = self._chosen_levels()
        direction_applies = (
            contacts.incoming or self.levels == "report" or contacts.parent == "household"
        )
        if direction_applies and levels.level_for(contacts) is not None:
            levels.apply(contacts, where=contacts.people.age >= self.age)
