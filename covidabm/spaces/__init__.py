"""The spaces in which people meet, each with its force of infection λ."""
