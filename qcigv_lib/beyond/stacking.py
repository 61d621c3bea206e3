"""Stacks for any bay that has some, or the reason why it has none."""

import numpy as np

from qcigv_lib.beyond.anneal.stacks import arms, stacks_of_bay
from qcigv_lib.beyond.exact.program import Program, total
from qcigv_lib.beyond.ordered.stack_search import FOUND, IMPOSSIBLE, can_stack, new_stacking, search_stacks
from qcigv_lib.paper.decoder.arrays import Load
from qcigv_lib.support.errors import NoPlanError

STACKING_LIMIT_S = 10.0


def stack_bay(load: Load, boxes: np.ndarray, bay: int) -> np.ndarray:
    """Stacks for the containers of bay number `bay`, which come in this order.

    It tries ever slower methods. The first two stack whatever `Problem.account_of_orders` can stack.
    """
    if not can_stack(load, boxes):
        raise NoPlanError(
            f"no stacks keep heavy containers below light ones in bay {bay} (Eq. 41); load its heavy containers earlier"
        )
    chosen = stacks_of_bay(load, boxes)
    if chosen is not None and _is_level(load, boxes, chosen):
        return chosen
    work = new_stacking(load)
    outcome = search_stacks(load, boxes, work)
    if outcome == FOUND:
        return work.stack[: len(boxes)]
    proved = outcome == IMPOSSIBLE
    if not proved:
        chosen, proved = _stack_by_milp(load, boxes)
        if chosen is not None and _is_level(load, boxes, chosen):
            return chosen
    raise NoPlanError(
        f"no stacks were found that keep the heeling moment of bay {bay} within its limit (Eq. 43) "
        f"and its heavy containers below light ones{'' if proved else ', though some may exist'}"
    )


def _is_level(load: Load, boxes: np.ndarray, chosen: np.ndarray) -> bool:
    """Whether the chosen stacks keep the heeling moment within its limit (Eq. 43)."""
    heel = load.weight[boxes] @ arms(load)[chosen]
    return abs(heel) <= load.max_heel


def _stack_by_milp(load: Load, boxes: np.ndarray) -> tuple[np.ndarray | None, bool]:
    """The stacks if any are found in time, and whether it is proved that there are none."""
    program = Program()
    placed = program.binaries("placed", len(boxes), load.stacks)
    # Whether a stack holds a light container once container k is stowed.
    has_light = program.variables("has_light", len(boxes), load.stacks, upper=1)
    for k, box in enumerate(boxes):
        program.equate("eq39", [k], total(placed[k]), 1)
        for stack in range(load.stacks):
            goes_here = placed[k, stack]
            light_here = has_light[k, stack]
            if k:
                light_before = has_light[k - 1, stack]
                program.require("stays", [k, stack], [(light_here, 1), (light_before, -1)], least=0)
            if load.heavy[box]:
                program.require("eq41", [k, stack], [(goes_here, 1), (light_here, 1)], most=1)
            else:
                program.require("light", [k, stack], [(goes_here, 1), (light_here, -1)], most=0)
    for stack in range(load.stacks):
        program.require("eq38", [stack], total(placed[:, stack]), most=load.tiers)
    moment = total(placed, np.outer(load.weight[boxes], arms(load)))
    program.require("eq43", [], moment, least=-load.max_heel, most=load.max_heel)
    program.charge(total(placed, 0.0))  # Any solution will do.
    solution = program.solve(time_limit=STACKING_LIMIT_S)
    if solution.values is None:
        return None, solution.status == "infeasible"
    return solution.values[placed].argmax(axis=1), False
