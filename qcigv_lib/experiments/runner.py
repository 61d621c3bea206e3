"""Runs jobs on this machine's cores or on a Dask cluster, with the same results either way."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import joblib
import pandas as pd
from tqdm import tqdm

from qcigv_lib.errors import InputError
from qcigv_lib.experiments.job import CODE, SEED_RANGE, Job, Record, execute, seed_for
from qcigv_lib.experiments.store import Journal, as_table
from qcigv_lib.files.disk import PathLike
from qcigv_lib.model.instance import Instance
from qcigv_lib.solver import Algorithm, algorithm_name
from qcigv_lib.validate import require_whole

# An algorithm, or one with its own settings: ("dmssa", {"cat": False}).
Entrant = Algorithm | tuple[Algorithm, Mapping[str, Any]]


def compare(
    instances: Mapping[Any, Instance],
    algorithms: Sequence[Algorithm] | Mapping[str, Entrant],
    *,
    runs: int = 10,
    seed: int = 0,
    cache: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Run each algorithm on each instance, and return one row for each run.

    `settings`, such as `evaluations=20_000`, go to `solve`. Finished runs are kept in the folder `cache`
    and reused while their inputs and code stay the same. `scheduler` is the address of a Dask cluster.
    Another `seed` gives every run another random stream.
    """
    jobs = grid(instances, algorithms, runs, seed, **settings)
    return run_jobs(jobs, cache=cache, workers=workers, scheduler=scheduler)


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
            for run in range(1, runs + 1):
                tags = {"instance": label, **size, "algorithm": name, "run": run}
                stream = seed_for(*size.values(), name, run) + seed * SEED_RANGE
                jobs.append(Job(instance, algorithm, stream, {**settings, **own}, tags))
    return jobs


def run_jobs(
    jobs: Sequence[Job],
    *,
    cache: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    known: Mapping[str, Record] | None = None,
) -> pd.DataFrame:
    """One row for each job, in the jobs' order. Runs whose keys are `known` are not made again."""
    if workers is not None:
        require_whole("workers", workers, 1)
    keys, families = [job.key() for job in jobs], {job.family for job in jobs}
    journal = None if cache is None else Journal(Path(cache))
    done = dict(known or {})
    if journal:
        for family in families:
            done |= journal.read(family)
    missing = {key: job for key, job in zip(keys, jobs, strict=True) if key not in done}
    if missing:
        calls = [(job, key, CODE[job.family]) for key, job in missing.items()]
        finished = _on_cluster(calls, scheduler) if scheduler else _on_cores(calls, workers)
        for record in tqdm(finished, total=len(calls), unit="run", leave=False, mininterval=1, ncols=80):
            done[record["key"]] = record
            if journal:
                journal.append(missing[record["key"]].family, record)
    return as_table(jobs, [done[key] for key in keys])


def _on_cores(calls: list[tuple[Job, str, str]], workers: int | None) -> Iterator[Record]:
    parallel = joblib.Parallel(n_jobs=workers or -1, return_as="generator_unordered", batch_size=1)
    return parallel(joblib.delayed(execute)(*call) for call in calls)


def _on_cluster(calls: list[tuple[Job, str, str]], address: str) -> Iterator[Record]:
    """Dask gives a lost worker's runs to the others."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError("a scheduler needs the dask extra: in the project's folder, pip install '.[dask]'") from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address!r}: {error}") from None
    with client:
        futures = [client.submit(execute, *call, pure=False) for call in calls]
        for future in as_completed(futures, loop=client.loop):
            yield future.result()
