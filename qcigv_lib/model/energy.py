"""The energy account, Eqs. 1 to 7."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from qcigv_lib.model.instance import Instance
from qcigv_lib.model.scenario import Scenario
from qcigv_lib.model.schedule import Schedule, makespan, sequences

# In the order f1 to f6.
STATES = ("crane_loading", "crane_moving", "crane_waiting", "vehicle_loaded", "vehicle_empty", "vehicle_waiting")


class Interval(NamedTuple):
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
        lines = [
            f"f{number} {state.replace('_', ' '):<16}{self.seconds[state]:>12.1f} s{self.kwh[state]:>12.3f} kWh"
            for number, state in enumerate(STATES, 1)
        ]
        lines += [f"{'energy':<33}{self.total_kwh:>12.3f} kWh", f"{'makespan':<19}{self.makespan_s:>12.1f} s"]
        return "\n".join(lines)


def powers_kw(scenario: Scenario) -> dict[str, float]:
    """E1 to E6."""
    values = scenario.values()
    return {state: values[state.replace("_", ".") + "_kw"] for state in STATES}


def crane_intervals(instance: Instance, schedule: Schedule) -> Iterator[Interval]:
    """Eqs. 1 to 3. Time before a crane's first task and after its last is free."""
    for crane, tasks in sequences(schedule, "crane").items():
        for task in tasks:
            handling = instance.handling_s(instance.by_id[task.container])
            yield Interval("crane_loading", crane, task.handover_s, handling)
        for before, after in pairwise(tasks):
            move = instance.scenario.crane.bay_move_s * abs(after.bay - before.bay)
            ready = before.loaded_s + move
            yield Interval("crane_moving", crane, before.loaded_s, move)
            yield Interval("crane_waiting", crane, ready, after.handover_s - ready)


def vehicle_intervals(instance: Instance, schedule: Schedule) -> Iterator[Interval]:
    """Eqs. 4 to 6. A vehicle's first trip has no empty leg, and sets out just in time."""
    for vehicle, tasks in sequences(schedule, "vehicle").items():
        loaded = instance.loaded_s(instance.by_id[tasks[0].container], tasks[0].bay)
        yield Interval("vehicle_loaded", vehicle, tasks[0].handover_s - loaded, loaded)
        for before, after in pairwise(tasks):
            box = instance.by_id[after.container]
            empty, loaded = instance.empty_s(before.bay, box), instance.loaded_s(box, after.bay)
            arrival = before.handover_s + empty + loaded
            yield Interval("vehicle_empty", vehicle, before.handover_s, empty)
            yield Interval("vehicle_loaded", vehicle, before.handover_s + empty, loaded)
            yield Interval("vehicle_waiting", vehicle, arrival, after.handover_s - arrival)


def intervals(instance: Instance, schedule: Schedule) -> list[Interval]:
    return [*crane_intervals(instance, schedule), *vehicle_intervals(instance, schedule)]


def energy(instance: Instance, schedule: Schedule) -> Account:
    """Eq. 7, term by term, for a schedule that `check` accepts."""
    totals = dict.fromkeys(STATES, 0.0)
    for interval in intervals(instance, schedule):
        totals[interval.state] += interval.duration_s
    # Rounded times can leave a wait a hair below zero.
    seconds = {state: max(0.0, total) for state, total in totals.items()}
    power = powers_kw(instance.scenario)
    kwh = {state: power[state] * seconds[state] / 3600 for state in STATES}
    return Account(seconds, kwh, makespan(schedule))


def uncharged_idle_kwh(instance: Instance, schedule: Schedule) -> float:
    """What Eqs. 3 and 6 would add if every machine that works stood by from time 0 to the makespan."""
    account, power = energy(instance, schedule), powers_kw(instance.scenario)
    total = 0.0
    for kind in ("crane", "vehicle"):
        charged = sum(seconds for state, seconds in account.seconds.items() if state.startswith(kind))
        present = len(sequences(schedule, kind)) * account.makespan_s
        total += power[f"{kind}_waiting"] * (present - charged) / 3600
    return total
