"""A schedule carried out with its assignments and orders fixed, while handling and travel times vary."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qcigv_lib.paper.model.checker import SLACK
from qcigv_lib.paper.model.energy import SECONDS_PER_HOUR, empty_bay_moves_s, powers_kw
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.paper.model.schedule import Schedule, Task, as_known_tasks, sequences
from qcigv_lib.paper.model.times import with_checked_times
from qcigv_lib.support.validate import require_number, require_whole

MOST_NOISE = 10
# The most containers × samples, which keeps the random factors within memory.
MOST_DRAWS = 20_000_000
# Each container has a factor for its lift, its loaded leg and its empty leg.
FACTORS = 3
# An extra first sample has no noise, and shows which handovers the plan delays.
NOISELESS = 0


def replay(
    instance: Instance, schedule: Schedule, noise: float, samples: int = 200, seed: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """Carry out a feasible `schedule` of `instance` many times, with random handling and travel times.

    Each lift and each leg of a trip is multiplied by a log-normal factor with mean 1 and standard deviation `noise`.
    The same `seed` gives a container the same factors in any schedule. The machines keep their tasks and order. A
    handover happens as soon as it can, but one that the schedule delays on purpose is not made early.

    Returns two arrays of length `samples`: the energy in kWh, and the makespan in seconds.
    """
    schedule = as_known_tasks("replay", instance, schedule)
    instance = with_checked_times(instance)
    require_number("noise", noise, 0, MOST_NOISE)
    require_whole("samples", samples, 1, MOST_DRAWS // len(instance.containers))
    require_whole("seed", seed, 0)
    factors = _draw_factors(instance, noise, samples, seed)
    previous_on_crane = _previous(schedule, "crane")
    previous_on_vehicle = _previous(schedule, "vehicle")
    turns = _turns(schedule)

    power = powers_kw(instance.scenario)
    charged = instance.scenario.accounting
    crane_kw = power["crane_waiting"]
    vehicle_kw = power["vehicle_waiting"]
    # Waiting before a machine's first task is free, unless the scenario charges it.
    first_crane_kw = crane_kw if charged.standby or charged.first_wait else 0.0
    first_vehicle_kw = vehicle_kw if charged.standby else 0.0

    # Each time below is an array with a value for each sample, and so is the energy `spent`, in kW × s.
    handover: dict[Task, np.ndarray] = {}
    stowed: dict[Task, np.ndarray] = {}
    zone_moves = empty_bay_moves_s(instance, schedule)
    spent = np.full(samples + 1, power["crane_moving"] * zone_moves, float)
    for task in sorted(schedule, key=lambda task: task.handover_s):
        box = instance.by_id[task.container]
        lift_factor, loaded_factor, empty_factor = factors[task.container]
        handling = instance.handling_s(box) * lift_factor
        loaded = instance.loaded_s(box, task.bay) * loaded_factor
        spent += power["crane_loading"] * handling + power["vehicle_loaded"] * loaded

        # The handover needs the adjacent bays to be finished (Eq. 32),
        needs = [_Need(stowed[other], 0.0) for other in turns.get(task, [])]

        # the vehicle to have arrived (Eqs. 13 and 14),
        if before := previous_on_vehicle.get(task):
            empty = instance.empty_s(before.bay, box) * empty_factor
            arrival = handover[before] + empty + loaded
            needs.append(_Need(arrival, vehicle_kw))
        else:
            empty = instance.first_empty_s(box) * empty_factor
            needs.append(_Need(empty + loaded, first_vehicle_kw))
        spent += power["vehicle_empty"] * empty

        # and the crane to be at the bay (Eqs. 15 and 35).
        if before := previous_on_crane.get(task):
            move = instance.scenario.crane.bay_move_s * abs(task.bay - before.bay)
            spent += power["crane_moving"] * move
            needs.append(_Need(stowed[before] + move, crane_kw))
        else:
            needs.append(_Need(np.zeros(samples + 1), first_crane_kw))

        start = np.max([need.ready for need in needs], axis=0)
        is_delayed_on_purpose = start[NOISELESS] < task.handover_s - SLACK
        if is_delayed_on_purpose:
            start = np.maximum(start, task.handover_s)
        spent += sum(need.waiting_kw * (start - need.ready) for need in needs)
        handover[task] = start
        stowed[task] = start + handling

    end = np.max(list(stowed.values()), axis=0)
    if charged.standby:
        spent += crane_kw * sum(end - stowed[task] for task in _last_tasks(schedule, "crane"))
        spent += vehicle_kw * sum(end - handover[task] for task in _last_tasks(schedule, "vehicle"))
    noisy = slice(NOISELESS + 1, None)
    return spent[noisy] / SECONDS_PER_HOUR, end[noisy]


class _Need(NamedTuple):
    """When something that a handover needs is ready, and the power at which it then waits."""

    ready: np.ndarray
    waiting_kw: float


def _draw_factors(instance: Instance, noise: float, samples: int, seed: int) -> dict[str, np.ndarray]:
    """Each container's log-normal factors, with mean 1 and standard deviation `noise`, and a column for each sample."""
    sigma = math.sqrt(math.log1p(noise**2))
    mean_of_log = -(sigma**2) / 2
    shape = (len(instance.containers), FACTORS, samples)
    drawn = np.random.default_rng(seed).lognormal(mean_of_log, sigma, shape)
    factors = np.insert(drawn, NOISELESS, 1.0, axis=2)
    return dict(zip(instance.by_id, factors, strict=True))


def _previous(schedule: Schedule, machine: str) -> dict[Task, Task]:
    """For each task but a machine's first, the one before it on the same crane or vehicle."""
    previous = {}
    for tasks in sequences(schedule, machine).values():
        for before, after in pairwise(tasks):
            previous[after] = before
    return previous


def _last_tasks(schedule: Schedule, machine: str) -> list[Task]:
    return [tasks[-1] for tasks in sequences(schedule, machine).values()]


def _turns(schedule: Schedule) -> dict[Task, list[Task]]:
    """For each bay's first task, the last tasks of the adjacent bays that go before it (Eq. 32)."""
    bays = sequences(schedule, "bay")
    turns: dict[Task, list[Task]] = {}
    for bay, tasks in bays.items():
        first = tasks[0]
        turns[first] = []
        for neighbour in (bay - 1, bay + 1):
            its_tasks = bays.get(neighbour)
            if its_tasks and its_tasks[0].handover_s < first.handover_s:
                turns[first].append(its_tasks[-1])
    return turns
