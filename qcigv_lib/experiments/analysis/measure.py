"""Which column of a table of runs holds what they minimised."""

import re
from collections.abc import Callable

import pandas as pd

from qcigv_lib.experiments.running.job import OBJECTIVE, Job, stored_name
from qcigv_lib.experiments.snapshot.portable import Fingerprints
from qcigv_lib.support.errors import InputError

DIGEST_LENGTH = 20
_DIGEST = re.compile(f" [0-9a-f]{{{DIGEST_LENGTH}}}$")


def measure(runs: pd.DataFrame) -> str:
    """The column that the runs minimised: the energy, or the value of the user's objective."""
    if "energy_kwh" not in runs:
        if OBJECTIVE in runs:
            return OBJECTIVE
        raise InputError(
            f"this table has no column 'energy_kwh' or {OBJECTIVE!r} among {list(runs.columns)}; "
            "name the column to compare, as in value='cost'"
        )
    if OBJECTIVE not in runs or runs[OBJECTIVE].isna().all():
        return "energy_kwh"
    mixed = (runs[OBJECTIVE].isna() & runs.energy_kwh.notna()).any()
    if mixed or _objectives_differ(runs):
        raise InputError(
            "these runs minimised different objectives, whose values do not compare; take the runs of one objective, "
            'or name a column, as in summarise(runs, "energy_kwh") or rank_tests(runs, reference, "energy_kwh")'
        )
    return OBJECTIVE


def objective_name(objective: Callable[..., object], fingerprints: Fingerprints) -> str:
    """What a file of runs keeps of an objective: its name, and a digest of its code and data."""
    return f"{stored_name(objective)} {fingerprints.of(objective)[:DIGEST_LENGTH]}"


def _objectives_differ(runs: pd.DataFrame) -> bool:
    """Whether the runs on one instance had several, as functions or as the names under which they were stored."""
    if not {"job", "instance"} <= set(runs):
        return False
    fingerprints = Fingerprints()
    for _, jobs in runs.job.dropna().groupby(runs.instance, sort=False):
        given = (job.settings.get("objective") for job in jobs if isinstance(job, Job))
        objectives = {id(each): each for each in given if each is not None}
        if len(objectives) < 2:
            continue
        stored = {objective_name(each, fingerprints) if callable(each) else each for each in objectives.values()}
        # Files of release 1.3 have the name alone.
        names = {_DIGEST.sub("", each) for each in stored}
        digests = {found[0] for each in stored if (found := _DIGEST.search(each))}
        if len(names) > 1 or len(digests) > 1:
            return True
    return False
