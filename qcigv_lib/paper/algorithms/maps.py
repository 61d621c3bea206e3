"""Random and chaotic sequences on the unit interval, and elementary functions.

The functions are compiled so that they call the C library. NumPy's own differ in the last bit from one
processor to the next, and a search amplifies that.
"""

import math

import numpy as np

from qcigv_lib.support.jit import jit

# A coarse draw has 16 bits, so each 64-bit word of the generator gives four.
DRAWS_PER_WORD = 4
DRAW_SCALE = 2.0**-16
# How far a chaotic map is kept from a point at which it would stop or divide by zero.
MARGIN = 1e-12
ICMIC_PARAMETER = 70
# Taylor's series of sin(x)/x in x², highest power first. It is exact to rounding up to π/2.
SINE_TERMS = 11
SINE_SERIES = tuple((-1) ** k / math.factorial(2 * k + 1) for k in reversed(range(SINE_TERMS)))


def coarse_draws(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Draw whole numbers which, times DRAW_SCALE, are uniform on [0, 1).

    They are cheaper than floats, for swarms that need several draws for each coordinate.
    """
    count = math.prod(shape)
    word_count = math.ceil(count / DRAWS_PER_WORD)
    words = rng.bit_generator.random_raw(word_count)
    draws = words.view(np.uint16)
    return draws[:count].reshape(shape)


@jit
def exp(values: np.ndarray) -> np.ndarray:
    return np.exp(values)


@jit
def spiral(turns: np.ndarray) -> np.ndarray:
    """Return the logarithmic spiral of Mirjalili and Lewis 2016 at each l of `turns`: e^l·cos(2πl)."""
    radius = np.exp(turns)
    angle = 2 * np.pi * turns
    return radius * np.cos(angle)


@jit
def cat_map(x: float, y: float, count: int) -> np.ndarray:
    """Stretch and fold the unit square `count` times, and return each x that the point (x, y) visits.

    Eq. 50 with a = b = 1: (x, y) ← (x + y, x + 2y) mod 1.
    """
    sequence = np.empty(count)
    for step in range(count):
        next_x = (x + y) % 1.0
        next_y = (x + 2 * y) % 1.0
        x = next_x
        y = next_y
        sequence[step] = x
    return sequence


@jit
def logistic_map(z: float, count: int) -> np.ndarray:
    """Return the next `count` values of the logistic map, z ← 4z(1 − z)."""
    sequence = np.empty(count)
    for step in range(count):
        z = 4 * z * (1 - z)
        # Rounding would trap it at 0 or 1.
        z = max(z, MARGIN)
        z = min(z, 1 - MARGIN)
        sequence[step] = z
    return sequence


@jit
def sine(angle: float) -> float:
    """Compute the sine from arithmetic alone, which rounds alike on every processor.

    A chaotic map would amplify any difference.
    """
    half_turns = angle / math.pi
    whole_half_turns = np.rint(half_turns)
    remainder = (half_turns - whole_half_turns) * math.pi
    square = remainder * remainder

    series = 0.0
    for coefficient in SINE_SERIES:
        series = series * square + coefficient

    # Each half turn changes the sign.
    turns = whole_half_turns / 2
    if turns == np.floor(turns):
        return remainder * series
    return -remainder * series


@jit
def icmic_map(z: float, count: int) -> np.ndarray:
    """Return the next `count` values of the ICMIC map, z ← sin(70/z), moved from [−1, 1] to [0, 1]."""
    sequence = np.empty(count)
    for step in range(count):
        if z == 0:
            z = MARGIN
        z = sine(ICMIC_PARAMETER / z)
        sequence[step] = (z + 1) / 2
    return sequence
