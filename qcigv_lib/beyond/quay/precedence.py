"""A schedule in the form that the simulation needs: for each container, what must happen before its handover."""

from functools import lru_cache
from typing import NamedTuple

from qcigv_lib.paper.model.checker import SLACK, check
from qcigv_lib.paper.model.instance import Container, Instance
from qcigv_lib.paper.model.schedule import Task, sequences
from qcigv_lib.support.errors import InputError


class Order(NamedTuple):
    """`move_s` brings the crane to the bay. `after` names other cranes' containers that Eq. 32 puts first.

    `delayed` says that the plan holds the handover back although everything is ready.
    """

    task: Task
    box: Container
    handling_s: float
    loaded_s: float
    move_s: float
    after: tuple[str, ...]
    delayed: bool


@lru_cache(maxsize=4)  # One plan is carried out many times, and checking it takes as long as a run.
def orders(instance: Instance, schedule: tuple[Task, ...]) -> list[Order]:
    """In the order of the planned handovers."""
    if broken := check(instance, schedule):
        raise InputError(f"only a feasible schedule can be carried out, and this one is not: {broken[0]}")
    bays = sequences(schedule, "bay")
    found = []
    on_crane: dict[int, Task] = {}
    on_vehicle: dict[int, Task] = {}
    for task in sorted(schedule, key=lambda task: task.handover_s):
        box = instance.by_id[task.container]
        loaded_s = instance.loaded_s(box, task.bay)
        if trip := on_vehicle.get(task.vehicle):
            at_yard_s = trip.handover_s + instance.empty_s(trip.bay, box)
        else:
            at_yard_s = instance.first_empty_s(box)
        move_s = 0.0
        crane_ready_s = 0.0
        if lift := on_crane.get(task.crane):
            move_s = instance.scenario.crane.bay_move_s * abs(task.bay - lift.bay)
            crane_ready_s = lift.loaded_s + move_s
        first = goes_first(task, bays)
        ready_s = max(at_yard_s + loaded_s, crane_ready_s, *(other.loaded_s for other in first))
        order = Order(
            task=task,
            box=box,
            handling_s=instance.handling_s(box),
            loaded_s=loaded_s,
            move_s=move_s,
            after=tuple(other.container for other in first),
            delayed=task.handover_s > ready_s + SLACK,
        )
        found.append(order)
        on_crane[task.crane] = task
        on_vehicle[task.vehicle] = task
    return found


def goes_first(task: Task, bays: dict[int, list[Task]]) -> list[Task]:
    """Eq. 32: a bay's first task waits for the last of each adjacent bay that another crane works before it."""
    if task is not bays[task.bay][0]:
        return []
    beside = [bays[bay][-1] for bay in (task.bay - 1, task.bay + 1) if bay in bays]
    return [other for other in beside if other.crane != task.crane and other.handover_s < task.handover_s]
