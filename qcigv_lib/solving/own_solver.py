"""Lets a solver that returns whole schedules take part in `solve` and `compare`."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from qcigv_lib.paper.algorithms.search import Step
from qcigv_lib.paper.decoder.account import Accounts
from qcigv_lib.paper.decoder.plan import Plan
from qcigv_lib.paper.model.checker import SLACK, check
from qcigv_lib.paper.model.energy import energy
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.paper.model.schedule import Schedule, Task, makespan
from qcigv_lib.solving.answer import Answer, within
from qcigv_lib.solving.request import Request, name_of, with_options
from qcigv_lib.solving.scoring import objective_values
from qcigv_lib.support.errors import InputError, NoPlanError


class OwnSolver:
    """Marks a function that returns whole schedules, so that `solve` does not pass it a `Search`."""

    def __init__(self, function: Callable[..., Schedule | None]) -> None:
        self.function = function
        self.__name__ = name_of(function)

    def __call__(self, *arguments: Any, **options: Any) -> Schedule | None:
        return self.function(*arguments, **options)


def own_solver(solver: Callable[..., Schedule | None]) -> Callable[..., Schedule | None]:
    """Wrap a function that returns whole schedules, so that `solve` and `compare` accept it as an algorithm.

    `solver` is called as `solver(instance, seed, max_makespan)`, where the limit is in seconds and is infinite if
    there is none. It sets its own budget, and returns a schedule, or None if it finds none. The schedule is checked
    against every rule and the limit.
    """
    if not callable(solver):
        raise InputError(f"own_solver takes a function of an instance, a seed and a makespan limit, got {solver!r}")
    if is_own_solver(solver):
        return solver
    return OwnSolver(solver)


def is_own_solver(algorithm: object) -> bool:
    """Whether `own_solver` made it, perhaps with options bound to it afterwards."""
    if isinstance(algorithm, partial):
        return is_own_solver(algorithm.func)
    return isinstance(algorithm, OwnSolver)


def run_own_solver(request: Request) -> Answer:
    """Call a user's solver, which returns a whole schedule and says nothing of its progress."""
    name = request.name
    solver = with_options(_unwrapped(request.algorithm), request.options, name, ("instance", "seed", "max_makespan"))
    returned = solver(request.instance, request.seed, request.limit)
    if returned is None:
        raise NoPlanError(f"no plan found{within(request.limit)} by {name}")
    schedule = _require_feasible_schedule(returned, request, name)

    account = _account_of(request.instance, schedule)
    (kwh,) = account.total_kwh
    if request.objective is None:
        value = kwh
    else:
        (value,) = objective_values(account, request.objective)
    if value == math.inf:
        raise NoPlanError(f"no plan found: the objective is infinite for the plan of {name}")

    only_step = Step(iteration=0, evaluations=0, best=float(value))
    return Answer(
        schedule=schedule,
        kwh=kwh,
        history=[only_step],
        evaluations=0,
        limit=request.limit,
    )


def _unwrapped(solver: Any) -> Callable[..., Schedule | None]:
    """The user's function inside an `OwnSolver`, with any options that were bound to the wrapper."""
    if isinstance(solver, partial):
        function = _unwrapped(solver.func)
        return partial(function, *solver.args, **solver.keywords)
    return solver.function


def _require_feasible_schedule(returned: Any, request: Request, name: str) -> Schedule:
    """A fault in what a user's solver returned is bad input, and no fault of qcigv's."""
    schedule = tuple(returned) if isinstance(returned, Iterable) else (returned,)
    if not all(isinstance(task, Task) for task in schedule):
        raise InputError(f"{name} must return a schedule, which is a sequence of Tasks, and returned {returned!r:.60}")

    broken = check(request.instance, schedule)
    if broken:
        raise InputError(f"{name} returned a schedule that is not feasible: {broken[0]}")

    makespan_s = makespan(schedule)
    if makespan_s > request.limit + SLACK:
        raise InputError(
            f"{name} returned a schedule that breaks the makespan limit: it ends at {makespan_s:.3f} s, and "
            f"the limit is {request.limit:g} s. To report that it found no plan, return None"
        )
    return schedule


def _account_of(instance: Instance, schedule: Schedule) -> Accounts:
    """A feasible schedule's account, as one of many."""
    account = energy(instance, schedule)
    by_id = {task.container: task for task in schedule}
    tasks = [by_id[name] for name in instance.by_id]
    plan = Plan(
        bay=np.array([task.bay for task in tasks]) - 1,
        crane=np.array([task.crane for task in tasks]) - 1,
        vehicle=np.array([task.vehicle for task in tasks]) - 1,
        handover_s=np.array([task.handover_s for task in tasks]),
    )
    totals = np.array([[account.total_kwh, account.makespan_s, *account.seconds.values()]])
    return Accounts(instance, totals, lambda: [plan])
