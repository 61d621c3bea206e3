"""The energy account, Eqs. 1 to 7."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.paper.model.scenario import Scenario
from qcigv_lib.paper.model.schedule import Schedule, as_known_tasks, makespan, sequences
from qcigv_lib.paper.model.times import with_checked_times

SECONDS_PER_HOUR = 3600
# In the order f1 to f6.
STATES = ("crane_loading", "crane_moving", "crane_waiting", "vehicle_loaded", "vehicle_empty", "vehicle_waiting")


class Interval(NamedTuple):
    """A stretch of time that a crane or a vehicle spends in one of the `STATES`."""

    state: str
    machine: int
    start_s: float
    duration_s: float


@dataclass(frozen=True)
class Account:
    """Time and energy in each of the six states."""

    seconds: dict[str, float]
    kwh: dict[str, float]
    makespan_s: float

    @property
    def total_kwh(self) -> float:
        return sum(self.kwh.values())

    def __str__(self) -> str:
        lines = []
        for number, state in enumerate(STATES, 1):
            name = state.replace("_", " ")
            lines.append(f"f{number} {name:<16}{self.seconds[state]:>12.1f} s{self.kwh[state]:>12.3f} kWh")
        lines.append(f"{'energy':<33}{self.total_kwh:>12.3f} kWh")
        lines.append(f"{'makespan':<19}{self.makespan_s:>12.1f} s")
        return "\n".join(lines)


def powers_kw(scenario: Scenario) -> dict[str, float]:
    """The power that a machine draws in each state (the paper's E1 to E6)."""
    return {
        "crane_loading": scenario.crane.loading_kw,
        "crane_moving": scenario.crane.moving_kw,
        "crane_waiting": scenario.crane.waiting_kw,
        "vehicle_loaded": scenario.vehicle.loaded_kw,
        "vehicle_empty": scenario.vehicle.empty_kw,
        "vehicle_waiting": scenario.vehicle.waiting_kw,
    }


def crane_intervals(instance: Instance, schedule: Schedule) -> Iterator[Interval]:
    """From its first task to its last, a crane is loading, moving or waiting (Eqs. 1 to 3)."""
    for crane, tasks in sequences(schedule, "crane").items():
        for task in tasks:
            box = instance.by_id[task.container]
            yield Interval("crane_loading", crane, task.handover_s, instance.handling_s(box))
        for before, after in pairwise(tasks):
            bays_moved = abs(after.bay - before.bay)
            move = instance.scenario.crane.bay_move_s * bays_moved
            ready = before.loaded_s + move
            wait = after.handover_s - ready
            yield Interval("crane_moving", crane, before.loaded_s, move)
            yield Interval("crane_waiting", crane, ready, wait)


def vehicle_intervals(instance: Instance, schedule: Schedule) -> Iterator[Interval]:
    """A vehicle drives empty to a container, carries it to the crane, and waits there (Eqs. 4 to 6)."""
    for vehicle, tasks in sequences(schedule, "vehicle").items():
        # The first trip sets out just in time, so it has no wait.
        first = tasks[0]
        box = instance.by_id[first.container]
        empty = instance.first_empty_s(box)
        loaded = instance.loaded_s(box, first.bay)
        pickup = first.handover_s - loaded
        yield Interval("vehicle_empty", vehicle, pickup - empty, empty)
        yield Interval("vehicle_loaded", vehicle, pickup, loaded)

        for before, after in pairwise(tasks):
            box = instance.by_id[after.container]
            empty = instance.empty_s(before.bay, box)
            loaded = instance.loaded_s(box, after.bay)
            pickup = before.handover_s + empty
            arrival = pickup + loaded
            wait = after.handover_s - arrival
            yield Interval("vehicle_empty", vehicle, before.handover_s, empty)
            yield Interval("vehicle_loaded", vehicle, pickup, loaded)
            yield Interval("vehicle_waiting", vehicle, arrival, wait)


def idle_intervals(instance: Instance, schedule: Schedule) -> Iterator[Interval]:
    """Time before a machine's first task and after its last, which is free unless the scenario charges it."""
    charged = instance.scenario.accounting
    end = makespan(schedule)
    for crane, tasks in sequences(schedule, "crane").items():
        if charged.standby or charged.first_wait:
            yield Interval("crane_waiting", crane, 0.0, tasks[0].handover_s)
        if charged.standby:
            done = tasks[-1].loaded_s
            yield Interval("crane_waiting", crane, done, end - done)

    if not charged.standby:
        return
    for vehicle, tasks in sequences(schedule, "vehicle").items():
        first = tasks[0]
        box = instance.by_id[first.container]
        trip = instance.first_empty_s(box) + instance.loaded_s(box, first.bay)
        done = tasks[-1].handover_s
        yield Interval("vehicle_waiting", vehicle, 0.0, first.handover_s - trip)
        yield Interval("vehicle_waiting", vehicle, done, end - done)


def empty_bay_moves_s(instance: Instance, schedule: Schedule) -> float:
    """Eq. 27 read as giving every bay a crane: Q zones that cover A bays hold A − Q moves.

    Those that no crane makes between its containers are charged, and take none of the plan's time.
    """
    scenario = instance.scenario
    if not scenario.accounting.whole_zone:
        return 0.0
    moves_left = scenario.vessel.bays - instance.cranes
    for tasks in sequences(schedule, "crane").values():
        bays = [task.bay for task in tasks]
        moves_left -= max(bays) - min(bays)
    return scenario.crane.bay_move_s * max(0, moves_left)


def intervals(instance: Instance, schedule: Schedule) -> list[Interval]:
    """Every stretch of a machine's time that the account charges."""
    return [
        *crane_intervals(instance, schedule),
        *vehicle_intervals(instance, schedule),
        *idle_intervals(instance, schedule),
    ]


def energy(instance: Instance, schedule: Schedule) -> Account:
    """Return the energy account (Eqs. 1 to 7) of `schedule` on `instance`. The schedule should have passed `check`.

    The account has `total_kwh` and `makespan_s`, and the dicts `kwh` and `seconds` with an entry for each of the six
    machine states. Print it to see them as a table.
    """
    schedule = as_known_tasks("energy", instance, schedule)
    instance = with_checked_times(instance)
    totals = dict.fromkeys(STATES, 0.0)
    totals["crane_moving"] = empty_bay_moves_s(instance, schedule)
    for interval in intervals(instance, schedule):
        totals[interval.state] += interval.duration_s
    # Rounded times can leave a wait a hair below zero.
    seconds = {state: max(0.0, total) for state, total in totals.items()}
    power = powers_kw(instance.scenario)
    kwh = {state: power[state] * seconds[state] / SECONDS_PER_HOUR for state in STATES}
    return Account(seconds, kwh, makespan(schedule))
