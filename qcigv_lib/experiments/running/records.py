"""Finished runs as lines of a file and as a table."""

import json
import math
import re
import warnings
from collections.abc import Sequence
from dataclasses import astuple, replace
from typing import Any

import pandas as pd

from qcigv_lib.experiments.running.job import (
    OBJECTIVE,
    SEARCH_TIME,
    USERS_FUNCTION,
    Job,
    Record,
    is_time_limited,
    plain,
    solver_of,
    stored_name,
)
from qcigv_lib.paper.model.schedule import Task
from qcigv_lib.paper.model.times import with_times_as_now
from qcigv_lib.support.errors import InputError, InputWarning

# What a run gives, as against the labels that it was given.
COLUMNS = ["seed", "status", "energy_kwh", "makespan_s", "evaluations", "history", "plan"]


def as_table(jobs: Sequence[Job], records: Sequence[Record], timed: bool = False) -> pd.DataFrame:
    tags = pd.DataFrame([dict(job.tags) for job in jobs])
    has_objective = any(job.settings.get("objective") is not None for job in jobs)
    columns = [*COLUMNS, OBJECTIVE] if has_objective else COLUMNS
    if timed or any(map(is_time_limited, jobs)):
        columns = [*columns, SEARCH_TIME]
    if taken := [name for name in tags if name in (*columns, "job")]:
        raise InputError(f"a tag cannot be named {taken[0]!r}, which is a column of the table of runs")
    return pd.concat([tags, pd.DataFrame(records, columns=columns)], axis=1).assign(job=_with_times_as_now(jobs))


def _with_times_as_now(jobs: Sequence[Job]) -> list[Job]:
    # Many jobs share an instance, and asking for its times can be slow.
    distinct = {id(job.instance): job.instance for job in jobs}
    kept = {identity: with_times_as_now(instance) for identity, instance in distinct.items()}
    return [replace(job, instance=kept[id(job.instance)]) for job in jobs]


def to_line(record: Record) -> str:
    line = json.dumps(record, separators=(",", ":"), ensure_ascii=False, default=_storable)
    # JSON has no word for infinity, which is a limit's way of saying none, but it has a number too large to hold.
    if "Infinity" in line:
        line = re.sub(r'("(?:[^"\\]|\\.)*")|Infinity', lambda found: found[1] or "1e999", line)
    return line


def _storable(value: Any) -> Any:
    if isinstance(value, Task):
        return astuple(value)
    if callable(value):
        return stored_name(value)
    if isinstance(number := plain(value), int | float):
        return number
    return value.tolist() if hasattr(value, "tolist") else str(value)


def from_line(line: bytes | str) -> Record | None:
    """None unless the line holds a whole run."""
    try:
        record = json.loads(line)
        planned = record["status"] != "no plan"
        whole = all(name in record for name in (COLUMNS if planned else COLUMNS[:2]))
        numbers = ("energy_kwh", "makespan_s", "evaluations") if planned else ()
        return record if whole and all(math.isfinite(record[name]) for name in numbers) else None
    except (ValueError, TypeError, KeyError, RecursionError):
        return None


def with_tuples(value: Any) -> Any:
    """JSON has no tuples, and a label must be hashable."""
    return tuple(map(with_tuples, value)) if isinstance(value, list) else value


def without_repeats(runs: pd.DataFrame) -> pd.DataFrame:
    """Keep only the first of the identical runs of an algorithm that ignores its seed, and warn of them."""
    runs = runs.reset_index(drop=True)
    repeats = []
    names = set()
    if not {"algorithm", "instance", "history", "plan", "job"} <= set(runs):
        return runs
    for (name, _), own in runs.dropna(subset="plan").groupby(["algorithm", "instance"], sort=False):
        first = own.iloc[0]
        # The built-in searches do follow their seed, and may well all find the best plan of a small ship.
        follows_seed = isinstance(first.job, Job) and solver_of(first.job) not in (USERS_FUNCTION, "milp", "greedy")
        if len(own) > 1 and not follows_seed and len(set(map(repr, zip(own.history, own.plan, strict=True)))) == 1:
            repeats += list(own.index[1:])
            # greedy draws no random numbers, so that is no surprise.
            if not isinstance(first.job, Job) or first.job.algorithm != "greedy":
                names.add(str(name))
    if names:
        warnings.warn(
            f"all runs of {', '.join(sorted(names))} on an instance are identical, so rank tests count them as one. "
            "An algorithm that should be random must draw from search.rng or its seed, and not from a global "
            "generator, of which every run gets the same copy",
            InputWarning,
            stacklevel=3,
        )
    return runs.drop(index=repeats)
