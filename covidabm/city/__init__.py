"""Reading city data and generating the synthetic city."""

from covidabm.city.rules import CityRules
from covidabm.city.synthetic import City

__all__ = ["City", "CityRules"]
