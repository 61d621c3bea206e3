"""Runs jobs on this machine's cores or on a Dask cluster, with the same results either way."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from qcigv_lib.experiments.running.job import (
    CODE,
    SEED_RANGE,
    Job,
    Record,
    as_it_runs,
    execute,
    expected_seconds,
    is_built_in,
    key_of,
    plain,
    seed_for,
    shows_instance,
    users_inputs,
)
from qcigv_lib.experiments.running.journal import Journal, warn_if_make_would_delete
from qcigv_lib.experiments.running.records import as_table, without_repeats
from qcigv_lib.experiments.running.workers import Call, on_cluster, on_cores
from qcigv_lib.experiments.snapshot.parcels import Parcels, unpickled
from qcigv_lib.experiments.snapshot.users_code import Snapshot
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.solving.own_solver import warn_if_unbudgeted
from qcigv_lib.solving.request import Algorithm, is_schedule
from qcigv_lib.solving.solve import algorithm_name, require_objective
from qcigv_lib.support.disk import PathLike, as_path
from qcigv_lib.support.errors import InputError
from qcigv_lib.support.progress import bar
from qcigv_lib.support.validate import require_whole

# An algorithm, or one with its own settings: ("dmssa", {"cat": False}).
Entrant = Algorithm | tuple[Algorithm, Mapping[str, Any]]
# Work that takes less than this is over before workers have started.
WORKERS_START_S = 5.0


class Where(NamedTuple):
    """The folder that keeps finished runs, the number of processes, and a Dask scheduler's address."""

    cache: PathLike | None = None
    workers: int | None = None
    scheduler: str | None = None


class Work(NamedTuple):
    """A call that gives a record, and the seconds that it should take. One that is not portable is never cached."""

    call: Call
    seconds: float
    is_portable: bool = True


def compare(
    instances: Mapping[Any, Instance],
    algorithms: Sequence[Algorithm] | Mapping[str, Entrant],
    *,
    runs: int = 10,
    seed: int = 0,
    cache: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    timed: bool = False,
    **settings: Any,
) -> pd.DataFrame:
    """Run each algorithm several times on each instance, and return a table with one row for each run.

    - `instances` is a dict from a label of your choice to an `Instance`.
    - `algorithms` is a list of names or functions, as `solve` takes them. To give an algorithm a label or settings of
      its own, pass a dict such as `{"plain": ("dmssa", {"cat": False})}`.
    - `runs` is the number of runs of each algorithm on each instance.
    - `seed` is the base of the runs' seeds. Change it to repeat the experiment with other random numbers.
    - `cache` is a folder for finished runs, which are reused while their inputs and code stay the same.
    - `workers` is the number of processes. By default all cores are used.
    - `scheduler` is the address of a Dask cluster to run on.
    - `timed` adds the column `search_s`, with the seconds that each run took, less any compile time. A run from the
      cache keeps the time that it took then. Without this column, the same call always gives the same table.
    - `settings`, such as `evaluations=20_000`, `time_limit=2` or `objective`, go to `solve`. Here `max_makespan` and
      `start` may also be a dict with a value for each instance's label.

    Pass the table to `summarise`, `rank_tests`, `plot_convergence` or `write_runs`.
    """
    if workers is not None:
        require_whole("workers", workers, 1)
    if timed not in (True, False):
        raise InputError(f"timed must be True or False, got {timed!r}")
    if cache is not None:
        warn_if_make_would_delete(as_path(cache))
    jobs = [as_it_runs(job) for job in grid(instances, algorithms, runs, seed, **settings)]
    records = run_jobs(jobs, Where(cache, workers, scheduler))
    table = as_table(jobs, records, timed)
    without_repeats(table)  # For its warning.
    return table


def grid(
    instances: Mapping[Any, Instance],
    algorithms: Sequence[Algorithm] | Mapping[str, Entrant],
    runs: int,
    seed: int = 0,
    **settings: Any,
) -> list[Job]:
    require_whole("runs", runs, 1)
    require_whole("seed", seed, 0)
    if not isinstance(instances, Mapping) or not all(isinstance(each, Instance) for each in instances.values()):
        raise InputError("instances must be a dict from a label to an Instance")
    if isinstance(algorithms, str) or callable(algorithms):
        algorithms = [algorithms]
    named = algorithms if isinstance(algorithms, Mapping) else {algorithm_name(each): each for each in algorithms}
    if len(named) < len(algorithms):
        raise InputError("two algorithms have one name; pass a dict from a label to each")
    if not instances or not named:
        raise InputError("an experiment needs at least one instance and one algorithm")
    jobs = []
    for label, instance in instances.items():
        size = {"containers": len(instance.containers), "cranes": instance.cranes, "vehicles": instance.vehicles}
        for name, entrant in named.items():
            algorithm, own = entrant if isinstance(entrant, tuple) else (entrant, {})
            algorithm_name(algorithm)
            chosen = _for_instance(label, {**settings, **own})
            require_objective(algorithm, chosen.get("objective"))
            warn_if_unbudgeted(algorithm, chosen.get("evaluations"))
            for run in range(1, runs + 1):
                tags = {"instance": label, **size, "algorithm": name, "run": run}
                stream = seed_for(*size.values(), name, run) + seed * SEED_RANGE
                jobs.append(Job(instance, algorithm, stream, dict(chosen), tags))
    return jobs


def _for_instance(label: Any, settings: dict[str, Any]) -> dict[str, Any]:
    """The settings, with this instance's own where there is one for each."""
    chosen = dict(settings)
    limits = settings.get("max_makespan")
    if isinstance(limits, Mapping | pd.Series):
        if label not in limits:
            raise InputError(f"max_makespan has no limit for the instance {label!r}")
        chosen["max_makespan"] = plain(limits[label])
    starts = settings.get("start")
    if isinstance(starts, Mapping) and any(map(is_schedule, starts.values())):
        if label not in starts:
            raise InputError(f"start has no schedule for the instance {label!r}")
        chosen["start"] = starts[label]
    return chosen


def run_jobs(jobs: Sequence[Job], where: Where) -> list[Record]:
    """One record for each job, in the jobs' order."""
    parcels = Parcels()
    keys = []
    work = {}
    for job in jobs:
        instance = parcels.stand_in(job.instance)
        copy = None if is_built_in(job) else _copy_of(job, parcels)
        key = key_of(job, parcels.stand_ins, copy.digest if copy else None)
        keys.append(key)
        if copy and copy.obstacle:
            work[key] = Work(partial(execute, job), expected_seconds(job), is_portable=False)
        else:
            inputs = copy or (job.algorithm, dict(job.settings))
            work[key] = Work(partial(_run, instance, inputs, job.seed), expected_seconds(job))
    done = perform(work, where)
    return [done[key] for key in keys]


def perform(work: Mapping[str, Work], where: Where) -> dict[str, Record]:
    """The record that each piece of work gives, by its key."""
    journal = None if where.cache is None else Journal(as_path(where.cache))
    done = journal.read() if journal else {}
    waiting = {key: each for key, each in work.items() if key not in done and each.is_portable}
    calls = [partial(_keyed, key, each.call, CODE) for key, each in waiting.items()]
    seconds = sum(each.seconds for each in waiting.values())
    if calls and where.scheduler:
        finished = on_cluster(calls, where.scheduler)
    elif where.workers == 1 or len(calls) <= 1 or seconds < WORKERS_START_S:
        finished = (call() for call in calls)
    else:
        finished = on_cores(calls, where.workers)
    with closing(finished), bar(finished, total=len(calls), unit="run") as records:
        for record in records:
            done[record["key"]] = record
            if journal:
                journal.append(record)
    with bar([key for key, each in work.items() if not each.is_portable], unit="run") as keys:
        done |= {key: work[key].call() for key in keys}
    return done


def _keyed(key: str, call: Call, callers_code: str) -> Record:
    if callers_code != CODE:
        raise InputError("a worker has other qcigv code or versions than this process; make them match, and restart")
    return {"key": key, **call()}


def _copy_of(job: Job, parcels: Parcels) -> Snapshot:
    parts = [job.algorithm, *job.settings, *job.settings.values()]
    if shows_instance(job):
        parts.append(job.instance)
    return parcels.copy(users_inputs(job), parts, algorithm_name(job.algorithm))


def _run(stand_in: bytes, inputs: Any, seed: int) -> Record:
    algorithm, settings, *own_instance = inputs.restore() if isinstance(inputs, Snapshot) else inputs
    instance = own_instance[0] if own_instance else unpickled(stand_in)
    job = Job(instance, algorithm, seed, dict(settings))
    try:
        return execute(job)
    except Exception as error:
        error.add_note(f"In the run of {algorithm_name(algorithm)} with seed {seed} on {job.instance!r}.")
        raise
