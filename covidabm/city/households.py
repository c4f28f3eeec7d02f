"""Who lives with whom, their ages, and which households are friends or neighbours."""

import numpy as np

from covidabm.basics.arrays import distinct, offsets, pack, ratio, run_starts, sort_by, unpack
from covidabm.basics.errors import InputError
from covidabm.city.data import CityData, Distribution
from covidabm.city.groups import fill_wards
from covidabm.city.rules import MAX_AGE, CityRules

_AGE_BITS = 16


def draw_sizes(
    data: CityData, people_in_ward: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The size of each household, in order of ward, and the number of them in each ward."""
    if data.slum_household_size is None:
        return fill_wards(people_in_ward, data.household_size.probabilities(), rng)
    slum = data.wards["slum"].to_numpy(bool)
    others, homes = fill_wards(people_in_ward * ~slum, data.household_size.probabilities(), rng)
    slums, more = fill_wards(people_in_ward * slum, data.slum_household_size.probabilities(), rng)
    in_slum = np.repeat(slum, homes + more)
    sizes = np.empty(len(in_slum), others.dtype)
    sizes[~in_slum], sizes[in_slum] = others, slums
    return sizes, homes + more


def draw_ages(
    data: CityData,
    sizes: np.ndarray,
    in_slum: np.ndarray,
    rules: CityRules,
    rng: np.random.Generator,
) -> np.ndarray:
    """Everyone's age, household by household. Each household's first member is an adult.

    Ages by household size, where the city has them, take the place of its age tables.
    """
    by_size = data.age_by_household_size
    band = np.searchsorted(sorted(by_size)[1:], np.arange(sizes.max() + 1), "right")[sizes]
    tables = []
    for slum, target in enumerate((data.age, data.slum_age)):
        shapes = [by_size[size] for size in sorted(by_size)] or [target]
        here = in_slum == slum
        heads = np.bincount(band[here], minlength=len(shapes))
        people = np.bincount(band[here], sizes[here], minlength=len(shapes))
        tables.append(
            [
                chances
                for shape, head_share in zip(shapes, ratio(heads, people), strict=True)
                for chances in _others_and_heads(shape, head_share, rules)
            ]
        )

    row = np.repeat((2 * band + in_slum * len(tables[0])).astype(np.int32), sizes)
    row[offsets(sizes)[:-1]] += 1
    row <<= _AGE_BITS
    row |= rng.integers(2**_AGE_BITS, size=len(row), dtype=np.uint16)
    return np.concatenate([_quantiles(chances) for table in tables for chances in table])[row]


def _others_and_heads(
    ages: Distribution, head_share: float, rules: CityRules
) -> tuple[np.ndarray, np.ndarray]:
    """Age distributions for the other members and for adult heads that together give `ages`."""
    everyone = ages.probabilities(MAX_AGE + 1)
    heads = everyone * (np.arange(MAX_AGE + 1) >= rules.adult_age)
    if not heads.any():
        raise InputError(
            f"The city's ages have nobody aged {rules.adult_age} or over to head a household. "
            "Check its age tables, or lower city_rules.adult_age."
        )
    heads /= heads.sum()
    others = np.maximum(everyone - head_share * heads, 1e-12 * everyone)
    return others / others.sum(), heads


def _quantiles(chances: np.ndarray) -> np.ndarray:
    """A table in which a random position holds a random age."""
    ends = np.rint(np.cumsum(chances) * 2**_AGE_BITS).astype(int)
    return np.repeat(np.arange(len(chances), dtype=np.int16), np.diff(ends, prepend=0))


def draw_friends(
    homes_in_ward: np.ndarray, rules: CityRules, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Offsets for each household, and the list of friend households that they point into."""
    fewest, most = rules.friends_picked
    counts, friends = [], []
    for first, homes in zip(offsets(homes_in_ward), homes_in_ward, strict=False):
        if homes < 2:
            counts.append(np.zeros(homes, np.int32))
            continue
        picks = rng.integers(fewest, most + 1, homes, np.int32)
        picker = np.repeat(np.arange(homes, dtype=np.int32), picks)
        picked = rng.integers(homes - 1, size=len(picker), dtype=np.int32)
        picked += picked >= picker
        home, friend = unpack(distinct(np.append(pack(picker, picked), pack(picked, picker))))
        counts.append(np.bincount(home, minlength=homes).astype(np.int32))
        friends.append(friend + first)
    return offsets(np.concatenate(counts)), np.concatenate([np.empty(0, np.int32), *friends])


def find_cells(x: np.ndarray, y: np.ndarray, rules: CityRules) -> np.ndarray:
    """Number the squares of a grid that hold a home, and give each home its square."""
    side = rules.cell_metres / 1000
    column, row = (np.floor(km.astype(float) / side).astype(np.int64) for km in (x, y))
    square = (row - row.min()) * (np.ptp(column) + 1) + column - column.min()
    if square.max() >= 2**31:
        raise InputError("The map is too large for its neighbourhoods. Raise cell_metres.")
    square, home = sort_by(square, np.arange(len(x), dtype=np.int32))
    is_new = np.zeros(len(x), np.int32)
    is_new[run_starts(square)[1:]] = 1
    cell = np.empty(len(x), np.int32)
    cell[home] = np.cumsum(is_new)
    return cell
