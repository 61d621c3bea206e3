"""Every schedule of a tiny instance, as a check on the MILP and the bound.

It uses only the model's checker and energy account, and SciPy's LP for the times.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, combinations_with_replacement, pairwise, permutations, product

import numpy as np
from scipy.optimize import linprog

from qcigv_lib.model import checker
from qcigv_lib.model.energy import energy
from qcigv_lib.model.instance import Instance
from qcigv_lib.model.schedule import Schedule, Task, sequences
from qcigv_lib.validate import require_whole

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
            if not checker.check(instance, schedule):
                best = min(best, energy(instance, schedule).total_kwh)
    return best


def _drafts(instance: Instance) -> Iterator[tuple[float, Schedule]]:
    """Schedules whose times only give an order, each with its energy without any waiting."""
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
                    yield (
                        sum(kwh for state, kwh in energy(instance, full).kwh.items() if "waiting" not in state),
                        full,
                    )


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
    unit = dict(zip(draft, np.eye(len(draft)), strict=True))
    rows, cost = ([(unit[task], instance.loaded_s(box[task], task.bay)) for task in draft], np.zeros(len(draft)))
    for tasks in sequences(draft, "crane").values():
        cost += crane.waiting_kw * (unit[tasks[-1]] - unit[tasks[0]])
        for a, b in pairwise(tasks):
            rows.append((unit[b] - unit[a], instance.handling_s(box[a]) + crane.bay_move_s * abs(a.bay - b.bay)))
    for tasks in sequences(draft, "vehicle").values():
        cost += vehicle.waiting_kw * (unit[tasks[-1]] - unit[tasks[0]])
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
    latest = [(None, max_makespan - instance.handling_s(box[task])) for task in draft]
    for choice in product(*turns):
        matrix, least = map(np.array, zip(*rows, *choice, strict=True))
        solution = linprog(cost, -matrix, -least, bounds=latest)
        if solution.success:
            yield [
                replace(task, handover_s=time, loaded_s=time + instance.handling_s(box[task]))
                for task, time in zip(draft, solution.x, strict=True)
            ]
