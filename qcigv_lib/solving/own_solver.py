"""Lets a solver that returns whole schedules take part in `solve` and `compare`."""

import inspect
import math
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from qcigv_lib.paper.algorithms.search import Step
from qcigv_lib.paper.decoder.account import Accounts
from qcigv_lib.paper.decoder.plan import plan_of
from qcigv_lib.paper.model.checker import SLACK, check
from qcigv_lib.paper.model.energy import energy
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.paper.model.schedule import Schedule, Task, makespan
from qcigv_lib.solving.answer import Answer, within
from qcigv_lib.solving.request import Algorithm, Request, name_of, takes, with_options
from qcigv_lib.solving.scoring import objective_values
from qcigv_lib.support.errors import InputError, InputWarning, NoPlanError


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
    there is none. It returns a schedule, or None if it finds none. The schedule is checked against every rule and the
    limit. If `solver` has a parameter `evaluations` or `time_limit`, it is given that budget, but nothing enforces it,
    and its runs have no history. For a search that is to be compared with others, use `own_loop`.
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
    solver = _unwrapped(request.algorithm)
    solver = with_options(solver, _with_budget(solver, request), name, ("instance", "seed", "max_makespan"))
    warn_if_unbudgeted(request.algorithm, request.evaluations)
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


def _with_budget(solver: Callable[..., Any], request: Request) -> dict[str, Any]:
    """The options, with each budget that the function names. One that was not set leaves its default alone."""
    options = dict(request.options)
    parameters = inspect.signature(solver).parameters
    for name, budget in {"evaluations": request.evaluations, "time_limit": options.get("time_limit")}.items():
        if name in parameters and (budget is not None or parameters[name].default is inspect.Parameter.empty):
            options[name] = budget
    if request.start is not None:
        if not takes(solver, "start"):
            request.refuse_start()
        options["start"] = request.start
    if "time_limit" in options and not takes(solver, "time_limit"):
        raise InputError(
            f"{request.name} cannot be held to a time limit: give it a parameter time_limit, or wrap it with own_loop"
        )
    return options


def warn_if_unbudgeted(algorithm: Algorithm, evaluations: int | None) -> None:
    if evaluations is None or not is_own_solver(algorithm) or takes(_unwrapped(algorithm), "evaluations", by_name=True):
        return
    warnings.warn(
        f"{name_of(algorithm)} has no parameter evaluations, and so ignores that budget. To compare it at equal "
        "effort, wrap it with own_loop and score its plans with problem.account_of_orders",
        InputWarning,
        stacklevel=4,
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
    plan, _ = plan_of(instance, schedule)
    totals = np.array([[account.total_kwh, account.makespan_s, *account.seconds.values()]])
    return Accounts(instance, totals, lambda: [plan])
