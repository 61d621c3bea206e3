"""Stacks for a bay whose containers come in any order, not only heavy class first as in the decoder.

A stack takes no heavy container once it has a light one (Eq. 41), and the bay must not heel (Eq. 43). The first is easy
to decide. The second is a form of number partitioning, so a quick descent is followed by a search with a limit.
Containers are numbered here by their place in the bay's loading order.
"""

from typing import NamedTuple

import numpy as np

from qcigv_lib.paper.decoder.arrays import LEAST_GAIN, NONE, Load
from qcigv_lib.paper.decoder.stacks import descending
from qcigv_lib.support.jit import index, inline_jit, jit, lean_jit

FOUND, IMPOSSIBLE, GAVE_UP = range(3)
# A descent that gets stuck is shaken up and tried again, and now and then it starts afresh.
DESCENTS_PER_CONTAINER = 20
DESCENTS_PER_START = 4
# The most placements that the exhaustive search tries. It needs fewer for any bay of up to 7 containers in 6 stacks.
MOST_PLACEMENTS = 200_000
# Knuth's linear congruential generator. It starts afresh for each bay, so a bay always gets the same answer.
MULTIPLIER = index(6364136223846793005)
INCREMENT = index(1442695040888963407)
UNUSED_BITS = index(33)


class Stacking(NamedTuple):
    """Working space for one bay. `weight`, `heavy` and `stack` are by container, and the next four by stack.

    `last_heavy` and `first_light` are the containers in a stack between which its classes meet.
    `arrangement` is the order in which a start fills the stacks, and `random` holds the generator's state.
    """

    weight: np.ndarray
    heavy: np.ndarray
    stack: np.ndarray
    height: np.ndarray
    last_heavy: np.ndarray
    first_light: np.ndarray
    arrangement: np.ndarray
    random: np.ndarray


def new_stacking(load: Load) -> Stacking:
    most = min(load.stacks * load.tiers, len(load.weight))
    return Stacking(
        weight=np.zeros(most),
        heavy=np.zeros(most, np.bool_),
        stack=np.zeros(most, np.int64),
        height=np.zeros(load.stacks, np.int64),
        last_heavy=np.zeros(load.stacks, np.int64),
        first_light=np.zeros(load.stacks, np.int64),
        arrangement=np.zeros(load.stacks, np.int64),
        random=np.zeros(1, np.uint64),
    )


@lean_jit
def can_stack(load: Load, boxes: np.ndarray) -> bool:
    """Whether containers that come in this order can be stacked with no heavy one on a light one.

    The heavy ones fill whole stacks, but for a remainder. Once that many have come, their stack is open to light ones.
    Until then, the light ones must fit into the stacks that the heavy ones do not need.
    """
    heavy = 0
    for box in boxes:
        heavy += load.heavy[index(box)]
    whole_stacks = heavy // load.tiers
    remainder = heavy % load.tiers
    spare_stacks = load.stacks - whole_stacks - 1
    room_for_light = spare_stacks * load.tiers
    for box in boxes:
        if remainder == 0 or room_for_light < 0:
            break
        if load.heavy[index(box)]:
            remainder -= 1
        else:
            room_for_light -= 1
    return remainder == 0


@inline_jit
def _draw(work: Stacking, choices: int) -> int:
    """A random whole number from 0 up to, but not including, `choices`."""
    state = work.random[0] * MULTIPLIER + INCREMENT
    work.random[0] = state
    leading_bits = np.int64(state >> UNUSED_BITS)
    return int(leading_bits % choices)


@inline_jit
def _empty_stacks(work: Stacking, size: int) -> None:
    for stack in range(len(work.height)):
        work.height[stack] = 0
        work.last_heavy[stack] = NONE
        work.first_light[stack] = size


@inline_jit
def _fits(work: Stacking, box: int, stack: int) -> bool:
    """Whether the container can join the stack under Eq. 41, at its place in the loading order."""
    if work.heavy[index(box)]:
        return box < work.first_light[index(stack)]
    return box > work.last_heavy[index(stack)]


@inline_jit
def _put(work: Stacking, box: int, stack: int) -> None:
    """Add a container to a stack."""
    place = index(stack)
    work.stack[index(box)] = stack
    work.height[place] += 1
    if work.heavy[index(box)]:
        work.last_heavy[place] = max(work.last_heavy[place], box)
    else:
        work.first_light[place] = min(work.first_light[place], box)


@inline_jit
def _move(work: Stacking, box: int, stack: int) -> None:
    """Take a container from its stack to another.

    The old stack keeps its `last_heavy` and `first_light`, which errs on the safe side until the next survey.
    """
    source = work.stack[index(box)]
    work.height[index(source)] -= 1
    _put(work, box, stack)


@inline_jit
def _survey(work: Stacking, size: int) -> float:
    """Describe the stacks afresh from each container's stack, and return the heeling moment."""
    _empty_stacks(work, size)
    centre = (len(work.height) - 1) / 2
    moment = 0.0
    for box in range(size):
        stack = work.stack[box]
        _put(work, box, stack)
        moment += work.weight[box] * (stack - centre)
    return moment


@lean_jit
def _start_by_class(work: Stacking, size: int, tiers: int) -> None:
    """Fill the stacks of the arrangement as `can_stack` describes, the first with the remainder of the heavy class."""
    stacks = len(work.height)
    heavy = 0
    for box in range(size):
        heavy += work.heavy[box]
    heavy_place = 0
    heavy_room = heavy % tiers or tiers
    heavy_stacks = (heavy + tiers - 1) // tiers
    light_place = heavy_stacks % stacks
    light_room = tiers
    for box in range(size):
        if work.heavy[box]:
            work.stack[box] = work.arrangement[index(heavy_place)]
            heavy_room -= 1
            if heavy_room == 0:
                heavy_place += 1
                heavy_room = tiers
        else:
            work.stack[box] = work.arrangement[index(light_place)]
            light_room -= 1
            if light_room == 0:
                light_place = (light_place + 1) % stacks
                light_room = tiers


@lean_jit
def _descend(work: Stacking, size: int, tiers: int, limit: float) -> bool:
    """Make any move or swap that lessens the moment, until it is within the limit or none helps."""
    weight = work.weight
    stack = work.stack
    improved = True
    while improved:
        improved = False
        moment = _survey(work, size)
        for box in range(size):
            if abs(moment) <= limit:
                return True
            for target in range(len(work.height)):
                after = moment + weight[box] * (target - stack[box])
                has_room = work.height[target] < tiers
                helps = abs(after) < abs(moment) - LEAST_GAIN
                if has_room and helps and _fits(work, box, target):
                    _move(work, box, target)
                    moment = after
                    improved = True
            for other in range(box + 1, size):
                if abs(moment) <= limit:
                    return True
                source = stack[box]
                target = stack[index(other)]
                moved = weight[box] - weight[index(other)]
                after = moment + moved * (target - source)
                helps = abs(after) < abs(moment) - LEAST_GAIN
                if helps and _fits(work, box, target) and _fits(work, other, source):
                    _move(work, box, target)
                    _move(work, other, source)
                    moment = after
                    improved = True
    return False


@inline_jit
def _shuffle(work: Stacking, values: np.ndarray) -> None:
    for place in range(1, len(values)):
        other = _draw(work, place + 1)
        values[place], values[other] = values[other], values[place]


@lean_jit
def _shake(work: Stacking, size: int, tiers: int) -> None:
    """Two random stacks change places, and each container tries a random move or swap."""
    stack = work.stack
    stacks = len(work.height)
    one = _draw(work, stacks)
    another = _draw(work, stacks)
    for box in range(size):
        if stack[box] == one:
            stack[box] = another
        elif stack[box] == another:
            stack[box] = one
    _survey(work, size)

    for box in range(size):
        # The numbers after the containers' stand for a move to a stack.
        other = _draw(work, size + stacks)
        is_swap = other < size
        source = stack[box]
        target = stack[other] if is_swap else other - size
        if not _fits(work, box, target):
            continue
        if is_swap and _fits(work, other, source):
            _move(work, box, target)
            _move(work, other, source)
        elif work.height[target] < tiers:
            _move(work, box, target)


@lean_jit
def _reach(height: np.ndarray, tiers: int, weight_before: np.ndarray, placed: int) -> float:
    """The largest moment towards the end of `height` that the rest can add, by going as far out as there is room.

    `weight_before[n]` is the weight of the n heaviest containers, and so many as `placed` have a stack already.
    """
    size = len(weight_before) - 1
    centre = (len(height) - 1) / 2
    moment = 0.0
    for stack in range(len(height) - 1, -1, -1):
        room = tiers - height[stack]
        after = min(size, placed + room)
        added = weight_before[after] - weight_before[placed]
        moment += added * (stack - centre)
        placed = after
    return moment


@jit
def _try_every_way(work: Stacking, size: int, tiers: int, limit: float) -> int:
    """Depth first, from the heaviest container down, leaving out whatever can no longer be levelled."""
    stacks = len(work.height)
    centre = (stacks - 1) / 2
    heaviest_first = descending(work.weight[:size])
    weight_before = np.zeros(size + 1)
    for depth in range(size):
        box = heaviest_first[depth]
        weight_before[depth + 1] = weight_before[depth] + work.weight[box]

    # By depth: the next stack to try, and the state before the container was placed.
    next_stack = np.zeros(size + 1, np.int64)
    moment = np.zeros(size + 1)
    old_last_heavy = np.zeros(size, np.int64)
    old_first_light = np.zeros(size, np.int64)
    # A mirror image heels as much, so the first container keeps to one side.
    next_stack[0] = stacks // 2
    _empty_stacks(work, size)

    depth = 0
    placements = 0
    while placements < MOST_PLACEMENTS:
        # With no stack left to try, take the previous container out again.
        if next_stack[depth] == stacks:
            depth -= 1
            if depth < 0:
                return IMPOSSIBLE
            stack = next_stack[depth] - 1
            work.height[stack] -= 1
            work.last_heavy[stack] = old_last_heavy[depth]
            work.first_light[stack] = old_first_light[depth]
            continue

        # Try this container in its next stack.
        box = heaviest_first[depth]
        stack = next_stack[depth]
        next_stack[depth] += 1
        if work.height[stack] == tiers or not _fits(work, box, stack):
            continue
        old_last_heavy[depth] = work.last_heavy[stack]
        old_first_light[depth] = work.first_light[stack]
        _put(work, box, stack)
        placements += 1
        depth += 1

        # Go deeper only if the rest could still bring the moment within the limit.
        moment[depth] = moment[depth - 1] + work.weight[box] * (stack - centre)
        highest = moment[depth] + _reach(work.height, tiers, weight_before, depth)
        lowest = moment[depth] - _reach(work.height[::-1], tiers, weight_before, depth)
        hopeless = lowest > limit or highest < -limit
        if depth == size and not hopeless:
            return FOUND
        next_stack[depth] = stacks if hopeless else 0
    return GAVE_UP


@lean_jit
def search_stacks(load: Load, boxes: np.ndarray, work: Stacking) -> int:
    """Look for stacks for a bay's containers, which come in this order. If FOUND, they are in `work.stack`."""
    if not can_stack(load, boxes):
        return IMPOSSIBLE
    size = len(boxes)
    for box in range(size):
        in_load_list = index(boxes[box])
        work.weight[box] = load.weight[in_load_list]
        work.heavy[box] = load.heavy[in_load_list]

    # The first start goes from the centre line outwards, on alternate sides.
    middle = load.stacks // 2
    for place in range(load.stacks):
        step = (place + 1) // 2
        to_larboard = place % 2 == 1
        work.arrangement[place] = middle - step if to_larboard else middle + step
    _start_by_class(work, size, load.tiers)

    work.random[0] = 0
    descents = DESCENTS_PER_CONTAINER * size
    for descent in range(1, descents + 1):
        if _descend(work, size, load.tiers, load.max_heel):
            return FOUND
        if descent % DESCENTS_PER_START == 0:
            _shuffle(work, work.arrangement)
            _start_by_class(work, size, load.tiers)
        else:
            _shake(work, size, load.tiers)
    return _try_every_way(work, size, load.tiers, load.max_heel)
