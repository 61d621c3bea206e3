"""The single entry point to all solvers. Every schedule is checked before it is returned."""

import math
from collections.abc import Callable
from functools import partial
from types import EllipsisType
from typing import Any

from qcigv_lib.paper.algorithms import AS_SHIPPED
from qcigv_lib.paper.model.checker import check
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.paper.model.schedule import Schedule
from qcigv_lib.paper.model.times import with_times_as_now
from qcigv_lib.solving.additions import run_anneal, run_greedy, run_milp
from qcigv_lib.solving.answer import Answer, checked_account
from qcigv_lib.solving.own_solver import is_own_solver, run_own_solver
from qcigv_lib.solving.request import Algorithm, Request, is_schedule, name_of
from qcigv_lib.solving.result import Result
from qcigv_lib.solving.scoring import UsersObjective
from qcigv_lib.solving.swarm import run_swarm
from qcigv_lib.support.errors import InputError
from qcigv_lib.support.jit import Stopwatch, interruptible, on_compiling
from qcigv_lib.support.progress import bar
from qcigv_lib.support.validate import require_known, require_limit, require_whole

Solver = Callable[[Request], Answer]

SOLVERS: dict[str, Solver] = {
    "anneal": run_anneal,
    **dict.fromkeys(AS_SHIPPED, run_swarm),
    "milp": run_milp,
    "greedy": run_greedy,
}
# These build their plans without the decoder, and minimise energy only.
OWN_PLANNERS = ("anneal", "greedy", "milp")
BAR_FORMAT = "{l_bar}{bar}| {elapsed}"


def solve(
    instance: Instance,
    algorithm: Algorithm = "anneal",
    *,
    seed: int = 1,
    population: int = 100,
    iterations: int = 200,
    evaluations: int | None = None,
    time_limit: float | EllipsisType | None = ...,
    max_makespan: float | None = None,
    objective: UsersObjective | None = None,
    start: Schedule | None = None,
    **options: Any,
) -> Result:
    """Search for a schedule of low energy, and return it as a `Result` once it has passed `check`.

    - `instance` is the problem: a scenario, the containers, and the numbers of cranes and vehicles.
    - `algorithm` is `"anneal"` (our simulated annealing), `"greedy"` (our constructive heuristic), `"milp"` (exact,
      for a few containers), or a population-based search named in `ALGORITHMS`, such as the paper's `"dmssa"`. It may
      also be your own function of a `Search`, or one wrapped by `own_loop` or `own_solver`.
    - `seed` fixes the random numbers, so that the same call gives the same schedule.
    - `population` and `iterations` are the size and the length of a population-based search.
    - `evaluations` is a budget that replaces `iterations`. For `anneal` it counts trial moves, of which the default
      is 12 to 60 million, depending on the number of containers.
    - `time_limit` is a budget in seconds, without compile time, which replaces the default one. Such a run does not
      repeat, and each step of its history also has the seconds. If `evaluations` is given too, the first to be spent
      ends the run. By default only `milp` has a time limit, of 60 s, which None removes.
    - `max_makespan` is the time, in seconds, by which the loading must end. If it is None, `anneal` uses the makespan
      that the paper's decoder gives for an evenly spread load, and the others have no limit. Pass `math.inf` to give
      `anneal` no limit.
    - `objective` is a function to minimise in place of the energy. It takes what `Problem.account` returns for
      several plans, and returns one number for each. `anneal`, `greedy` and `milp` do not accept one.
    - `start` is a feasible schedule to begin from. `anneal` takes the whole of it, and never returns a worse one if it
      meets the makespan limit. A population search gets its bays as one of its first positions. A function in
      `own_loop` or `own_solver` is given it if it has a parameter `start`. Any other solver refuses it.
    - `options` go to the algorithm, such as `mutation="coordinate"` for `dmssa`.
      docs/assumptions.md lists those of the sparrow searches.

    Raises `NoPlanError` if no schedule is found that balances the ship and meets the limit.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"solve takes an Instance first, got {type(instance).__name__}")
    require_whole("seed", seed, 0)
    require_limit("max_makespan", max_makespan)
    require_objective(algorithm, objective)
    name = algorithm_name(algorithm)
    if time_limit is not ...:
        require_limit("time_limit", time_limit)
        options["time_limit"] = time_limit
    if start is not None and callable(algorithm) and not is_schedule(start) and not isinstance(start, Result):
        # A function of the user's may have an option of this name.
        options["start"] = start
        start = None
    elif start is not None:
        start = _feasible_start(instance, start)

    with bar(total=1, desc=name, bar_format=BAR_FORMAT, miniters=0) as shown:

        def show(share_done: float, label: str = name) -> None:
            shown.desc = label
            shown.update(min(share_done, 1) - shown.n)

        show_compiling = partial(show, 0, "compiling (first use only)")
        with on_compiling(show_compiling), interruptible(), Stopwatch() as stopwatch:
            request = Request(
                instance=instance,
                algorithm=algorithm,
                seed=seed,
                population=population,
                iterations=iterations,
                evaluations=evaluations,
                max_makespan=max_makespan,
                objective=objective,
                start=start,
                options=options,
                show_progress=show,
                stopwatch=stopwatch,
            )
            solver = solver_for(algorithm)
            answer = solver(request)
    account = checked_account(instance, answer, name)

    return Result(
        instance=with_times_as_now(instance),
        algorithm=name,
        seed=seed,
        schedule=answer.schedule,
        account=account,
        history=tuple(answer.history),
        evaluations=answer.evaluations,
        search_s=stopwatch.seconds,
        status=answer.status,
        max_makespan_s=answer.limit if math.isfinite(answer.limit) else None,
        _is_decoded=answer.is_decoded,
        _chose_limit=max_makespan is None and math.isfinite(answer.limit),
        _proved_kwh=answer.proved_kwh,
        objective_value=None if objective is None else answer.history[-1].best,
    )


def _feasible_start(instance: Instance, start: Any) -> Schedule:
    if not is_schedule(start):
        raise InputError(f"start must be a schedule, such as result.schedule, got {type(start).__name__}")
    if strangers := {task.container for task in start} ^ set(instance.by_id):
        raise InputError(f"start is for another ship: container {min(strangers)!r} is in only one of the two")
    if broken := check(instance, start):
        raise InputError(f"start is not a feasible schedule for this instance: {broken[0]}")
    return tuple(start)


def solver_for(algorithm: Algorithm) -> Solver:
    if isinstance(algorithm, str):
        return SOLVERS[algorithm]
    return run_own_solver if is_own_solver(algorithm) else run_swarm


def algorithm_name(algorithm: Algorithm) -> str:
    """The name of a built-in solver or of a function. An unknown name is refused."""
    if not callable(algorithm):
        require_known("algorithm", algorithm, SOLVERS)
    return name_of(algorithm)


def require_objective(algorithm: Algorithm, objective: object) -> None:
    """Refuse an objective that is no function, or that this algorithm cannot minimise."""
    if objective is None:
        return
    if not callable(objective):
        raise InputError(f"objective must be a function of an account, got {objective!r}")
    if algorithm in OWN_PLANNERS:
        raise InputError(f"{algorithm} minimises energy only, and takes no objective; use pso or another algorithm")
