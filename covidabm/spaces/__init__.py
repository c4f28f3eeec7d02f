"""The spaces in which people meet, each with its force of infection λ."""

from covidabm.spaces.space import Space
from covidabm.spaces.views import Community, Household, School, Transport, Workplace

__all__ = ["Community", "Household", "School", "Space", "Transport", "Workplace"]
