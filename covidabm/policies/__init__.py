"""The `Policy` base class, what its hooks are given, and the built-in interventions."""

from covidabm.policies.attendance import Attendance
from covidabm.policies.case_isolation import CaseIsolation
from covidabm.policies.community_distancing import CommunityDistancing
from covidabm.policies.contact_tracing import ContactTracing
from covidabm.policies.cyclic_exit import CyclicExit
from covidabm.policies.elderly_distancing import ElderlyDistancing
from covidabm.policies.hard_ward_containment import HardWardContainment
from covidabm.policies.home_quarantine import HomeQuarantine
from covidabm.policies.hospital_capacity import HospitalCapacity
from covidabm.policies.interface.contacts import Contacts, Risks
from covidabm.policies.interface.levels import Levels
from covidabm.policies.interface.policy import Policy
from covidabm.policies.interface.timing import AmountSchedule, ShareSchedule
from covidabm.policies.lockdown import Lockdown
from covidabm.policies.masks import Masks
from covidabm.policies.neighbourhood_containment import NeighbourhoodContainment
from covidabm.policies.odd_even import OddEven
from covidabm.policies.risk_groups import RiskGroups
from covidabm.policies.school_closure import SchoolClosure
from covidabm.policies.soft_ward_containment import SoftWardContainment
from covidabm.policies.testing import Testing
from covidabm.policies.trains import Trains
from covidabm.policies.vaccination import Vaccination
from covidabm.policies.ward_zones import WardZones
from covidabm.policies.weekly_pattern import WeeklyPattern

__all__ = [
    "AmountSchedule",
    "Attendance",
    "CaseIsolation",
    "CommunityDistancing",
    "ContactTracing",
    "Contacts",
    "CyclicExit",
    "ElderlyDistancing",
    "HardWardContainment",
    "HomeQuarantine",
    "HospitalCapacity",
    "Levels",
    "Lockdown",
    "Masks",
    "NeighbourhoodContainment",
    "OddEven",
    "Policy",
    "RiskGroups",
    "Risks",
    "SchoolClosure",
    "ShareSchedule",
    "SoftWardContainment",
    "Testing",
    "Trains",
    "Vaccination",
    "WardZones",
    "WeeklyPattern",
]
