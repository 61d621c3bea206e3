"""Stacks for bays whose heavy and light containers come in mixed order, which Eq. 41 forbids only within a stack."""

import numpy as np

from qcigv_lib.beyond.ordered.stack_search import can_stack
from qcigv_lib.paper.decoder.arrays import LEAST_GAIN, Load
from qcigv_lib.paper.decoder.plan import Plan
from qcigv_lib.paper.decoder.stacks import stow

# A mixed bay gets this many random arrangements, and each this many steps towards balance.
STARTS = 20
STEPS = 30


def _by_class(heavy: np.ndarray, stacks: int, tiers: int) -> np.ndarray:
    """Each stack holds one class, but for one with the first heavy containers below and the last light ones above."""
    heavy_count = heavy.sum()
    light_count = len(heavy) - heavy_count
    spare = -heavy_count % tiers
    place = np.empty(len(heavy), np.int64)
    place[heavy] = spare + np.arange(heavy_count)
    # The light ones that find no stack of their own come round to the top of the first.
    first_light = spare + heavy_count
    place[~heavy] = (first_light + np.arange(light_count)) % (stacks * tiers)
    return place // tiers


def _is_sound(heavy: np.ndarray, tiers: int) -> bool:
    """Whether containers of these classes, from the bottom up, make a stack (Eq. 41)."""
    heavy_on_light = heavy[1:] > heavy[:-1]
    return len(heavy) <= tiers and not heavy_on_light.any()


def arms(load: Load) -> np.ndarray:
    """Each stack's distance from the centre line, in stacks."""
    return np.arange(load.stacks) - (load.stacks - 1) / 2


def _mixed_bay(load: Load, boxes: np.ndarray, rng: np.random.Generator) -> np.ndarray | None:
    """From stacks by class in a random arrangement, swap or move containers until Eq. 43 holds."""
    by_class = _by_class(load.heavy[boxes], load.stacks, load.tiers)
    arm = arms(load)
    for _ in range(STARTS):
        stack = rng.permutation(load.stacks)[by_class]
        for _ in range(STEPS):
            heel = (load.weight[boxes] * arm[stack]).sum()
            if abs(heel) <= load.max_heel:
                return stack
            better = _lessen_heel(load, boxes, stack, heel)
            if better is None:
                break
            stack = better
    return None


def _lessen_heel(load: Load, boxes: np.ndarray, stack: np.ndarray, heel: float) -> np.ndarray | None:
    """The stacks after the sound swap or move that lessens the heel most, or None if there is none."""
    size = len(boxes)
    heavy = load.heavy[boxes]
    arm = arms(load)
    # A weightless extra container in each stack turns a move into a swap.
    partner_weight = np.append(load.weight[boxes], np.zeros(load.stacks))
    partner_stack = np.append(stack, np.arange(load.stacks))

    # These tables have a row for each container, and a column for each partner.
    weight_moved = load.weight[boxes, None] - partner_weight
    distance = arm[partner_stack] - arm[stack, None]
    heel_after = abs(heel + weight_moved * distance)
    same_class = heavy[:, None] == heavy
    has_room = np.bincount(stack, minlength=load.stacks) < load.tiers
    allowed = np.hstack([same_class, np.tile(has_room, (size, 1))])
    helps = allowed & (heel_after < abs(heel) - LEAST_GAIN)

    best_first = np.argsort(heel_after[helps], kind="stable")
    for one, partner in np.argwhere(helps)[best_first]:
        swapped = partner_stack.copy()
        swapped[one], swapped[partner] = swapped[partner], swapped[one]
        trial = swapped[:size]
        changed_stacks = (swapped[one], swapped[partner])
        if all(_is_sound(heavy[trial == each], load.tiers) for each in changed_stacks):
            return trial
    return None


def stacks_of_bay(load: Load, boxes: np.ndarray) -> np.ndarray | None:
    """Stacks for one bay's containers, which come in this order, or None if a mixed bay finds none.

    If the heavy class comes first, they are the decoder's stacks, and the caller must see to it that they do not heel.
    """
    if _is_sound(load.heavy[boxes], len(boxes)):
        chosen = np.zeros(len(boxes), np.int64)
        stow(load.weight[boxes], load.stacks, load.tiers, load.max_heel, chosen)
        return chosen
    if not can_stack(load, boxes):
        return None
    return _mixed_bay(load, boxes, np.random.default_rng(0))


def choose_stacks(load: Load, plan: Plan) -> np.ndarray | None:
    """Each container's stack, or None if a mixed bay could not be kept from heeling."""
    stack = np.zeros(len(plan.bay), np.int64)
    for boxes in plan.lines(plan.bay).values():
        chosen = stacks_of_bay(load, boxes)
        if chosen is None:
            return None
        stack[boxes] = chosen
    return stack
