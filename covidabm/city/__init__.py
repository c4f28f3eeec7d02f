"""Reading city data and generating the synthetic city."""
