"""Whether the entrants of a comparison had the same budget and the same makespan limit."""

import math
from collections.abc import Hashable
from typing import NamedTuple

import pandas as pd

from qcigv_lib.experiments.running.job import Job, is_time_limited

# Numbers of evaluations that lie within this share of each other count as equal.
TOLERANCE = 0.01
NO_LIMIT = "none"
OWN_LIMIT = "one that it chose itself"


class Effort(NamedTuple):
    """Each algorithm's mean evaluations, and its makespan limit in words. Either is empty if all had the same.

    `time_limits` has the seconds of those that had a time limit.
    """

    evaluations: dict[Hashable, float]
    limits: dict[Hashable, str]
    time_limits: dict[Hashable, float]


def effort_of(runs: pd.DataFrame) -> Effort:
    with_jobs = runs[runs.job.map(lambda job: isinstance(job, Job))] if "job" in runs else runs.head(0).assign(job=None)
    timed = {
        run.algorithm: run.job.settings["time_limit"] for run in with_jobs.itertuples() if is_time_limited(run.job)
    }
    return Effort(_unequal_evaluations(runs), _unequal_limits(with_jobs), timed)


def _unequal_evaluations(runs: pd.DataFrame) -> dict[Hashable, float]:
    if "evaluations" not in runs:
        return {}
    if "status" in runs:
        runs = runs[runs.status != "no plan"]
    counts = pd.to_numeric(runs.evaluations, errors="coerce")
    means = counts.groupby([runs.instance, runs.algorithm], sort=False).mean().fillna(0)
    by_instance = means.groupby(level=0, sort=False)
    if (by_instance.max() <= (1 + TOLERANCE) * by_instance.min()).all():
        return {}
    return dict(means.groupby(level=1, sort=False).mean().items())


def _unequal_limits(runs: pd.DataFrame) -> dict[Hashable, str]:
    by_algorithm: dict[Hashable, set[float | str]] = {}
    by_instance: dict[Hashable, dict[Hashable, set[float | str]]] = {}
    for run in runs.itertuples():
        limit = _limit(run.job)
        by_algorithm.setdefault(run.algorithm, set()).add(limit)
        by_instance.setdefault(run.instance, {}).setdefault(run.algorithm, set()).add(limit)
    if all(len(set(map(frozenset, entrants.values()))) == 1 for entrants in by_instance.values()):
        return {}
    return {name: _in_words(limits) for name, limits in by_algorithm.items()}


def _limit(job: Job) -> float | str:
    limit = job.settings.get("max_makespan")
    if limit is None and job.algorithm == "anneal":
        return OWN_LIMIT
    return NO_LIMIT if limit in (None, math.inf) else float(limit)


def _in_words(limits: set[float | str]) -> str:
    if len(limits) > 1:
        return "one that varies"
    (limit,) = limits
    return limit if isinstance(limit, str) else f"{limit:,g} s"
