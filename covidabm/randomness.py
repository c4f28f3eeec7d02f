"""A separate random stream for each purpose, so that no part disturbs another."""

import zlib

import numpy as np


def _entropy(seed: int, purpose: tuple[object, ...]) -> np.random.SeedSequence:
    # Python's own hash of a string differs from one process to the next.
    return np.random.SeedSequence(seed, spawn_key=[zlib.crc32(str(p).encode()) for p in purpose])


def stream(seed: int, *purpose: object) -> np.random.Generator:
    return np.random.Generator(np.random.PCG64(_entropy(seed, purpose)))


def stream_key(seed: int, *purpose: object) -> np.uint64:
    return _entropy(seed, purpose).generate_state(1, np.uint64)[0]


def fixed_uniform(key: np.uint64, ids: np.ndarray) -> np.ndarray:
    """A uniform number in [0, 1) for each id: the same whenever, and with whomever, it is asked.

    This is the SplitMix64 generator of Steele, Lea and Flood (2014), read at position `id`.
    """
    bits = ids.astype(np.uint64)
    bits *= np.uint64(0x9E3779B97F4A7C15)
    bits += key
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits ^= bits >> np.uint64(shift)
        bits *= np.uint64(multiplier)
    bits >>= np.uint64(40)
    return bits.astype(np.int32).astype(np.float32) * np.float32(2**-24)


def pick_within(first: np.ndarray, count: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A uniform whole number from each range of `count` numbers that starts at `first`."""
    return first + (rng.random(len(first)) * count).astype(np.intp)
