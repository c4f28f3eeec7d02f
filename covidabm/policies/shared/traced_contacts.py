"""Finding a share of each case's contacts."""

import numpy as np

from covidabm.agents.people import People
from covidabm.basics.arrays import distinct, pack, spans, unpack
from covidabm.basics.randomness import pick_within
from covidabm.city import City

_SMALL_SHARE = 0.1


def find_contacts(
    city: City, space: str, cases: People, share: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of a case's position in `cases` and a contact's id, each found with chance `share`.

    A case can be among its own contacts.
    """
    if space == "friends":
        homes = cases.household
        case = np.arange(len(homes)).repeat(city.friend_start[homes + 1] - city.friend_start[homes])
        groups = city.friends.take(spans(city.friend_start, homes))
    else:
        groups = getattr(cases, "school_class" if space == "class" else space)
        case = (groups >= 0).nonzero()[0]
        groups = groups.take(case)
    starts, members = city.groups("household" if space == "friends" else space)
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
