"""A checked schedule from what most encodings give: assignments and an order, but no stacks and no times."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from qcigv_lib.beyond.exact.timing import retime as best_times
from qcigv_lib.beyond.ordered.arguments import OrderReader
from qcigv_lib.beyond.ordered.scorer import OrderScorer
from qcigv_lib.beyond.stacking import stack_bay
from qcigv_lib.paper.decoder.arrays import load_arrays, time_arrays
from qcigv_lib.paper.decoder.plan import Plan, to_schedule
from qcigv_lib.paper.model import checker
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.paper.model.schedule import Schedule, makespan
from qcigv_lib.solving.scoring import is_late
from qcigv_lib.support.errors import InputError, NoPlanError
from qcigv_lib.support.validate import require_limit

# No choice of stacks or times can mend these.
RULES_OF_ORDER = (
    checker.one_crane_per_bay,
    checker.one_visit_per_bay,
    checker.cranes_keep_their_order,
    checker.cranes_start_apart,
    checker.halves_balance,
)


def schedule_from_orders(
    instance: Instance,
    bay: ArrayLike,
    crane: ArrayLike,
    vehicle: ArrayLike,
    order: Iterable[int | str],
    max_makespan: float | None = None,
    *,
    retime: bool = True,
) -> Schedule:
    """Complete assignments and a loading order into a feasible schedule for `instance`.

    `bay`, `crane` and `vehicle` have a number for each container, in the order of the load list and counting from 1.
    `order` lists the containers in loading order, by id or by index into `instance.containers`. Each crane and each
    vehicle takes its containers in that order, and of two adjacent bays the one that comes first is finished first.

    The function chooses the stacks, and the times that take the least energy within `max_makespan` seconds, if that
    is given. With `retime=False`, every handover is instead as early as the orders allow, which are the times of
    `Problem.account_of_orders`. It raises `NoPlanError`, with the reason, if it finds no such schedule.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"schedule_from_orders takes an Instance first, got {type(instance).__name__}")
    vessel = instance.scenario.vessel
    limit = require_limit("max_makespan", max_makespan)
    plan = Plan(*OrderReader(instance).one_plan(bay, crane, vehicle, order))
    counts = np.bincount(plan.bay)
    room = vessel.stacks * vessel.tiers
    if counts.max() > room:
        raise NoPlanError(f"bay {counts.argmax() + 1} gets {counts.max()} containers, and has {room} slots (Eq. 38)")
    # Until it has times, the plan hands over one container a second.
    untimed = to_schedule(instance, plan, np.zeros_like(plan.bay))
    for rule in RULES_OF_ORDER:
        for broken in rule(instance, untimed):
            raise NoPlanError(f"no schedule has these orders: {broken}")

    times = time_arrays(instance)
    if not retime and (earliest := _earliest(instance, plan)):
        schedule = with_stacks(instance, earliest)
        if is_late(makespan(schedule), limit):
            raise NoPlanError(f"no schedule with these orders ends within {limit:g} s")
        return schedule

    timed = best_times(times, plan, limit)
    if timed is None and limit < math.inf and best_times(times, plan):
        raise NoPlanError(f"no schedule with these orders ends within {limit:g} s")
    if timed is None:
        raise NoPlanError(
            "no schedule has these orders: adjacent bays cannot be worked at once (Eq. 32), and a vehicle is to serve "
            "a bay before it has finished with one that must go first"
        )
    _, timed_plan = timed
    schedule = with_stacks(instance, timed_plan)
    if not retime:
        raise NoPlanError("account_of_orders gives up the search for these bays' stacks; pass retime=True")
    return schedule


def _earliest(instance: Instance, plan: Plan) -> Plan | None:
    """The plan with the times that `account_of_orders` gives it, or None if that rules it out."""
    scorer = OrderScorer(instance, load_arrays(instance), time_arrays(instance))
    account, _ = scorer.account(plan.bay + 1, plan.crane + 1, plan.vehicle + 1, plan.handover_s.argsort())
    return account._plans[0] if account.total_kwh < math.inf else None


def with_stacks(instance: Instance, plan: Plan) -> Schedule:
    """The checked schedule of a plan that has its times."""
    load = load_arrays(instance)
    stack = np.zeros_like(plan.bay)
    for a, boxes in plan.lines(plan.bay).items():
        stack[boxes] = stack_bay(load, boxes, a + 1)
    schedule = to_schedule(instance, plan, stack)
    if broken_rules := checker.check(instance, schedule):
        raise RuntimeError(f"a fault in qcigv: these orders gave a schedule that breaks rules: {broken_rules[:3]}")
    return schedule
