"""The random draws that both stages make."""

import math

import numpy as np

from qcigv_lib.support.jit import inline_jit

Generator = np.random.Generator


@inline_jit
def pick(rng: Generator, count: int) -> int:
    """One of the numbers from 0 to `count` − 1."""
    return int(rng.random() * count)


@inline_jit
def pick_direction(rng: Generator) -> int:
    """Either −1 or 1."""
    return 2 * pick(rng, 2) - 1


@inline_jit
def draw_step(rng: Generator, scale: float, first_power: float, powers: float) -> int:
    """A step in time, either way, whose reach is `scale` times a random power of ten.

    The exponent lies between `first_power` and `first_power + powers`, so fine steps are as common as coarse ones.
    """
    signed_share = 2 * rng.random() - 1
    exponent = first_power + powers * rng.random()
    return int(signed_share * scale * 10**exponent)


@inline_jit
def draw_allowance(rng: Generator, temperature: float) -> float:
    """The most kWh that a move may add and still be accepted.

    This is the Metropolis rule: a rise of Δ is within the allowance with probability exp(−Δ / temperature).
    """
    return -temperature * math.log(1 - rng.random())
