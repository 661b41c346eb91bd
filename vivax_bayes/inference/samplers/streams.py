"""Named random streams, so that threads, clusters and interruptions change no draw."""

from enum import IntEnum

import numpy as np

from vivax_bayes._errors import InputError


class Purpose(IntEnum):
    """What a random stream is for. The numbers enter the streams' seeds, so they must not change."""

    SAMPLING = 0
    PREDICTION = 1
    FUTURE = 2
    ASSESSMENT = 3
    DECISION = 4
    SEARCH = 5


def stream(seed: int, purpose: Purpose, *key: int) -> np.random.Generator:
    """Make a random generator from the user's seed, independent of those with any other purpose or `key`."""
    if not 0 <= seed < 2**63:
        raise InputError(f"{seed} is not a usable seed. Use a whole number from 0 to 2^63 - 1.")
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(purpose, *key)))
