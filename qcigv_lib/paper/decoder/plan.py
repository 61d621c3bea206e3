"""A schedule in compact form: the few arrays from which the rest can be computed."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from qcigv_lib.paper.decoder.arrays import NONE, TICKS_PER_S, load_arrays
from qcigv_lib.paper.decoder.dispatch import LOG_BOX, LOG_HANDOVER, LOG_VEHICLE, Board
from qcigv_lib.paper.decoder.stacks import stow
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.paper.model.schedule import Schedule, Task

# Times are written to the microsecond, which is one tick.
DECIMALS = 6


class Plan(NamedTuple):
    """One entry for each container, in load-list order and counting from 0."""

    bay: np.ndarray
    crane: np.ndarray
    vehicle: np.ndarray
    handover_s: np.ndarray

    def lines(self, key: np.ndarray) -> dict[int, np.ndarray]:
        """The containers of each bay, crane or vehicle, in order of handover. `key` is one of those three fields."""
        order = np.argsort(self.handover_s, kind="stable")
        return {int(value): order[key[order] == value] for value in np.unique(key)}


def dispatched_plan(board: Board) -> Plan:
    """The plan that the last dispatch has left on the board."""
    size = len(board.log)
    bay = np.zeros(size, np.int64)
    crane = np.zeros(size, np.int64)
    for number, a in enumerate(board.first_bay):
        while a != NONE:
            boxes = board.queue[a, : board.counts[a]]
            bay[boxes] = a
            crane[boxes] = number
            a = board.next_bay[a]

    by_container = board.log[:, LOG_BOX].argsort()
    return Plan(
        bay=bay,
        crane=crane,
        vehicle=board.log[by_container, LOG_VEHICLE],
        handover_s=board.log[by_container, LOG_HANDOVER] / TICKS_PER_S,
    )


def to_schedule(instance: Instance, plan: Plan, stack: np.ndarray | None = None) -> tuple[Task, ...]:
    """Tasks in order of handover. Unless stacks are given, they are chosen by step 4 of the decoder."""
    order = np.lexsort((plan.crane, plan.handover_s))
    if stack is None:
        stack = _choose_stacks(instance, plan)

    height: Counter[tuple[int, int]] = Counter()
    tasks = []
    for row in order:
        box = instance.containers[row]
        bay_number = int(plan.bay[row]) + 1
        stack_number = int(stack[row]) + 1
        height[bay_number, stack_number] += 1
        handover = round(float(plan.handover_s[row]), DECIMALS)
        stowed = handover + float(instance.handling_s(box))
        task = Task(
            container=box.id,
            bay=bay_number,
            stack=stack_number,
            tier=height[bay_number, stack_number],
            crane=int(plan.crane[row]) + 1,
            vehicle=int(plan.vehicle[row]) + 1,
            handover_s=handover,
            loaded_s=round(stowed, DECIMALS),
        )
        tasks.append(task)
    return tuple(tasks)


def _choose_stacks(instance: Instance, plan: Plan) -> np.ndarray:
    load = load_arrays(instance)
    stack = np.zeros(len(plan.bay), np.int64)
    for boxes in plan.lines(plan.bay).values():
        chosen = np.zeros(len(boxes), np.int64)
        stow(load.weight[boxes], load.stacks, load.tiers, load.max_heel, chosen)
        stack[boxes] = chosen
    return stack


def plan_of(instance: Instance, schedule: Schedule) -> tuple[Plan, np.ndarray]:
    """The opposite of `to_schedule`: a feasible schedule's plan, and each container's stack."""
    by_id = {task.container: task for task in schedule}
    tasks = [by_id[name] for name in instance.by_id]
    plan = Plan(
        bay=np.array([task.bay for task in tasks], np.int64) - 1,
        crane=np.array([task.crane for task in tasks], np.int64) - 1,
        vehicle=np.array([task.vehicle for task in tasks], np.int64) - 1,
        handover_s=np.array([task.handover_s for task in tasks], float),
    )
    return plan, np.array([task.stack for task in tasks], np.int64) - 1
