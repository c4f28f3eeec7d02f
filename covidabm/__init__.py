"""Simulate an epidemic in a whole city, person by person, and compare interventions."""

__version__ = "0.1.0"
