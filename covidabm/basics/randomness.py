"""A separate random stream for each purpose, so that no part disturbs another."""

import zlib
from dataclasses import dataclass

import numpy as np

# As arrays, since numpy converts a scalar anew in every operation.
_GOLDEN, _SPARE_BITS = np.array(0x9E3779B97F4A7C15, np.uint64), np.array(40, np.uint64)
_MIXERS = [
    (np.array(shift, np.uint64), np.array(multiplier, np.uint64))
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))
]
_LAST_BIT = np.array(2**-24, np.float32)


@dataclass
class Seeds:
    first: int
    """Fixes what people are like: who is infectious, who complies, who is in which group."""
    current: int
    """Fixes what happens to them. It is the first, until the model's generators are reset."""


def _entropy(seed: int, purpose: tuple[object, ...]) -> np.random.SeedSequence:
    # Python's own hash of a string differs from one process to the next.
    spawn_key = [zlib.crc32(str(p).encode()) for p in purpose]
    if seed >= 2**32:
        return np.random.SeedSequence(seed, spawn_key=spawn_key)
    # The same words that numpy would assemble, which takes it longer than all the rest.
    return np.random.SeedSequence(np.array([seed, 0, 0, 0, *spawn_key], np.uint32))


def stream(seed: int, *purpose: object) -> np.random.Generator:
    return np.random.Generator(np.random.PCG64(_entropy(seed, purpose)))


def stream_key(seed: int, *purpose: object) -> np.uint64:
    return _entropy(seed, purpose).generate_state(1, np.uint64)[0]


def fixed_uniform(key: np.uint64, ids: np.ndarray) -> np.ndarray:
    """A uniform number in [0, 1) for each id: the same whenever, and with whomever, it is asked.

    This is the SplitMix64 generator of Steele, Lea and Flood (2014), read at position `id`.
    """
    bits = ids.astype(np.uint64)
    bits *= _GOLDEN
    bits += key
    for shift, multiplier in _MIXERS:
        bits ^= bits >> shift
        bits *= multiplier
    bits >>= _SPARE_BITS
    return bits.astype(np.int32).astype(np.float32) * _LAST_BIT


def pick_within(first: np.ndarray, count: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A uniform whole number from each range of `count` numbers that starts at `first`."""
    share = rng.random(len(first))
    share *= count
    return first + share.astype(np.intp)


def pick_in_groups(starts: np.ndarray, groups: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A uniform position in each of `groups`, from the offsets of all groups."""
    groups = groups.astype(np.intp, copy=False)
    first = starts.take(groups)
    return pick_within(first, starts[1:].take(groups) - first, rng)


class RowSampler:
    """Draws a column from given rows of a matrix, in proportion to the row's weights."""

    _SLOTS = 512

    def __init__(self, weights: np.ndarray) -> None:
        rows, self._columns = weights.shape
        climb = np.cumsum(weights, axis=1)
        climb[climb[:, -1] == 0] = 1
        # Row r of the ladder climbs from r to r + 1, by each column's share.
        self._ladder = (climb / climb[:, -1:] + np.arange(rows)[:, None]).ravel()
        # A guide to where each slot of the ladder starts leaves little or nothing to search.
        edges = np.arange(rows * self._SLOTS) / self._SLOTS
        self._guide = self._ladder.searchsorted(edges, "right").astype(np.int32)

    def draw(self, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        # Kept below 1 by enough that adding the row cannot round up into the next.
        height = rng.uniform(0, 1 - 1e-12, len(rows)) + rows
        rung = self._guide.take((height * self._SLOTS).astype(np.intp)).astype(np.intp)
        rung += self._ladder.take(rung) <= height
        short = (self._ladder.take(rung) <= height).nonzero()[0]
        rung[short] = self._ladder.searchsorted(height.take(short), "right")
        return rung - rows.astype(np.intp) * self._columns
