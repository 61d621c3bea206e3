"""A schedule carried out with its assignments and orders fixed, while handling and travel times vary."""

from typing import NamedTuple

import numpy as np

from qcigv_lib.beyond.quay.disturbances import FACTORS, MOST_NOISE, random_factors
from qcigv_lib.beyond.quay.precedence import goes_first
from qcigv_lib.paper.model.checker import SLACK
from qcigv_lib.paper.model.energy import SECONDS_PER_HOUR, empty_bay_moves_s, powers_kw
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.paper.model.schedule import Schedule, Task, as_known_tasks, sequences
from qcigv_lib.paper.model.times import with_checked_times
from qcigv_lib.support.validate import require_number, require_whole

# The most containers × samples, which keeps the random factors within memory.
MOST_DRAWS = 20_000_000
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
    drawn = random_factors(noise, seed, (len(instance.containers), FACTORS, samples))
    drawn = np.insert(drawn, NOISELESS, 1.0, axis=2)
    factors = dict(zip(instance.by_id, drawn, strict=True))
    bays = sequences(schedule, "bay")
    last_on_crane: dict[int, Task] = {}
    last_on_vehicle: dict[int, Task] = {}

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
        needs = [_Need(stowed[other], 0.0) for other in goes_first(task, bays)]

        # the vehicle to have arrived (Eqs. 13 and 14),
        if before := last_on_vehicle.get(task.vehicle):
            empty = instance.empty_s(before.bay, box) * empty_factor
            arrival = handover[before] + empty + loaded
            needs.append(_Need(arrival, vehicle_kw))
        else:
            empty = instance.first_empty_s(box) * empty_factor
            needs.append(_Need(empty + loaded, first_vehicle_kw))
        spent += power["vehicle_empty"] * empty

        # and the crane to be at the bay (Eqs. 15 and 35).
        if before := last_on_crane.get(task.crane):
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
        last_on_crane[task.crane] = task
        last_on_vehicle[task.vehicle] = task

    end = np.max(list(stowed.values()), axis=0)
    if charged.standby:
        # In order of the machines' numbers, since another order would change the last bits of the sum.
        spent += crane_kw * sum(end - stowed[task] for _, task in sorted(last_on_crane.items()))
        spent += vehicle_kw * sum(end - handover[task] for _, task in sorted(last_on_vehicle.items()))
    noisy = slice(NOISELESS + 1, None)
    return spent[noisy] / SECONDS_PER_HOUR, end[noisy]


class _Need(NamedTuple):
    """When something that a handover needs is ready, and the power at which it then waits."""

    ready: np.ndarray
    waiting_kw: float
