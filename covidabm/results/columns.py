"""The columns of the daily table."""

from covidabm.agents.disease import STATE_NAMES
from covidabm.spaces.names import SPACES

COUNTS = (
    *STATE_NAMES,
    *("new_infections", "cumulative_infections", "new_deaths", "new_positives"),
    *(f"infections_{space}" for space in SPACES),
    *("new_seeds", "new_symptomatic", "new_hospitalised", "new_critical"),
    *("cumulative_positives", "new_tests", "quarantined"),
)
AMOUNTS = ("quarantine_days", "work_days_lost", "school_days_lost")
COLUMNS = (*COUNTS, *AMOUNTS, "r_effective")
"""The columns of every run, after `run`, `day` and `date`."""
REINFECTIONS, ALL_REINFECTIONS = "new_reinfections", "cumulative_reinfections"
"""Of the infections, those of people infected before. Only a run that has some has these."""
PEOPLE_AWAY = "people_away"
"""Residents who are out of the city. Only a run in which some have left has this."""
NEW_PEOPLE, ALL_PEOPLE = "new_people_infected", "cumulative_people_infected"
"""People infected for the first time in the run. Only in runs in which immunity can fail."""
POSITIVITY = "test_positivity"
"""The last week's positives over its tests; blank with none. Only a run with tests has this."""
TURNED_AWAY = "new_turned_away"
"""Patients sent home for want of a bed. Only a run whose hospitals do so has this."""
OCCASIONAL = (
    *(REINFECTIONS, ALL_REINFECTIONS, PEOPLE_AWAY, NEW_PEOPLE, ALL_PEOPLE),
    *(POSITIVITY, TURNED_AWAY),
)


def space_column(space: str) -> str:
    return f"infections_{space}"


def variant_column(variant: str) -> str:
    return f"variant_{variant}"
