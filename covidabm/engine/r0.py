"""Finding the rates at which one infection causes a stated number of others."""

from collections.abc import Sequence

import numpy as np

from covidabm.agents.disease import State
from covidabm.agents.people import People
from covidabm.basics.errors import InputError
from covidabm.basics.randomness import stream
from covidabm.spaces.rates import MAX_RATE
from covidabm.spaces.space import Space
from covidabm.spaces.world import World

_INFECTIONS_DRAWN, _FEWEST_CASES, _MOST_CASES = 600_000, 40_000, 300_000


def rate_factor(r0: float, spaces: Sequence[Space], world: World) -> float:
    """What to multiply these spaces' rates by.

    Many cases, spread evenly over the city, each make their contacts at rates that are too high,
    and every contact is marked with the least factor at which it would still happen. Sorting the
    marks of the distinct people reached then gives R0 for every factor at once.
    """
    spaces, rng = [space for space in spaces if space.rate], stream(world.seeds.first, "r0")
    if not spaces:
        raise InputError("transmission.r0 scales the rates, so at least one must be above 0.")
    population, disease = world.columns.city.population, world.disease
    count = int(np.clip(_INFECTIONS_DRAWN / r0, _FEWEST_CASES, _MOST_CASES))
    cases = People(world.columns, np.arange(count) * population // count)
    days = {state: disease.durations(state, count, rng) for state in spaces[0]._kappas()}
    days[State.SYMPTOMATIC] *= rng.random(count) < disease.chance_of_worsening(
        State.INFECTIVE, cases.age
    )
    means = [_mean_contacts(space, cases, days) for space in spaces]
    highest = MAX_RATE / max(space.rate for space in spaces)
    factor = 1.2 * r0 * count / max(sum(mean.sum() for mean in means), 1e-9)
    while True:
        factor = min(factor, highest)
        marks = _first_marks(spaces, cases, [mean * factor for mean in means], rng)
        if len(marks) >= (wanted := max(round(r0 * count), 1)):
            return float(np.partition(marks, wanted - 1)[wanted - 1] * factor)
        if factor == highest or factor * sum(mean.mean() for mean in means) > 10 * r0 + 50:
            raise InputError(
                f"An R0 of {r0:g} is out of reach: with these spaces, one infection runs out of "
                f"people to infect at about {len(marks) / count:.2g}. Lower it, or give the "
                "community a larger rate."
            )
        factor *= min(max(1.3 * wanted / max(len(marks), 1), 1.5), 4)


def _mean_contacts(space: Space, cases: People, days: dict[State, np.ndarray]) -> np.ndarray:
    groups, means = space._groups.of(cases), np.zeros(len(cases))
    members = cases[inside := groups >= 0]
    for state, kappa in space._kappas().items():
        shed = space._shedding(members, np.full(len(members), kappa, np.float32))
        means[inside] += shed * days[state][inside] * space._contact_rate(members, groups[inside])
    return means


def _first_marks(
    spaces: Sequence[Space], cases: People, means: list[np.ndarray], rng: np.random.Generator
) -> np.ndarray:
    """For each pair of a case and a person reached, the least of its contacts' uniform marks."""
    population, pairs = cases._columns.city.population, []
    for space, mean in zip(spaces, means, strict=True):
        rows = np.arange(len(cases)).repeat(rng.poisson(mean))
        reached = space._land(space._groups.of(cases).take(rows), rng).astype(np.intp)
        others = (reached >= 0) & (reached != cases.id.take(rows))
        rows, reached = rows[others], reached[others]
        chance = space._chance(cases.id.take(rows), People(cases._columns, reached))
        takes = slice(None) if chance is None else rng.random(len(rows)) < chance
        pairs.append((rows * population + reached)[takes])
    contacts = np.unique(np.concatenate(pairs), return_counts=True)[1]
    return 1 - rng.random(len(contacts)) ** (1 / contacts)
