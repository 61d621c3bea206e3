"""Running one of the paper's population searches, or one of a user's, on the paper's decoder."""

import math

import numpy as np

from qcigv_lib.paper.algorithms import ALGORITHMS
from qcigv_lib.paper.algorithms.search import Search
from qcigv_lib.paper.decoder.objective import Decoder
from qcigv_lib.solving.answer import Answer, within
from qcigv_lib.solving.request import WRAPPERS, Request, with_options
from qcigv_lib.solving.scoring import LATE, RULED_OUT, is_late, scores
from qcigv_lib.support.errors import InputError, NoPlanError


def run_swarm(request: Request) -> Answer:
    """The paper's method: the swarm proposes positions, and the decoder turns each into a plan and its energy."""
    swarm = request.algorithm if callable(request.algorithm) else ALGORITHMS[request.algorithm]
    swarm = with_options(swarm, request.options, request.name, ("search",))
    limit = request.limit
    decoder = Decoder(request.instance)
    is_energy_alone = request.objective is None and limit == math.inf

    def score(positions: np.ndarray) -> np.ndarray:
        request.show_progress(search.progress)
        if is_energy_alone:
            return decoder(positions)
        account = decoder.account(positions)
        return scores(account, request.objective, limit)

    search = Search(
        score,
        decoder.lower,
        decoder.upper,
        seed=request.seed,
        population=request.population,
        iterations=request.iterations,
        evaluations=request.evaluations,
        _sweep=decoder.sweep if is_energy_alone else None,
    )
    try:
        search.run(swarm)
    except AttributeError as error:
        takes_search_for_instance = error.obj is search and hasattr(request.instance, error.name or "")
        if not takes_search_for_instance:
            raise
        raise InputError(f"{request.name} asks its Search for {error.name!r}. {WRAPPERS}") from None

    if search.best_value >= RULED_OUT:
        raise NoPlanError("no plan found: the objective is infinite for every plan that was tried")
    best = decoder.account(search.best_position)
    if is_late(best.makespan_s, limit):
        raise NoPlanError(f"no plan found{within(limit)}; the quickest that was tried takes {best.makespan_s:.10g} s")

    history = search.history
    if not is_energy_alone:
        # Until a plan is in time and allowed, there is no best value.
        history = [step for step in history if step.best < LATE]
    return Answer(
        schedule=decoder.schedule(search.best_position),
        kwh=best.total_kwh,
        history=history,
        evaluations=search.evaluations,
        limit=limit,
    )
