"""People as columns, the Mesa view of one person, and the course of the disease."""

from covidabm.agents.people import People
from covidabm.agents.views import Person

__all__ = ["People", "Person"]
