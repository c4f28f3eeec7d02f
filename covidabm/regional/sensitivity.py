"""The settings that each run draws from a scenario's `ranges`."""

from typing import Any

from covidabm.basics.errors import InputError
from covidabm.basics.randomness import stream
from covidabm.regional.scenario import RegionalScenario
from covidabm.scenarios.ranges import read_range

USUAL_RUNS, USUAL_SEED = 100, 1
_THE_SAME_IN_ALL = ("start", "days", "runs", "seed", "steps_per_day", "ranges")


def draws(scenario: RegionalScenario) -> list[dict[str, Any]]:
    """The changes for each run after the first, uniform and independent.

    Each key has its own random stream, so that scenarios which share a range share its draws.
    """
    count = (scenario.runs or USUAL_RUNS) - 1 if scenario.ranges else 0
    seed = USUAL_SEED if scenario.seed is None else scenario.seed
    columns = {}
    for key, pair in scenario.ranges.items():
        if key.partition(".")[0] in _THE_SAME_IN_ALL:
            raise InputError(f"ranges: '{key}' is the same in all runs. Sweep it instead.")
        try:
            setting = read_range(scenario, key, pair)
        except InputError as error:
            raise InputError(f"ranges: {error}") from None
        columns[key] = list(map(setting.draw, stream(seed, "ranges", key).random(count)))
    return [{key: values[run] for key, values in columns.items()} for run in range(count)]
