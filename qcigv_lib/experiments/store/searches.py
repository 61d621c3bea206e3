"""A list of jobs as an experiment that the store can keep."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from qcigv_lib.experiments.running.compare import Where, run_jobs
from qcigv_lib.experiments.running.job import (
    OBJECTIVE,
    Job,
    Record,
    expected_seconds,
    is_time_limited,
    is_users_function,
    key_of,
    ran_out_of_time,
    shows_instance,
    solver_of,
    stored_name,
)
from qcigv_lib.experiments.running.rebuild import rebuild
from qcigv_lib.experiments.running.records import COLUMNS, as_table
from qcigv_lib.experiments.snapshot.portable import Fingerprints, outside_packages
from qcigv_lib.experiments.snapshot.stand_ins import StandIns, is_plain
from qcigv_lib.experiments.store.archive import Archive, archive_text, key_field, to_table
from qcigv_lib.solving.own_loop import is_own_loop
from qcigv_lib.support.digest import digest
from qcigv_lib.support.errors import InputError

# Part of the key of every stored run of a user's function. Another value would make them all stale.
_KEY_SUFFIX = "9041cbcdcf3d0e075067"


class Searches:
    fields: Sequence[str] = (*COLUMNS, OBJECTIVE)

    def __init__(self, jobs: Sequence[Job], where: Where) -> None:
        self.jobs = jobs
        self.where = where
        stand_ins = StandIns()
        fingerprints = Fingerprints()
        # Up to release 1.3, a key held only what the built-in solvers see of the instance.
        self._narrow_keys = [key_of(_with_names(job, fingerprints), stand_ins) for job in jobs]
        self.keys = [
            digest(f"{key} {fingerprints.of(job.instance)}") if shows_instance(job) else key
            for job, key in zip(jobs, self._narrow_keys, strict=True)
        ]
        self.solvers = [stored_name(job.algorithm) for job in jobs]
        self.labels = [str(job.tags.get("algorithm", solver_of(job))) for job in jobs]
        self.has_time_limits = any(map(is_time_limited, jobs))
        self.seconds = [expected_seconds(job) for job in jobs]

    def compute(self, places: Sequence[int]) -> list[Record]:
        return run_jobs([self.jobs[place] for place in places], self.where)

    def stored_in(self, archive: Archive) -> dict[int, Record]:
        """The runs that the file has, by their place in this experiment."""
        field = key_field(archive.header.get("columns", ()))
        keys = [str(record.get(field)) for record in archive.records]
        by_key = dict(zip(keys, archive.records, strict=True))
        stored = {place: by_key[key] for place, key in enumerate(self.keys) if key in by_key}

        older = [place for place, key in enumerate(self._narrow_keys) if key in by_key and place not in stored]
        if older:
            jobs_by_key = defaultdict(list)
            for key, job in zip(keys, to_table(archive).job, strict=True):
                jobs_by_key[key].append(job)
            for place in older:
                key = self._narrow_keys[place]
                if all(_on_same_instance(self.jobs[place], job) for job in jobs_by_key[key]):
                    stored[place] = by_key[key]
        return dict(sorted(stored.items()))

    def table(self, records: Sequence[Record]) -> pd.DataFrame:
        return as_table(self.jobs, records)

    def text(self, records: Sequence[Record], header: dict[str, Any]) -> tuple[str, str]:
        return archive_text(self.table(records), header, self.keys)

    def ran_out_of_time(self, place: int, record: Record) -> bool:
        return ran_out_of_time(self.jobs[place], record)

    def varies_by_machine(self, place: int) -> bool:
        """Whether the run is an outside optimiser's, whose linear algebra rounds differently on each processor."""
        algorithm = self.jobs[place].algorithm
        return is_own_loop(algorithm) and bool(outside_packages(algorithm))

    def check_stored(self, place: int, stored: Record, fresh: Record | None) -> None:
        """Check that a run's plan and history give its energy, which must hold however rounding has changed it."""
        if "plan" not in stored:
            return
        rebuild(as_table([self.jobs[place]], [stored]).iloc[0])
        if fresh is None or "plan" not in fresh:
            return
        now, before = ([best for *_, best in run["history"]] or [math.inf] for run in (fresh, stored))
        # A built-in solver's first step comes before rounding can tell. A user's function may be chaotic at once.
        starts_alike = now[0] == before[0] or is_users_function(self.solvers[place])
        if not starts_alike or abs(before[-1] - stored.get(OBJECTIVE, stored["energy_kwh"])) > 1e-3:
            raise InputError(
                f"the run with seed {stored['seed']} is stored as {stored['energy_kwh']} kWh and recomputes as "
                f"{fresh['energy_kwh']} kWh, and its stored history starts or ends otherwise than it should"
            )


def _with_names(job: Job, fingerprints: Fingerprints) -> Job:
    """The job with each of the user's functions replaced by a name that changes with its code."""

    def named(value: Any) -> Any:
        return f"{fingerprints.of(value)} {_KEY_SUFFIX}" if callable(value) else value

    settings = {key: named(value) for key, value in job.settings.items()}
    return replace(job, algorithm=named(job.algorithm), settings=settings)


def _on_same_instance(job: Job, stored: Job | None) -> bool:
    if stored is None or not is_plain(job.instance):
        return False
    return job.instance == stored.instance and job.instance.scenario.name == stored.instance.scenario.name
