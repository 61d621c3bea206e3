"""Seeded load lists, in place of the ones the paper does not print."""

import numpy as np

from qcigv_lib.paper.model.instance import MAX_CONTAINERS, Container
from qcigv_lib.paper.model.scenario import Scenario, Yard
from qcigv_lib.support.errors import InputError
from qcigv_lib.support.validate import require_whole

# Assumed: a 20 ft box weighs from a little over its tare to about its rated gross mass.
LIGHT_T = (5.0, 14.9)
HEAVY_T = (15.0, 30.0)
LIST_SEED = 2024


def yard_positions(yard: Yard, count: int, rng: np.random.Generator) -> list[tuple[float, float]]:
    """Random positions, shared evenly among the blocks and uniform within each."""
    if not yard.blocks:
        raise InputError(
            "the scenario names no yard blocks: add them under [yard.blocks], "
            "or draft a scenario with `qcigv scenario LOADLIST --out mine.toml`"
        )
    dealt_in_turn = np.arange(count) % len(yard.blocks)
    blocks = rng.permutation(dealt_in_turn)
    centres = np.array([yard.centre(block) for block in yard.blocks])
    block_size = (yard.block_length_m, yard.block_width_m)
    offsets = rng.uniform(-0.5, 0.5, (count, 2)) * block_size
    positions = np.round(centres[blocks] + offsets, 1)
    return [(x, y) for x, y in positions.tolist()]


def generate_loadlist(scenario: Scenario, count: int, seed: int = LIST_SEED) -> tuple[Container, ...]:
    """Make up `count` containers, spread over the yard blocks of `scenario`.

    Half weigh 5 to 14.9 t and half 15 to 30 t. The same `seed` gives the same weights, blocks and places within a
    block, whatever the yard's distance from the quay.
    """
    require_whole("the number of containers", count, 1, MAX_CONTAINERS)
    require_whole("seed", seed, 0)
    rng = np.random.default_rng([seed, count])
    every_other = np.arange(count) % 2 == 0
    is_heavy = rng.permutation(every_other)
    heavy_weights = rng.uniform(*HEAVY_T, count)
    light_weights = rng.uniform(*LIGHT_T, count)
    weights = np.where(is_heavy, heavy_weights, light_weights).round(1).tolist()
    positions = yard_positions(scenario.yard, count, rng)

    containers = []
    for index, (x_m, y_m) in enumerate(positions):
        name = f"C{index + 1:03}"
        containers.append(Container(name, weights[index], x_m, y_m))
    return tuple(containers)
