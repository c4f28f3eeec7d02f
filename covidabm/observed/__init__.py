"""Reported cases and deaths."""

from covidabm.observed.series import read_observed

__all__ = ["read_observed"]
