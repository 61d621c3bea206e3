"""One run of an experiment: what it depends on, and what is kept of it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from importlib.metadata import version
from itertools import groupby
from typing import Any

from qcigv_lib.experiments.snapshot.stand_ins import StandIns
from qcigv_lib.experiments.snapshot.users_code import fingerprint
from qcigv_lib.paper.algorithms import ALGORITHMS, AS_SHIPPED
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.solving.additions import MILP_TIME_LIMIT_S
from qcigv_lib.solving.answer import RunFailedError
from qcigv_lib.solving.own_solver import is_own_solver
from qcigv_lib.solving.request import Algorithm, is_schedule
from qcigv_lib.solving.solve import OWN_PLANNERS, SOLVERS, algorithm_name, solve
from qcigv_lib.support.digest import SOURCE, digest
from qcigv_lib.support.errors import NoPlanError
from qcigv_lib.support.jit import Stopwatch
from qcigv_lib.support.progress import hidden_bars

Record = dict[str, Any]
SEED_RANGE = 10**9
VERSIONS = f"numpy{version('numpy')}-numba{version('numba')}-highs{version('highspy')}"
# A worker must have the same source and versions as its caller.
CODE = f"{SOURCE}-{VERSIONS}"
USERS_FUNCTION = "function"
OBJECTIVE = "objective_value"
SEARCH_TIME = "search_s"


@dataclass(frozen=True)
class Job:
    """The inputs of one run, which is the call `solve(instance, algorithm, seed=seed, **settings)`.

    `tags` is a dict of labels, which become columns of the table of runs and do not affect the result.
    """

    instance: Instance
    algorithm: Algorithm
    seed: int
    settings: Mapping[str, Any] = field(default_factory=dict)
    tags: Mapping[str, Any] = field(default_factory=dict)

    @property
    def family(self) -> str:
        """This is `swarm` if the algorithm uses the paper's decoder, and `own` if it builds its schedule itself."""
        return "own" if self.algorithm in OWN_PLANNERS or is_own_solver(self.algorithm) else "swarm"

    def key(self, users_code: str | None = None) -> str:
        """Return a hash of all inputs. `users_code` is the hash of the algorithm and settings, if already known."""
        return key_of(self, StandIns(), users_code)


def as_it_runs(job: Job) -> Job:
    """If a user has put another function under the name of the job's algorithm, the job is a run of that function."""
    name = job.algorithm
    if isinstance(name, str) and name in AS_SHIPPED and ALGORITHMS[name] is not AS_SHIPPED[name]:
        return replace(job, algorithm=ALGORITHMS[name])
    return job


def key_of(job: Job, stand_ins: StandIns, users_code: str | None = None) -> str:
    instance = stand_ins.digest(job.instance)
    if is_built_in(job):
        return digest(f"{instance} {job.seed} {users_inputs(job)!r}")
    return digest(f"{instance} {job.seed} {users_code or fingerprint(users_inputs(job))}")


def users_inputs(job: Job) -> tuple[Any, ...]:
    """The algorithm and its settings, followed by the instance if the user's code can see it."""
    settings = sorted((name, plain(value)) for name, value in job.settings.items())
    if shows_instance(job):
        return job.algorithm, settings, job.instance
    return job.algorithm, settings


def shows_instance(job: Job) -> bool:
    """An objective and a solver of the user's are given the instance. Any other algorithm sees only numbers."""
    return is_own_solver(job.algorithm) or callable(job.settings.get("objective"))


def is_built_in(job: Job) -> bool:
    """Whether neither the algorithm nor a setting can hold any of the user's code."""
    values = job.algorithm, *job.settings.values()
    return all(isinstance(plain(value), str | int | float | None) or is_schedule(value) for value in values)


def solver_of(job: Job) -> str:
    """The name of a built-in solver, or USERS_FUNCTION."""
    return job.algorithm if isinstance(job.algorithm, str) and job.algorithm in SOLVERS else USERS_FUNCTION


def stored_name(algorithm: Algorithm) -> str:
    """What a file of runs calls an algorithm or another function."""
    return f"{USERS_FUNCTION} {algorithm_name(algorithm)}" if callable(algorithm) else algorithm


def is_users_function(stored_name: str) -> bool:
    return stored_name.startswith(f"{USERS_FUNCTION} ")


def is_time_limited(job: Job) -> bool:
    """Whether the clock is this run's budget. A MILP's limit only guards against a proof that takes too long."""
    return job.algorithm != "milp" and job.settings.get("time_limit") not in (None, math.inf)


def ran_out_of_time(job: Job, record: Record) -> bool:
    """Whether the clock may have ended this run."""
    if is_time_limited(job):
        return True
    if job.algorithm != "milp" or record["status"] == "optimal":
        return False
    return job.settings.get("time_limit", MILP_TIME_LIMIT_S) not in (None, math.inf)


def expected_seconds(job: Job) -> float:
    """A rough guess for one core, from the timings in docs/performance.md."""

    def setting(name: str, default: float) -> float:
        value = plain(job.settings.get(name))
        return value if isinstance(value, int | float) else default

    if is_time_limited(job) and job.algorithm != "greedy":
        return setting("time_limit", 0)
    if job.algorithm == "milp":
        return min(setting("time_limit", MILP_TIME_LIMIT_S), 3600) / 4
    if job.algorithm == "greedy":
        return 1e-4 * len(job.instance.containers)
    if job.algorithm == "anneal":
        return 0.2 + 2.5e-7 * setting("evaluations", 13e6)
    evaluations = setting("evaluations", 1.2 * setting("population", 100) * setting("iterations", 200))
    if solver_of(job) == USERS_FUNCTION:
        return 3 + 5e-5 * evaluations
    return evaluations * (2e-6 + 4e-8 * len(job.instance.containers))


def plain(value: Any) -> Any:
    """A NumPy scalar as Python's own, a schedule as a tuple, and anything else as it is."""
    if is_schedule(value):
        return tuple(value)
    return value.item() if getattr(value, "shape", None) == () and hasattr(value, "item") else value


def seed_for(*labels: object) -> int:
    """A seed from a run's labels, so that each run has its own stream whatever else is run."""
    return int(digest("/".join(map(str, labels))), 16) % SEED_RANGE


def execute(job: Job) -> Record:
    """Solve, and keep what the tables need. A run that finds no plan within its limit is a result too."""
    record: Record = {"seed": job.seed}
    try:
        with hidden_bars(), Stopwatch() as stopwatch:
            result = solve(job.instance, job.algorithm, seed=job.seed, **job.settings)
    except NoPlanError as error:
        # Without any of these, the cause lies in the instance, and every other run would end the same way.
        is_constrained = any(job.settings.get(name) is not None for name in ("max_makespan", "objective"))
        if not is_constrained and not is_own_solver(job.algorithm) and not isinstance(error, RunFailedError):
            raise
        return record | {"status": "no plan", SEARCH_TIME: round(stopwatch.seconds, 6)}
    tasks = {task.container: task for task in result.schedule}
    # The paper's decoder needs only the bays to rebuild the rest.
    kept = ("bay",) if result._is_decoded else ("bay", "stack", "crane", "vehicle", "handover_s")
    # An objective of the user's may be of any size.
    rounded = partial(round, ndigits=4) if result.objective_value is None else _ten_digits
    steps = [next(same) for _, same in groupby(result.history, key=lambda step: rounded(step.best))]
    record |= {
        "status": result.status,
        "energy_kwh": round(result.energy_kwh, 6),
        "makespan_s": round(result.makespan_s, 6),
        "evaluations": result.evaluations,
        "history": [[*step[:2], rounded(step.best), *_seconds(step)] for step in steps if math.isfinite(step.best)],
        "plan": {name: " ".join(str(getattr(tasks[box], name)) for box in job.instance.by_id) for name in kept},
        SEARCH_TIME: round(result.search_s, 6),
    }
    if result.objective_value is not None:
        record[OBJECTIVE] = rounded(result.objective_value)
    return record


def _seconds(step: tuple[Any, ...]) -> list[float]:
    """A step has its seconds only under a time limit."""
    return [round(seconds, 6) for seconds in step[3:]]


def _ten_digits(value: float) -> float:
    return float(f"{value:.10g}")
