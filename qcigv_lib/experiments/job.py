"""One run of an experiment: what it depends on, what is kept of it, and how its schedule is rebuilt."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from importlib.metadata import version
from itertools import groupby
from typing import Any

import numpy as np

from qcigv_lib.decoder.objective import Decoder
from qcigv_lib.decoder.plan import Plan, to_schedule
from qcigv_lib.errors import InputError, NoPlanError
from qcigv_lib.experiments.users_code import fingerprint
from qcigv_lib.jit import source_hash
from qcigv_lib.model.checker import check
from qcigv_lib.model.energy import energy
from qcigv_lib.model.instance import Instance
from qcigv_lib.model.schedule import Schedule
from qcigv_lib.solver import Algorithm, solve

Record = dict[str, Any]
SEED_RANGE = 10**9
_SHARED = ("solver.py", "experiments/job.py", "model/*.py", "decoder/*.py", "algorithms/*.py")
# Read on import, so that they describe the code that is running even if the files change later.
CODE = {
    "swarm": f"{source_hash(*_SHARED)}-numpy{version('numpy')}",
    "own": f"{source_hash(*_SHARED, 'anneal/*.py', 'exact/*.py')}-numpy{version('numpy')}-highs{version('highspy')}",
}


@dataclass(frozen=True)
class Job:
    """The arguments of one call of `solve`. `tags` become columns of the table, and affect nothing."""

    instance: Instance
    algorithm: Algorithm
    seed: int
    settings: Mapping[str, Any] = field(default_factory=dict)
    tags: Mapping[str, Any] = field(default_factory=dict)

    @property
    def family(self) -> str:
        return "own" if self.algorithm in ("anneal", "milp") else "swarm"

    def key(self) -> str:
        """A digest of every input."""
        inputs = self.algorithm, sorted(self.settings.items())
        plain = isinstance(self.algorithm, str) and all(
            isinstance(value, str | int | float | None) for value in self.settings.values()
        )
        described = repr(inputs) if plain else fingerprint(inputs)
        return _digest(f"{_instance_digest(self.instance)} {self.seed} {described}".encode())


def seed_for(*labels: object) -> int:
    """A seed from a run's labels, so that each run has its own stream whatever else is run."""
    return int(_digest("/".join(map(str, labels)).encode()), 16) % SEED_RANGE


def execute(job: Job, key: str, code: str) -> Record:
    """Solve, and keep what the tables need. A run that finds no plan within its limit is a result too."""
    if code != CODE[job.family]:
        raise InputError("a worker has other qcigv code or versions than this process; restart or align them")
    record: Record = {"key": key, "seed": job.seed}
    try:
        result = solve(job.instance, job.algorithm, seed=job.seed, **job.settings)
    except NoPlanError:
        if job.settings.get("max_makespan") is None:
            raise
        return record | {"status": "no plan"}
    tasks = {task.container: task for task in result.schedule}
    # The paper's decoder needs only the bays to rebuild the rest.
    kept = ("bay",) if job.family == "swarm" else ("bay", "stack", "crane", "vehicle", "handover_s")
    steps = [next(same) for _, same in groupby(result.history, key=lambda step: round(step.best, 4))]
    return record | {
        "status": result.status,
        "energy_kwh": round(result.energy_kwh, 6),
        "makespan_s": round(result.makespan_s, 6),
        "evaluations": result.evaluations,
        "history": [[*step[:2], round(step.best, 4)] for step in steps if np.isfinite(step.best)],
        "plan": {name: " ".join(str(getattr(tasks[box], name)) for box in job.instance.by_id) for name in kept},
    }


def rebuild(run: Any) -> Schedule:
    """The schedule of one row of an experiment's table, checked again against the rules and the row."""
    instance = run.job.instance
    if run.status == "no plan":
        raise InputError(f"the run with seed {run.seed} found no plan")
    stored = {name: np.array(text.split(), float) for name, text in run.plan.items()}
    if run.job.family == "swarm":
        schedule = Decoder(instance).schedule(stored["bay"] - 0.5)
    else:
        bay, stack, crane, vehicle = (stored[name].astype(int) - 1 for name in ("bay", "stack", "crane", "vehicle"))
        schedule = to_schedule(instance, Plan(bay, crane, vehicle, stored["handover_s"]), stack)
    if broken := check(instance, schedule):
        raise InputError(f"the stored plan of the run with seed {run.seed} is not feasible: {broken[0]}")
    account = energy(instance, schedule)
    if abs(account.total_kwh - run.energy_kwh) > 1e-4 or abs(account.makespan_s - run.makespan_s) > 1e-4:
        raise InputError(
            f"the run with seed {run.seed} says {run.energy_kwh} kWh in {run.makespan_s} s, "
            f"but its plan takes {account.total_kwh:.6f} kWh in {account.makespan_s:.6f} s"
        )
    return schedule


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:20]


@lru_cache(maxsize=256)
def _instance_digest(instance: Instance) -> str:
    # The yard matters only through the containers' positions, and 30 must hash as 30.0 does.
    values = {key: value for key, value in instance.scenario.values().items() if not key.startswith("yard.")}
    scenario = [value if isinstance(value, str) else float(value) for value in values.values()]
    boxes = [(float(b.weight_t), float(b.x_m), float(b.y_m), instance.is_heavy(b)) for b in instance.containers]
    return _digest(repr((scenario, boxes, int(instance.cranes), int(instance.vehicles))).encode())
