"""The two built-in ways to give a free vehicle its next task."""

from collections.abc import Callable

from qcigv_lib.beyond.quay.state import Quay
from qcigv_lib.paper.model.schedule import Task

Rule = Callable[[Quay, int], Task | None]


def live(quay: Quay, vehicle: int) -> Task | None:
    """Choose the task for which the vehicle must leave soonest. One that the plan does not use is only a spare."""
    if vehicle not in quay.planned_vehicles:
        missing = sum(not quay.in_service(each) for each in quay.planned_vehicles)
        spares_before = sum(quay.in_service(each) for each in range(1, vehicle) if each not in quay.planned_vehicles)
        if spares_before >= missing:
            return None
    return min(quay.offered(), key=lambda task: quay.needed_s(task) - quay.trip_s(vehicle, task), default=None)


RULES: dict[str, Rule] = {"planned": Quay.next_planned, "live": live}
