"""The tables and summaries that runs of the city model give."""

from covidabm.results.results import Results

__all__ = ["Results"]
