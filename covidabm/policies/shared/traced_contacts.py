"""Finding a share of each case's contacts."""

import numpy as np

from covidabm.agents.people import People
from covidabm.basics.arrays import distinct, pack, spans, unpack
from covidabm.basics.randomness import pick_within
from covidabm.spaces.space import Space

_SMALL_SHARE = 0.1


def find_contacts(
    space: Space, cases: People, share: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of a case's position in `cases` and a contact's id, each found with chance `share`.

    A case can be among its own contacts.
    """
    if (real := space._world.policies.real_contacts(space.label, cases, share)) is not None:
        return real
    case, groups = space._circles(cases)
    starts, members = space._groups.layout()
    first = starts.take(groups)
    sizes = starts.take(groups + 1) - first
    if share < _SMALL_SHARE:
        # A neighbourhood can hold thousands, so pick without listing them. A Poisson number of
        # picks with this mean misses each member with the chance 1 - share, exactly.
        picks = rng.poisson(sizes * -np.log1p(-share))
        places = pick_within(first.repeat(picks), sizes.repeat(picks), rng)
        case, places = unpack(distinct(pack(case.repeat(picks), places)))
    else:
        case, places = case.repeat(sizes), spans(starts, groups)
        if share < 1:
            found = rng.random(len(places)) < share
            case, places = case[found], places[found]
    return case, places if members is None else members.take(places)
