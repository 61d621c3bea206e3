"""Steps 1 to 3: a bay for each container, within the bays' capacity and the ship's balance.

Throughout, `bay` has each container's bay and `count` has each bay's number of containers. The `difference` is the
weight in the fore half less that in the aft half (Eq. 44).
"""

import numpy as np

from qcigv_lib.paper.decoder.arrays import LEAST_GAIN, NONE, Load
from qcigv_lib.paper.decoder.ranking import box_of
from qcigv_lib.paper.decoder.stacks import heel_excess
from qcigv_lib.support.jit import index, inline_jit, jit, lean_jit


@inline_jit
def bay_of(x: float, bays: int) -> int:
    """Step 1: the bay ⌈x⌉, counted from 0. An x of 0 belongs to the first bay."""
    number = max(np.ceil(x), 1.0)
    number = min(number, float(bays))
    return np.int32(number) - 1  # type: ignore[return-value]


@lean_jit
def assign_bays(
    position: np.ndarray,
    ranking: np.ndarray,
    capacity: int,
    bay: np.ndarray,
    count: np.ndarray,
    leavers: np.ndarray,
) -> None:
    """Steps 1 and 2: each container asks for bay ⌈x⌉, and in an overfull bay those with the smallest x stay.

    `ranking` lists the containers in order of x, and `leavers` is working space.
    """
    bays = len(count)
    for box in range(len(bay)):
        bay[box] = bay_of(position[box], bays)

    count[:] = 0
    leaving = 0
    for rank in range(len(ranking)):
        box = box_of(ranking[rank])
        asked = index(bay[index(box)])
        count[asked] += 1
        # Every container is written down, but only a leaver is kept. That is quicker than a branch.
        leavers[index(leaving)] = box
        leaving += count[asked] > capacity

    _place_leavers(leavers[:leaving], capacity, bay, count)


@inline_jit
def _place_leavers(leavers: np.ndarray, capacity: int, bay: np.ndarray, count: np.ndarray) -> None:
    """Send each leaver in turn to the least-filled bay, or to the first of several."""
    bays = len(count)
    fewest = capacity
    for a in range(bays):
        count[a] = min(count[a], capacity)
        fewest = min(fewest, count[a])

    # The emptiest bays fill up level by level, so the search goes on from where it last stopped.
    target = 0
    for turn in range(len(leavers)):
        while count[index(target)] > fewest:
            target += 1
            if target == bays:
                target = 0
                fewest += 1
        bay[index(leavers[turn])] = target
        count[index(target)] += 1


@inline_jit
def _fore_less_aft(load: Load, bay: np.ndarray) -> float:
    """The weight in the fore half less that in the aft half (Eq. 44)."""
    difference = 0.0
    for box in range(len(bay)):
        side = load.side[index(bay[box])]
        difference += load.weight[box] * side
    return difference


@inline_jit
def _emptiest_in_lighter_half(count: np.ndarray, difference: float) -> int:
    """The least-filled bay of the lighter half, or the first of several."""
    half = len(count) // 2
    aft_is_lighter = difference > 0
    first = len(count) - half if aft_is_lighter else 0
    emptiest = first
    for a in range(first + 1, first + half):
        if count[a] < count[emptiest]:
            emptiest = a
    return emptiest


@lean_jit
def balance_halves(load: Load, bay: np.ndarray, count: np.ndarray) -> bool:
    """Step 3: even out the weights of the fore and aft halves (Eq. 45). True if that succeeds."""
    weight = load.weight
    side = load.side  # 1 for a fore bay, and −1 for an aft bay.
    limit = load.max_difference
    capacity = load.stacks * load.tiers
    difference = _fore_less_aft(load, bay)

    # Move containers to the lighter half, heaviest first, while it has room.
    for box in load.heaviest_first:
        if abs(difference) <= limit:
            return True
        source = bay[box]
        surplus = side[source] * difference
        if surplus > weight[box]:
            target = _emptiest_in_lighter_half(count, difference)
            if count[target] == capacity:
                break
            difference += 2 * weight[box] * side[target]
            count[source] -= 1
            count[target] += 1
            bay[box] = target

    # Then swap heavy containers of the heavier half with light ones of the lighter half.
    heavy_end = 0
    light_end = len(bay) - 1
    while heavy_end < light_end and abs(difference) > limit:
        heavier = load.heaviest_first[heavy_end]
        lighter = load.heaviest_first[light_end]
        source = bay[heavier]
        target = bay[lighter]
        moved = weight[heavier] - weight[lighter]
        if side[target] * difference >= 0:  # The light one is not in the lighter half.
            light_end -= 1
        elif side[source] * difference <= moved:  # The heavy one's half has too little surplus.
            heavy_end += 1
        else:
            difference += 2 * moved * side[target]
            bay[heavier] = target
            bay[lighter] = source
    return abs(difference) <= limit


@jit
def bay_heel_excess(load: Load, bay: np.ndarray, a: int, scratch: np.ndarray) -> float:
    """How far step 4 would leave the heeling moment of bay `a` above its limit (Eq. 43)."""
    if not load.heel_can_bind:
        return 0.0
    size = 0
    for box in load.heavy_class_first:
        scratch[size] = box
        size += bay[box] == a
    boxes = scratch[:size]
    return heel_excess(load.weight, boxes, load.stacks, load.tiers, load.max_heel)


@inline_jit
def _imbalance(load: Load, difference: float) -> float:
    """How far the difference between the halves is above its limit (Eq. 45)."""
    return max(0.0, abs(difference) - load.max_difference)


@jit
def repair(load: Load, bay: np.ndarray, count: np.ndarray, scratch: np.ndarray, trials: int) -> bool:
    """For nearly full ships: make any move or swap that reduces the violation of Eqs. 43 and 45, until both hold.

    It tries at most `trials` changes, and returns whether both hold in the end.
    """
    weight = load.weight
    side = load.side
    size = len(bay)
    bays = len(count)
    capacity = load.stacks * load.tiers
    difference = _fore_less_aft(load, bay)
    heel = np.zeros(bays)
    heeling_bays = 0
    for a in range(bays):
        heel[a] = bay_heel_excess(load, bay, a, scratch)
        heeling_bays += heel[a] > 0

    improved = True
    while improved:
        improved = False
        for box in range(size):
            # The first choices are a move to each bay, and the others a swap with each container.
            for choice in range(bays + size):
                imbalance = _imbalance(load, difference)
                if imbalance == 0 and heeling_bays == 0:
                    return True
                if trials == 0:
                    return False

                source = bay[box]
                if choice < bays:
                    partner = NONE
                    target = choice
                    moved = weight[box]
                    source_is_fine = imbalance == 0 and heel[source] == 0
                    if source_is_fine or count[target] == capacity:
                        continue
                else:
                    partner = choice - bays
                    target = bay[partner]
                    moved = weight[box] - weight[partner]
                if target == source:
                    continue

                # Stacking is slow, so first see what the change would gain if it levelled both bays.
                new_difference = difference + moved * (side[target] - side[source])
                balance_gain = imbalance - _imbalance(load, new_difference)
                gain_at_best = balance_gain + heel[source] + heel[target]
                if gain_at_best <= LEAST_GAIN:
                    continue

                trials -= 1
                _send(bay, box, target, partner, source)
                source_heel = bay_heel_excess(load, bay, source, scratch)
                target_heel = bay_heel_excess(load, bay, target, scratch)
                gain = gain_at_best - source_heel - target_heel
                if gain <= LEAST_GAIN:
                    _send(bay, box, source, partner, target)
                    continue

                heeling_bays -= int(heel[source] > 0) + int(heel[target] > 0)
                heeling_bays += int(source_heel > 0) + int(target_heel > 0)
                heel[source] = source_heel
                heel[target] = target_heel
                difference = new_difference
                if partner == NONE:
                    count[source] -= 1
                    count[target] += 1
                improved = True
    return heeling_bays == 0 and abs(difference) <= load.max_difference


@inline_jit
def _send(bay: np.ndarray, box: int, its_bay: int, partner: int, partners_bay: int) -> None:
    """Give a container a bay, and likewise its partner in a swap if it has one."""
    bay[box] = its_bay
    if partner != NONE:
        bay[partner] = partners_bay
