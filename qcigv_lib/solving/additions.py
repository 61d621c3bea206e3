"""Our own solvers, in the form in which `solve` calls them.

Each imports its code from beyond/ when it is called, so that a run of the paper's algorithms loads none of it.
"""

import math
import time

from qcigv_lib.paper.algorithms.search import Step
from qcigv_lib.paper.decoder.arrays import time_arrays
from qcigv_lib.paper.decoder.plan import plan_of, to_schedule
from qcigv_lib.paper.model.energy import energy
from qcigv_lib.solving.answer import Answer, RunFailedError, TimedStep, within
from qcigv_lib.solving.request import Request
from qcigv_lib.solving.scoring import is_late
from qcigv_lib.support.errors import NoPlanError
from qcigv_lib.support.validate import require_known, require_limit, require_whole

MILP_TIME_LIMIT_S = 60.0


def run_anneal(request: Request) -> Answer:
    """Anneal. Where the budget or the limit is None, the annealer chooses its own."""
    from qcigv_lib.beyond.anneal.driver import Annealer
    from qcigv_lib.beyond.anneal.timed import TimedAnnealer

    request.stopwatch.restart()
    _require_options(request, "time_limit")
    arguments = request.instance, request.seed, request.evaluations, request.max_makespan
    is_timed = math.isfinite(request.time_limit)
    annealer = TimedAnnealer(*arguments, request.time_limit, request.stopwatch) if is_timed else Annealer(*arguments)
    annealer.on_progress = request.show_progress
    if request.start is not None:
        annealer.start_from(*plan_of(request.instance, request.start), energy(request.instance, request.start))
    schedule = annealer.run()

    steps: list[Step | TimedStep] = []
    for number, (evaluations, kwh, seconds) in enumerate(annealer.history()):
        steps.append(TimedStep(number, evaluations, kwh, seconds) if is_timed else Step(number, evaluations, kwh))
    return Answer(
        schedule=schedule,
        kwh=annealer.best_kwh,
        history=steps,
        evaluations=annealer.evaluations,
        limit=annealer.max_makespan,
    )


def run_greedy(request: Request) -> Answer:
    """Build one plan. While it is late or does not balance, put more machines to work; each pass is an evaluation."""
    from qcigv_lib.beyond.greedy import Ship, fleets, greedy

    _require_options(request, "time_limit")
    request.refuse_start()
    if request.evaluations is not None:
        require_whole("evaluations", request.evaluations, 1)
    ship = Ship(request.instance)
    quickest_s = math.inf
    for passes, fleet in enumerate(fleets(ship)[: request.evaluations], 1):
        try:
            schedule = greedy(ship, *fleet)
        except NoPlanError as error:
            failure = error
            continue
        account = energy(request.instance, schedule)
        quickest_s = min(quickest_s, account.makespan_s)
        seconds = request.stopwatch.seconds
        if not is_late(account.makespan_s, request.limit):
            step = Step(0, passes, account.total_kwh)
            history = [TimedStep(*step, seconds) if math.isfinite(request.time_limit) else step]
            return Answer(schedule, account.total_kwh, history, passes, request.limit)
        if seconds > request.time_limit:
            break
    if quickest_s == math.inf:
        raise RunFailedError(str(failure))
    raise NoPlanError(f"no plan found{within(request.limit)}; greedy's quickest takes {quickest_s:.10g} s; try anneal")


def run_milp(request: Request) -> Answer:
    """Solve the MILP for at most `time_limit` seconds. Its nodes count as evaluations."""
    from qcigv_lib.beyond.exact.milp import Milp
    from qcigv_lib.beyond.exact.timing import retime

    request.stopwatch.restart()
    _require_options(request, "time_limit")
    request.refuse_start()
    allowed_s = require_limit("time_limit", request.options.get("time_limit", MILP_TIME_LIMIT_S))
    instance = request.instance
    limit = request.limit
    model = Milp(instance, limit)
    start = time.perf_counter()

    def show_time_used() -> None:
        request.show_progress((time.perf_counter() - start) / allowed_s)

    solution = model.solve(allowed_s, show_time_used)
    if solution.status == "infeasible":
        raise NoPlanError(f"no balanced plan exists{within(limit)}: the MILP is infeasible")
    if solution.values is None:
        raise NoPlanError(f"no plan found{within(limit)} before the MILP's time limit of {allowed_s:g} s; try anneal")

    # Large constants turn the solver's tolerance into milliseconds, so the times are worked out again.
    rough_plan, stack = model.plan(solution.values)
    retimed = retime(time_arrays(instance), rough_plan, limit)
    if retimed is None:
        raise NoPlanError(f"no plan found{within(limit)}: the MILP's plan meets it only to the solver's tolerance")
    kwh, plan = retimed

    only_step = Step(iteration=0, evaluations=solution.nodes, best=kwh)
    return Answer(
        schedule=to_schedule(instance, plan, stack),
        kwh=kwh,
        history=[only_step],
        evaluations=solution.nodes,
        limit=limit,
        status="optimal" if solution.status == "optimal" else "feasible",
        proved_kwh=solution.bound,
    )


def _require_options(request: Request, *known: str) -> None:
    for option in request.options:
        require_known(f"option of {request.name}", option, known)
