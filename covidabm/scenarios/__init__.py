"""The scenario format, and the scenarios of the papers."""
