"""A plan: where, by what and when each container is loaded."""

import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields

from qcigv_lib.paper.model.instance import Instance, require_instance
from qcigv_lib.support.errors import InputError
from qcigv_lib.support.validate import require_number, require_whole

# Only a schedule's times show the order of a vehicle's handovers, so two of them must not fall in one instant.
SHORTEST_TRIP_S = 2e-6


@dataclass(frozen=True)
class Task:
    """One row of a schedule, which says where, by which machines and when a container is loaded.

    `container` is its id. `bay`, `stack` and `tier` give its slot, and `crane` and `vehicle` its machines; all count
    from 1. The crane takes it from the vehicle at `handover_s` seconds (the paper's R), and has stowed it at
    `loaded_s` (the paper's N).
    """

    container: str
    bay: int
    stack: int
    tier: int
    crane: int
    vehicle: int
    handover_s: float
    loaded_s: float

    def __post_init__(self) -> None:
        # A value out of range is a broken rule, which is the checker's to report.
        for key in ("bay", "stack", "tier", "crane", "vehicle"):
            require_whole(key, getattr(self, key), -(10**9), 10**9)
        require_number("handover_s", self.handover_s)
        require_number("loaded_s", self.loaded_s)


Schedule = Sequence[Task]


def as_tasks(caller: str, instance: Instance, schedule: object) -> tuple[Task, ...]:
    """The tasks of `schedule`, once the arguments of `caller` have proved to be an instance and a schedule."""
    require_instance(caller, instance)
    wanted = f"{caller} takes an Instance and a schedule, which is a sequence of Tasks"
    if isinstance(schedule, str | bytes | os.PathLike):
        raise InputError(f"{wanted}, got {schedule!r:.80}; to read a file, use read_schedule(path, instance)")
    if not isinstance(schedule, Iterable):
        hint = "; pass its .schedule" if hasattr(schedule, "schedule") else ""
        raise InputError(f"{wanted}, got {type(schedule).__name__}{hint}")
    tasks = tuple(schedule)
    for task in tasks:
        # The rows of a table will do, if they have the same fields.
        if not isinstance(task, Task) and not all(hasattr(task, field.name) for field in fields(Task)):
            raise InputError(f"{wanted}, got a {type(schedule).__name__} that holds {task!r:.60}")
    return tasks


def as_known_tasks(caller: str, instance: Instance, schedule: object) -> tuple[Task, ...]:
    """As `as_tasks`, for a caller that needs at least one task, and the container of each."""
    tasks = as_tasks(caller, instance, schedule)
    if not tasks:
        raise InputError(f"{caller} was given a schedule without tasks")
    for task in tasks:
        if task.container not in instance.by_id:
            raise InputError(f"{caller} was given a schedule with {task.container!r}, which is not in the load list")
    return tasks


def sequences(schedule: Schedule, key: str) -> dict[int, list[Task]]:
    """The tasks of each crane, vehicle or bay, in order of handover."""
    groups = defaultdict(list)
    for task in sorted(schedule, key=lambda task: task.handover_s):
        groups[getattr(task, key)].append(task)
    return dict(sorted(groups.items()))


def makespan(schedule: Schedule) -> float:
    """When the last container is stowed."""
    return max(task.loaded_s for task in schedule)
