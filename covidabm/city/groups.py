"""Dividing people among wards, and among groups of random size."""

import numpy as np

_SHUFFLE_BITS = 20


def apportion(total: int, weights: np.ndarray) -> np.ndarray:
    """Whole numbers in proportion to `weights` that sum to `total`, by largest remainder."""
    exact = total * (weights / weights.sum())
    counts = exact.astype(np.int64)
    counts[np.argsort(counts - exact, kind="stable")[: total - counts.sum()]] += 1
    return counts


def fill_wards(
    people_in_ward: np.ndarray, size_chances: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Draw group sizes ward by ward until everyone has a place; a ward's last takes the rest.

    Returns the sizes, and the number of groups in each ward.
    """
    chances = size_chances[1:] / size_chances[1:].sum()
    possible = np.arange(1, len(chances) + 1, dtype=np.int32)
    mean = chances @ possible
    pool = np.empty(0, np.int32)
    sizes, counts = [pool], np.zeros(len(people_in_ward), np.int64)
    for ward in people_in_ward.nonzero()[0]:
        people = people_in_ward[ward]
        while pool.sum() < people:
            more = np.repeat(possible, rng.multinomial(int(people / mean) + 50, chances))
            rng.shuffle(more)
            pool = np.append(pool, more)
        ends = np.cumsum(pool)
        counts[ward] = count = np.searchsorted(ends, people) + 1
        pool[count - 1] -= ends[count - 1] - people
        sizes.append(pool[:count])
        pool = pool[count:]
    return np.concatenate(sizes), counts


def random_within_wards(ward: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Keys that sort people by `ward`, and at random within each."""
    keys = rng.integers(2**_SHUFFLE_BITS, size=len(ward), dtype=np.int32)
    keys |= ward.astype(np.int32) << _SHUFFLE_BITS
    return keys


def draw_work_wards(
    workers_in_ward: np.ndarray, commuting: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The ward that each worker commutes to, for workers in order of home ward."""
    flows = rng.multinomial(workers_in_ward, commuting / commuting.sum(axis=1, keepdims=True))
    wards = np.arange(len(commuting), dtype=np.int64)
    return np.concatenate(
        [rng.permutation(np.repeat(wards, row)).astype(np.int16) for row in flows]
    )


def split_into_teams(
    workplace_start: np.ndarray, team_size: tuple[int, int], rng: np.random.Generator
) -> np.ndarray:
    """The offsets of teams, cut from every workplace at once, a team a round."""
    smallest, largest = team_size
    cuts = [workplace_start[-1:]]
    start, end = workplace_start[:-1], workplace_start[1:]
    while len(start):
        cuts.append(start)
        left = end - start
        size = rng.integers(smallest, largest + 1, len(start), np.int32)
        # A remainder too small for a team joins this one, or is made up from it.
        whole_or_less = np.where(left <= largest, left, left - smallest)
        start = start + np.where(left - size < smallest, whole_or_less, size)
        start, end = start[start < end], end[start < end]
    return np.sort(np.concatenate(cuts))


def membership(population: int, members: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Each person's group, or -1, from the members of consecutive groups."""
    group = np.full(population, -1, np.int32)
    group[members] = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
    return group
