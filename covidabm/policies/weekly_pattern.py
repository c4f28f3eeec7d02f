"""Weekends and holidays."""

from typing import Annotated, Literal, get_args

from pydantic import Field

from covidabm.basics.settings import Day, NonNegative, Share
from covidabm.policies.interface.contacts import Contacts
from covidabm.policies.interface.policy import Policy

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
_WEEK = get_args(Weekday)
_Factor = Annotated[NonNegative, Field(le=10)]


class WeeklyPattern(Policy):
    """Schools and workplaces close on `days_off` (Saturday and Sunday) and on `holidays`.

    On those days their levels are `school` (0) and `workplace` (0), and contact at home and in
    the community is multiplied by `household` (1) and `community` (1). The papers' rates are
    averages over the whole week, so this slows the epidemic unless they are calibrated again.
    """

    days_off: tuple[Weekday, ...] = ("saturday", "sunday")
    holidays: tuple[Day, ...] = ()
    school: Share = 0.0
    workplace: Share = 0.0
    household: _Factor = 1.0
    community: _Factor = 1.0

    voluntary = False
    routine = True

    def adjust(self, contacts: Contacts) -> None:
        if self._phase() == "off":
            if contacts.parent in ("school", "workplace"):
                contacts.set_level(getattr(self, contacts.parent))
            elif contacts.parent in ("household", "community") and contacts.outgoing:
                contacts.scale(getattr(self, contacts.parent), once="day off")

    def _phase(self) -> str:
        day, date = self.model.day, self.model.date
        is_holiday = date in self.holidays or day in self.holidays
        return "off" if is_holiday or _WEEK[date.weekday()] in self.days_off else "on"
