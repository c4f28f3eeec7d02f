import zlib

import numpy as np
import pytest

from covidabm.basics.randomness import stream


@pytest.mark.parametrize("seed", [0, 7, 2**32 - 1, 2**32, 2**63])
def test_a_stream_is_numpys_own_for_that_seed_and_purpose(seed):
    key = [zlib.crc32(b"space"), zlib.crc32(b"3")]
    theirs = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
    assert stream(seed, "space", 3).random() == theirs.random()
