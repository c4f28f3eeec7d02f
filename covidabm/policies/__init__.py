"""The `Policy` base class, what its hooks are given, and the built-in interventions."""

from covidabm.policies.base import Policy
from covidabm.policies.case_isolation import CaseIsolation
from covidabm.policies.contacts import Contacts, Risks
from covidabm.policies.elderly_distancing import ElderlyDistancing
from covidabm.policies.home_quarantine import HomeQuarantine
from covidabm.policies.levels import Levels
from covidabm.policies.lockdown import Lockdown
from covidabm.policies.masks import Masks
from covidabm.policies.odd_even import OddEven
from covidabm.policies.school_closure import SchoolClosure
from covidabm.policies.timing import AmountSchedule, ShareSchedule

__all__ = [
    "AmountSchedule",
    "CaseIsolation",
    "Contacts",
    "ElderlyDistancing",
    "HomeQuarantine",
    "Levels",
    "Lockdown",
    "Masks",
    "OddEven",
    "Policy",
    "Risks",
    "SchoolClosure",
    "ShareSchedule",
]
