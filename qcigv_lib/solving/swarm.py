"""Running one of the paper's population searches, or one of a user's."""

from qcigv_lib.paper.algorithms import ALGORITHMS
from qcigv_lib.paper.model.schedule import Schedule
from qcigv_lib.solving.answer import Answer, RunFailedError, within
from qcigv_lib.solving.own_loop import is_own_loop
from qcigv_lib.solving.request import WRAPPERS, Request, takes, with_options
from qcigv_lib.solving.scoring import LATE, RULED_OUT, is_late
from qcigv_lib.solving.ship_search import ShipSearch
from qcigv_lib.support.errors import InputError, NoPlanError


def run_swarm(request: Request) -> Answer:
    """The paper's method: the swarm proposes positions, and the decoder turns each into a plan and its energy."""
    swarm = request.algorithm if callable(request.algorithm) else ALGORITHMS[request.algorithm]
    options = dict(request.options)
    if not takes(swarm, "time_limit"):
        options.pop("time_limit", None)
    # An optimiser with its own loop keeps its positions to itself, so only it can begin from a start.
    passes_start_on = is_own_loop(getattr(swarm, "func", swarm))
    if request.start is not None and passes_start_on:
        options["start"] = request.start
    swarm = with_options(swarm, options, request.name, ("search",))

    search = ShipSearch(request, None if passes_start_on else request.start)
    try:
        search.run(swarm)
    except AttributeError as error:
        takes_search_for_instance = error.obj is search and hasattr(request.instance, error.name or "")
        if not takes_search_for_instance:
            raise
        raise InputError(f"{request.name} asks its Search for {error.name!r}. {WRAPPERS}") from None

    if search.best_value >= RULED_OUT:
        cause = "the objective is infinite for" if request.objective else "a rule is broken by"
        raise RunFailedError(f"no plan found: {cause} every plan that was tried")
    account, plan = search._best_plan()
    (makespan_s,) = account.makespan_s
    if is_late(makespan_s, request.limit):
        raise NoPlanError(
            f"no plan found{within(request.limit)}; the quickest that was tried takes {makespan_s:.10g} s"
        )

    is_decoded = search._best_row is None
    schedule: Schedule
    if is_decoded:
        schedule = search._decoder.schedule(search.best_position)
    else:
        # Imported here, so that a run of the paper's algorithms loads nothing from beyond/.
        from qcigv_lib.solving.from_orders import with_stacks

        schedule = with_stacks(request.instance, plan)
    return Answer(
        schedule=schedule,
        kwh=account.total_kwh[0],
        # Until a plan is in time and allowed, there is no best value.
        history=[step for step in search._steps() if step.best < LATE],
        evaluations=search.evaluations,
        limit=request.limit,
        is_decoded=is_decoded,
    )
