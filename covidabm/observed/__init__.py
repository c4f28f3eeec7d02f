"""Reported cases, deaths, tests, doses and beds.

A file becomes a `grid`, which `places` narrows and `dating` dates. `sources` finds each series by
its `headings`, `parts` settles rows that share a date, `forms` tells totals from counts, and
`totals` gives every day a value, by the `rhythm` of the reports. `reader` leads a series through
these steps.
"""

from covidabm.observed.series import read_observed

__all__ = ["read_observed"]
