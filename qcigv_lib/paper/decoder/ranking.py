"""The order of a position's coordinates, which decides who leaves an overfull bay.

A container's key is an integer that sorts as its x does, to 11 digits, and holds its index in the lowest bits. Sorting
keys is several times faster than an argsort, and breaks ties alike on every machine. A ranking is a row of sorted keys.
"""

from typing import Any

import numpy as np

from qcigv_lib.support.jit import index, inline_jit, lean_jit

BOX_BITS = 16
BOX_MASK = (1 << BOX_BITS) - 1


@inline_jit
def key_of(x: float, box: int) -> int:
    """The bits of a positive float, read as an integer, sort as the float does. Any negative x counts as 0."""
    bits: Any = np.float64(x).view(np.int64)
    leading_bits = max(bits, 0) & ~BOX_MASK
    return leading_bits | box


@inline_jit
def box_of(key: int) -> int:
    return key & BOX_MASK


@lean_jit
def fill_keys(positions: np.ndarray, keys: np.ndarray) -> bool:
    """Write the key of every coordinate in every row. False if a coordinate is not finite."""
    finite = True
    for row in range(len(positions)):
        for box in range(positions.shape[1]):
            x = positions[row, box]
            finite &= abs(x) < np.inf
            keys[row, box] = key_of(x, box)
    return finite


@lean_jit
def rerank(ranking: np.ndarray, old: int, new: int) -> None:
    """Replace one key of a ranking, and slide it to where the ranking is sorted again."""
    place = np.searchsorted(ranking, old)
    last = len(ranking) - 1
    while place > 0 and ranking[index(place - 1)] > new:
        ranking[index(place)] = ranking[index(place - 1)]
        place -= 1
    while place < last and ranking[index(place + 1)] < new:
        ranking[index(place)] = ranking[index(place + 1)]
        place += 1
    ranking[place] = new
