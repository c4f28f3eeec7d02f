"""Scenarios run on the same cities and seeds, and their paired differences."""
