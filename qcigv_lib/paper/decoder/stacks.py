"""Step 4: stacks for one bay's containers.

They are loaded heavy class first, so any choice of stacks with room meets Eqs. 40 and 41. Only the
heeling moment of Eq. 43 is left to meet. Moments here are in tonnes × stack pitches, and are positive to starboard.
The functions take the `weights` in loading order, and write each container's stack into `chosen`.
"""

import numpy as np

from qcigv_lib.paper.decoder.arrays import LEAST_GAIN, NONE
from qcigv_lib.support.jit import jit


@jit
def stow_by_four_steps(weights: np.ndarray, stacks: int, tiers: int, chosen: np.ndarray) -> float:
    """Give each container the lowest free slot nearest the centre line, on the side with the smaller moment (Figure 5).

    Returns the heeling moment (Eq. 42).
    """
    height = np.zeros(stacks, np.int64)
    centre = (stacks - 1) / 2
    moment = 0.0
    for box in range(len(weights)):
        to_starboard = moment < 0
        best = 0
        best_rank = np.inf
        for stack in range(stacks):
            if height[stack] == tiers:
                continue
            offset = stack - centre
            wrong_side = offset < 0 if to_starboard else offset > 0
            # The side matters most, then the height, and then the distance from the centre line.
            layer = wrong_side * tiers + height[stack]
            rank = layer * stacks + abs(offset)
            if rank < best_rank:
                best = stack
                best_rank = rank
        chosen[box] = best
        height[best] += 1
        moment += weights[box] * (best - centre)
    return moment


@jit
def descending(values: np.ndarray) -> np.ndarray:
    """The indices of a few values, from the largest down. Equal ones keep their order."""
    order = np.empty(len(values), np.int64)
    for new in range(len(values)):
        place = new
        while place > 0 and values[order[place - 1]] < values[new]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = new
    return order


@jit
def stow_in_pairs(weights: np.ndarray, stacks: int, chosen: np.ndarray) -> float:
    """In each tier, neighbours in weight face each other across the centre line, the least alike nearest to it.

    Returns the heeling moment (Eq. 42).
    """
    centre = (stacks - 1) / 2
    moment = 0.0
    for start in range(0, len(weights), stacks):
        tier_weights = weights[start : start + stacks]
        tier_stacks = chosen[start : start + stacks]
        by_weight = descending(tier_weights)

        # The lightest of an odd number goes on the centre line, if a stack stands there.
        count = len(by_weight)
        if stacks % 2 == 1 and count % 2 == 1:
            count -= 1
            tier_stacks[by_weight[count]] = stacks // 2

        # The last pair may lack its lighter half.
        heavier = by_weight[0:count:2]
        lighter = by_weight[1:count:2]
        gaps = np.empty(len(heavier))
        for pair in range(len(heavier)):
            gaps[pair] = tier_weights[heavier[pair]]
            if pair < len(lighter):
                gaps[pair] -= tier_weights[lighter[pair]]

        # The heavier of a pair goes to the side that the bay leans away from.
        for rank, pair in enumerate(descending(gaps)):
            larboard = stacks // 2 - 1 - rank
            starboard = stacks - 1 - larboard
            stack = larboard if moment >= 0 else starboard
            tier_stacks[heavier[pair]] = stack
            if pair < len(lighter):
                tier_stacks[lighter[pair]] = stacks - 1 - stack
            moment += gaps[pair] * (stack - centre)
    return moment


@jit
def level(weights: np.ndarray, stacks: int, tiers: int, limit: float, chosen: np.ndarray, moment: float) -> float:
    """Make the best change of stack, or swap of two, until the moment is within the limit or none helps.

    Returns the size of the moment that is left.
    """
    height = np.zeros(stacks, np.int64)
    for box in range(len(weights)):
        height[chosen[box]] += 1

    while abs(moment) > limit:
        best = moment
        mover = NONE
        target = NONE
        partner = NONE
        for box in range(len(weights)):
            source = chosen[box]
            for stack in range(stacks):
                trial = moment + weights[box] * (stack - source)
                if height[stack] < tiers and abs(trial) < abs(best) - LEAST_GAIN:
                    best = trial
                    mover = box
                    target = stack
                    partner = NONE
            for other in range(box):
                moved = weights[box] - weights[other]
                trial = moment + moved * (chosen[other] - source)
                if abs(trial) < abs(best) - LEAST_GAIN:
                    best = trial
                    mover = box
                    target = chosen[other]
                    partner = other
        if mover == NONE:
            break

        source = chosen[mover]
        chosen[mover] = target
        if partner == NONE:
            height[source] -= 1
            height[target] += 1
        else:
            chosen[partner] = source
        moment = best
    return abs(moment)


@jit
def stow(weights: np.ndarray, stacks: int, tiers: int, limit: float, chosen: np.ndarray) -> float:
    """Stow by the four steps, or in pairs if those cannot be levelled. Returns how far the moment exceeds the limit."""
    moment = stow_by_four_steps(weights, stacks, tiers, chosen)
    heel = level(weights, stacks, tiers, limit, chosen, moment)
    if heel > limit:
        moment = stow_in_pairs(weights, stacks, chosen)
        heel = level(weights, stacks, tiers, limit, chosen, moment)
    return max(0.0, heel - limit)


@jit
def heel_excess(weight: np.ndarray, boxes: np.ndarray, stacks: int, tiers: int, limit: float) -> float:
    """Zero exactly when `stow` succeeds for these containers in this order, and cheaper to find out."""
    weights = np.empty(len(boxes))
    for turn in range(len(boxes)):
        weights[turn] = weight[boxes[turn]]
    chosen = np.empty(len(boxes), np.int64)
    moment = stow_in_pairs(weights, stacks, chosen)
    if abs(moment) <= limit:
        return 0.0
    return stow(weights, stacks, tiers, limit, chosen)
