"""A fixed table of results, each found again by a 64-bit hash of what it was computed from.

A hash adds up a random factor for each container, times a number that describes it. A newer result takes the place of
an older one in the same slot.
"""

import numpy as np

from qcigv_lib.support.jit import index, inline_jit

SLOT_BITS = 13
SLOTS = 1 << SLOT_BITS
# A hash starts from 1, since 0 marks a slot that is still empty.
HASH_START = index(1)


def new_hash_factors(rng: np.random.Generator, containers: int) -> np.ndarray:
    return rng.integers(2**64, size=containers, dtype=np.uint64)


@inline_jit
def slot_of(digest: np.uint64) -> np.uint64:
    """A hash's leading bits say where in the table it belongs."""
    return digest >> index(64 - SLOT_BITS)
