"""How a run ended: the account of what the machines did, or why they cannot go on."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

from qcigv_lib.beyond.quay.state import Quay
from qcigv_lib.paper.model.energy import STATES, Account, Interval, empty_bay_moves_s, powers_kw
from qcigv_lib.paper.model.schedule import Schedule, Task

# The term that each state's time goes into. A machine that is out of service or on a charger draws nothing.
TERMS = {state: state for state in STATES} | {"vehicle_queuing": "vehicle_waiting"}
MOST_REASONS = 8


@dataclass(frozen=True)
class Outcome:
    """Each of the `intervals` has a `state`, a `machine`'s number, `start_s` and `duration_s`.

    Besides the account's six states there are `crane_out`, `vehicle_out`, `vehicle_charging`, and `vehicle_queuing`
    for the lane or a charger, which counts as waiting. Waiting that is free is left out, and
    `standby_kwh` is the energy with that charged too.
    """

    account: Account
    standby_kwh: float
    intervals: tuple[Interval, ...] = field(repr=False)
    _done: tuple[tuple[Task, int, float, float], ...] = field(repr=False)

    @property
    def energy_kwh(self) -> float:
        return self.account.total_kwh

    @property
    def makespan_s(self) -> float:
        return self.account.makespan_s

    @cached_property
    def schedule(self) -> Schedule:
        """The plan's tasks, with the vehicles and times that they really had."""
        return [replace(task, vehicle=by, handover_s=start, loaded_s=end) for task, by, start, end in self._done]

    def __str__(self) -> str:
        return str(self.account)


def outcome_of(quay: Quay) -> Outcome:
    done = tuple((each.order.task, each.vehicle, each.handover_s, each.stowed_s) for each in quay.deliveries.values())
    scenario = quay.instance.scenario
    end_s = quay.now_s
    power = powers_kw(scenario)
    intervals = []
    free_kwh = 0.0
    for machine in (*quay.cranes.values(), *quay.vehicles.values()):
        own = machine.intervals(end_s, scenario.accounting.standby)
        intervals += own
        if machine.has_worked:
            free_s = end_s - sum(each.duration_s for each in own)
            free_kwh += power[machine.waiting] * free_s / 3600
    seconds = dict.fromkeys(STATES, 0.0)
    seconds["crane_moving"] += empty_bay_moves_s(quay.instance, [task for task, *_ in done])
    for each in intervals:
        if each.state in TERMS:
            seconds[TERMS[each.state]] += each.duration_s
    kwh = {state: kw * seconds[state] / 3600 for state, kw in power.items()}
    return Outcome(
        account=Account(seconds, kwh, end_s),
        standby_kwh=sum(kwh.values()) + free_kwh,
        intervals=tuple(intervals),
        _done=done,
    )


def why_stalled(quay: Quay) -> str:
    left = sum(not each.stowed.triggered for each in quay.deliveries.values())
    reasons = [*_lost(quay), *_waiting_cranes(quay), *_held_vehicles(quay)]
    if len(reasons) > MOST_REASONS:
        reasons[MOST_REASONS:] = [f"and {len(reasons) - MOST_REASONS} more"]
    shown = "; ".join(reasons)
    return f"the loading cannot finish, with {left} of {len(quay.deliveries)} containers still ashore: {shown}"


def _lost(quay: Quay) -> Iterator[str]:
    for machine in (*quay.cranes.values(), *quay.vehicles.values()):
        if machine.in_service:
            continue
        if machine.flat_s < math.inf:
            yield (
                f"the battery of vehicle {machine.number} runs flat at {machine.flat_s:.0f} s "
                "(raise the reserve, the starting charge or the capacity)"
            )
        else:
            yield f"{machine.kind} {machine.number} is out of service for good"
    holding = {each.vehicle for each in quay.deliveries.values() if not each.handed_over.triggered}
    idle = [str(number) for number in quay.vehicles if quay.in_service(number) and number not in holding]
    if idle and quay.offered():
        noun = "vehicles" if len(idle) > 1 else "vehicle"
        yield f"the dispatch gives no task to {noun} {', '.join(idle)}"


def _waiting_cranes(quay: Quay) -> Iterator[str]:
    for number, route in quay.routes.items():
        if quay.lifted[number] < len(route) and quay.cranes[number].in_service:
            delivery = route[quay.lifted[number]]
            order = delivery.order
            first = [quay.deliveries[name] for name in order.after if not quay.deliveries[name].stowed.triggered]
            if first:
                yield f"crane {number} waits for bay {first[0].order.task.bay} to be finished"
            elif sent := delivery.vehicle:
                yield f"crane {number} waits for container {order.box.id}, which vehicle {sent} cannot bring"
            else:
                yield f"crane {number} waits for container {order.box.id}, which no vehicle fetches"


def _held_vehicles(quay: Quay) -> Iterator[str]:
    for each in quay.deliveries.values():
        if each.arrived.triggered and not each.handed_over.triggered:
            yield f"vehicle {each.vehicle} stands at crane {each.order.task.crane} with container {each.order.box.id}"
