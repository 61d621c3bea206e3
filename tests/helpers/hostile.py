"""Seeded instances whose values upset the usual order of things, and arbitrary schedules for them."""

import random

import numpy as np

import qcigv_lib as qc
from helpers import SIX
from qcigv_lib.beyond.exact.timing import retime
from qcigv_lib.paper.decoder.arrays import time_arrays
from qcigv_lib.paper.decoder.plan import Plan
from qcigv_lib.paper.model.schedule import Task

POWERS_KW = (0, 1, 9, 20, 50, 90, 300)
CHOICES = {
    "vessel.bay_pitch_m": (7.3, 35, 200),
    "vessel.max_fore_aft_difference_t": (1000, 1000, 30, 12),
    "vessel.moment_sensitivity_t": (40, 1000),
    "crane.light_load_s": (111, 40, 400),
    "crane.heavy_load_s": (92, 152, 5),
    "crane.bay_move_s": (0, 30, 90, 200),
    **{f"crane.{state}_kw": POWERS_KW for state in ("loading", "moving", "waiting")},
    **{f"vehicle.{state}_kw": POWERS_KW for state in ("loaded", "empty", "waiting")},
    **{f"vehicle.{load}_m_per_min": (100, 280, 900) for load in ("empty", "light", "heavy")},
    **{f"accounting.{key}": (False, False, True) for key in vars(SIX.scenario.accounting)},
}


def hostile_instance(seed, containers, bays, cranes, vehicles):
    """Each size is the most that is drawn."""
    rng = random.Random(seed)
    count, bays, stacks = rng.randint((containers + 1) // 2, containers), rng.randint(1, bays), rng.randint(1, 2)
    tiers = -(-count // (bays * stacks)) * rng.choice((1, 2, 4))
    shape = {"vessel.bays": bays, "vessel.stacks": stacks, "vessel.tiers": min(tiers, 100)}
    scenario = SIX.scenario.changed(shape | {key: rng.choice(values) for key, values in CHOICES.items()})
    vessel, depth = scenario.vessel, rng.choice((0, 100, 400, 1500))
    boxes = [
        qc.Container(
            f"C{k}",
            rng.randint(2, 30),
            vessel.bay_x_m(rng.choice((rng.randint(1, bays), rng.uniform(-1, bays + 2)))),
            rng.choice((0, depth, rng.uniform(-depth, depth))),
            rng.choice((None, True, False)),
        )
        for k in range(count)
    ]
    return qc.Instance(scenario, boxes, rng.randint(1, cranes), rng.randint(1, vehicles))


def arbitrary_plans(instance, seed, attempts=20):
    """Any bays in any order, by any machines, at their best times. Each comes with the energy that `retime` gives."""
    rng, vessel, size = np.random.default_rng(seed), instance.scenario.vessel, len(instance.containers)
    light = np.array([not instance.is_heavy(box) for box in instance.containers])
    for _ in range(attempts):
        bay, stack = np.divmod(rng.choice(vessel.slots, size, replace=False) // vessel.tiers, vessel.stacks)
        crane = np.searchsorted(np.sort(rng.integers(vessel.bays, size=instance.cranes - 1)), bay, side="right")
        turn = rng.permutation(vessel.bays)[bay] + (light + rng.random(size)) / 2
        plan = Plan(bay, crane, rng.integers(rng.integers(instance.vehicles) + 1, size=size), turn)
        kwh, plan = retime(time_arrays(instance), plan)
        schedule = []
        for i in np.argsort(turn):
            box, place, time = instance.containers[i], (int(bay[i]) + 1, int(stack[i]) + 1), float(plan.handover_s[i])
            tier = 1 + sum((task.bay, task.stack) == place for task in schedule)
            machines = int(crane[i]) + 1, int(plan.vehicle[i]) + 1
            schedule.append(Task(box.id, *place, tier, *machines, time, time + instance.handling_s(box)))
        if not qc.check(instance, schedule):
            yield kwh, schedule
