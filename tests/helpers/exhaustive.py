"""Every schedule of a tiny instance, as a check on the MILP and the bound.

It uses only the model's checker and energy account, and SciPy's LP for the times.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, combinations_with_replacement, pairwise, permutations, product

import numpy as np
from scipy.optimize import milp

from qcigv_lib.paper.model import checker
from qcigv_lib.paper.model.energy import energy, intervals
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.paper.model.schedule import Schedule, Task, sequences
from qcigv_lib.support.validate import require_whole

MAX_CONTAINERS = 5
STOWAGE_RULES = (checker.places_and_machines_exist, checker.no_heavy_on_light, checker.bays_do_not_heel)
CRANE_RULES = (checker.one_visit_per_bay, checker.cranes_start_apart)


def exhaustive_optimum(instance: Instance, max_makespan: float = math.inf) -> float:
    """The least energy in kWh, or infinity if no schedule is feasible."""
    require_whole("the number of containers in an exhaustive search", len(instance.containers), 1, MAX_CONTAINERS)
    best = math.inf
    for floor, draft in sorted(_drafts(instance), key=lambda each: each[0]):
        if floor >= best:
            break
        for schedule in _timed(instance, draft, max_makespan):
            kwh = energy(instance, schedule).total_kwh
            if kwh < best and not checker.check(instance, schedule):
                best = kwh
    return best


def _drafts(instance: Instance) -> Iterator[tuple[float, Schedule]]:
    """Schedules whose times only give an order, each with an energy that no timing of it gets below."""
    size, seen = len(instance.containers), set()
    fleets = [
        labels
        for labels in product(range(1, min(instance.vehicles, size) + 1), repeat=size)
        if all(label <= max(labels[:k], default=0) + 1 for k, label in enumerate(labels))
    ]
    for stowed in _stowages(instance):
        bays = sorted({task.bay for task in stowed})
        for cranes in combinations_with_replacement(range(1, instance.cranes + 1), len(bays)):
            draft = [replace(task, crane=cranes[bays.index(task.bay)]) for task in stowed]
            if any(any(rule(instance, draft)) for rule in CRANE_RULES):
                continue
            for fleet in fleets:
                full = [replace(task, vehicle=label) for task, label in zip(draft, fleet, strict=True)]
                orders = frozenset(
                    (key, tuple((task.container, task.bay) for task in tasks))
                    for key in ("crane", "vehicle")
                    for tasks in sequences(full, key).values()
                )
                if orders not in seen:
                    seen.add(orders)
                    yield _floor_kwh(instance, full), full


def _floor_kwh(instance: Instance, draft: Schedule) -> float:
    """No waiting, but that under standby every machine is on for as long as the busiest one works."""
    kwh = sum(kwh for state, kwh in energy(instance, draft).kwh.items() if "waiting" not in state)
    if instance.scenario.accounting.standby:
        busy_s: dict[tuple[str, int], float] = defaultdict(float)
        for state, machine, _, seconds in intervals(instance, draft):
            if "waiting" not in state:
                busy_s[state.split("_")[0], machine] += seconds
        for (kind, _), seconds in busy_s.items():
            kwh += getattr(instance.scenario, kind).waiting_kw * (max(busy_s.values()) - seconds) / 3600
    return kwh


def _stowages(instance: Instance) -> Iterator[Schedule]:
    """For each order of handover and choice of bays, one choice of stacks that works, if any does."""
    vessel, size = instance.scenario.vessel, len(instance.containers)
    for order, bays in product(permutations(instance.by_id), product(range(1, vessel.bays + 1), repeat=size)):
        for stacks in product(range(1, vessel.stacks + 1), repeat=size):
            places = list(zip(bays, stacks, strict=True))
            draft = [Task(order[k], *place, places[: k + 1].count(place), 1, 1, k, k) for k, place in enumerate(places)]
            if any(checker.halves_balance(instance, draft)):
                break
            if not any(any(rule(instance, draft)) for rule in STOWAGE_RULES):
                yield draft
                break


def _timed(instance: Instance, draft: Schedule, max_makespan: float) -> Iterator[Schedule]:
    """The best times for each way in which neighbouring bays can take turns."""
    crane, vehicle = instance.scenario.crane, instance.scenario.vehicle
    box = {task: instance.by_id[task.container] for task in draft}
    charged = instance.scenario.accounting
    # The unknowns are the handover times and, last, the makespan.
    *units, end = np.eye(len(draft) + 1)
    unit, cost = dict(zip(draft, units, strict=True)), np.zeros(len(end))
    rows = [(end - unit[task], instance.handling_s(box[task])) for task in draft]
    for tasks in sequences(draft, "crane").values():
        span = unit[tasks[-1]] - (0 if charged.first_wait else unit[tasks[0]])
        cost += crane.waiting_kw * (end if charged.standby else span)
        for a, b in pairwise(tasks):
            rows.append((unit[b] - unit[a], instance.handling_s(box[a]) + crane.bay_move_s * abs(a.bay - b.bay)))
    for tasks in sequences(draft, "vehicle").values():
        first = tasks[0]
        rows.append((unit[first], instance.first_empty_s(box[first]) + instance.loaded_s(box[first], first.bay)))
        cost += vehicle.waiting_kw * (end if charged.standby else unit[tasks[-1]] - unit[first])
        for a, b in pairwise(tasks):
            rows.append((unit[b] - unit[a], instance.empty_s(a.bay, box[b]) + instance.loaded_s(box[b], b.bay)))
    bays = sequences(draft, "bay").values()
    turns = [
        [
            (unit[second[0]] - unit[first[-1]], instance.handling_s(box[first[-1]]))
            for first, second in permutations(pair)
        ]
        for pair in combinations(bays, 2)
        if pair[1][0].bay - pair[0][0].bay == 1
    ]
    for choice in product(*turns):
        matrix, least = map(np.array, zip(*rows, *choice, strict=True))
        solution = milp(cost, constraints=(matrix, least, math.inf), bounds=(0, max_makespan))
        if solution.success:
            yield [
                replace(task, handover_s=time, loaded_s=time + instance.handling_s(box[task]))
                for task, time in zip(draft, solution.x[:-1], strict=True)
            ]
