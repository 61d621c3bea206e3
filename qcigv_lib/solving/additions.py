"""Our own solvers, in the form in which `solve` calls them.

Each imports its code from beyond/ when it is called, so that a run of the paper's algorithms loads none of it.
"""

import time

from qcigv_lib.paper.algorithms.search import Step
from qcigv_lib.paper.decoder.arrays import time_arrays
from qcigv_lib.paper.decoder.plan import to_schedule
from qcigv_lib.solving.answer import Answer, within
from qcigv_lib.solving.request import Request
from qcigv_lib.support.errors import NoPlanError
from qcigv_lib.support.validate import require_known, require_limit

MILP_TIME_LIMIT_S = 60.0


def run_anneal(request: Request) -> Answer:
    """Anneal. Where the budget or the limit is None, the annealer chooses its own."""
    from qcigv_lib.beyond.anneal.driver import Annealer

    _require_options(request)
    annealer = Annealer(request.instance, request.seed, request.evaluations, request.max_makespan)
    annealer.on_progress = request.show_progress
    schedule = annealer.run()
    return Answer(
        schedule=schedule,
        kwh=annealer.best_kwh,
        history=annealer.history,
        evaluations=annealer.evaluations,
        limit=annealer.max_makespan,
    )


def run_milp(request: Request) -> Answer:
    """Solve the MILP for at most `time_limit` seconds. Its nodes count as evaluations."""
    from qcigv_lib.beyond.exact.milp import Milp
    from qcigv_lib.beyond.exact.timing import retime

    _require_options(request, "time_limit")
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
