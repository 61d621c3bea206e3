"""The check that a table of runs passes before any summary, test or plot of it.

What has only one meaning is mended, what is doubtful gets a warning, and what cannot be compared is refused. A message
counts rows from 0, as `iloc` does.
"""

import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from qcigv_lib.experiments.analysis.measure import measure
from qcigv_lib.experiments.running.job import OBJECTIVE, SEARCH_TIME, Job, stored_name
from qcigv_lib.experiments.snapshot.stand_ins import StandIns
from qcigv_lib.files.table.columns import rows_named
from qcigv_lib.support.errors import InputError, InputWarning
from qcigv_lib.support.validate import require_known

LABELS = ("instance", "algorithm")
SIZES = ("containers", "cranes", "vehicles")
KNOWN = (*LABELS, "run", "seed", "status", "energy_kwh", "makespan_s", OBJECTIVE, SEARCH_TIME)
# Two values this close, as a share of their size, differ only by the rounding of floats.
LAST_BITS = 1e-12


def checked(runs: Any, value: str | None = None, needs_numbers: bool = True) -> tuple[pd.DataFrame, str]:
    """Return a copy of the table that is fit to compare, and the name of the column to compare."""
    runs = _with_known_headings(runs)
    value = value or measure(runs)
    require_known("column", value, runs.columns)
    _require_labels(runs)
    if needs_numbers:
        runs[value] = _numbers(runs[value])
    _warn_of_near_labels(runs)
    runs = _without_copies(runs, value)
    _warn_of_mixed_instances(runs)
    _warn_of_mixed_settings(runs)
    return runs, value


def without_blanks(runs: pd.DataFrame, value: str) -> pd.DataFrame:
    """Leave out the runs that have a plan but no value. Any other blank is a failure, which a test ranks last."""
    is_blank = runs[value].isna()
    if "status" in runs:
        has_plan = runs.status != "no plan"
    elif "energy_kwh" in runs and value != "energy_kwh":
        has_plan = runs.energy_kwh.notna()
    else:
        # In a table of simulations, a blank is a loading that stalled.
        if is_blank.any() and "standby_kwh" not in runs:
            _warn(
                f"{value!r} is blank in {rows_named(runs.index[is_blank])}, which a test counts as runs that found "
                f"no plan. If those runs were never made, drop them with dropna(subset={value!r})"
            )
        return runs
    left_out = runs[is_blank & has_plan]
    if len(left_out):
        names = ", ".join(map(repr, dict.fromkeys(left_out.algorithm)))
        _warn(f"{rows_named(left_out.index)}, of {names}, have a plan but no {value!r}, and are left out")
    return runs.drop(index=left_out.index)


def _with_known_headings(runs: Any) -> pd.DataFrame:
    if not isinstance(runs, pd.DataFrame):
        raise InputError(f"a table of runs is needed, got {type(runs).__name__}")
    in_index = [name for name in runs.index.names if name in KNOWN and name not in runs]
    runs = runs.reset_index(in_index) if in_index else runs
    spellings = {name: str(name).strip().lower() for name in runs.columns}
    renamed = {name: known for name, known in spellings.items() if known in KNOWN and known not in runs}
    runs = runs.rename(columns=renamed).reset_index(drop=True)
    if missing := [name for name in LABELS if name not in runs]:
        raise InputError(
            f"a table of runs is needed, and this has no column {missing[0]!r} among {list(runs.columns)}. It needs a "
            "row for each run, with 'instance', 'algorithm' and a value such as 'energy_kwh'. If it has a column for "
            "each algorithm, reshape it with table.melt('instance', var_name='algorithm', value_name='energy_kwh')"
        )
    return runs


def _require_labels(runs: pd.DataFrame) -> None:
    for name in LABELS:
        is_blank = runs[name].isna() | runs[name].map(lambda label: isinstance(label, str) and not label.strip())
        if is_blank.any():
            raise InputError(
                f"the column {name!r} is blank in {rows_named(runs.index[is_blank])}. If each label stands only on the "
                "first row of its group, fill it down with ffill()"
            )


def _numbers(column: pd.Series) -> pd.Series:
    """Numbers that were read as text are converted, and those that differ only in their last bits are made equal."""
    numbers = pd.to_numeric(column, errors="coerce").astype(float)
    unread = column[numbers.isna() & column.notna()]
    unread = unread[unread.astype(str).str.strip() != ""]
    if len(unread):
        raise InputError(
            f"the column {column.name!r} does not hold numbers in {rows_named(unread.index)}, such as "
            f"{unread.iloc[0]!r:.40}. If the file has decimal commas, read it with decimal=','"
        )
    distinct = np.unique(numbers[np.isfinite(numbers)])
    is_new = np.diff(distinct, prepend=-np.inf) > LAST_BITS * np.abs(distinct)
    if is_new.all():
        return column if pd.api.types.is_numeric_dtype(column) else numbers
    lowest_alike = pd.Series(distinct, distinct).where(is_new).ffill()
    return numbers.map(lowest_alike).fillna(numbers)


def _warn_of_near_labels(runs: pd.DataFrame) -> None:
    for name in LABELS:
        spellings = defaultdict(list)
        for row, label in runs[name].drop_duplicates().items():
            spellings[str(label).strip().casefold().removesuffix(".0")].append(f"{label!r} (first in row {row})")
        if alike := [labels for labels in spellings.values() if len(labels) > 1]:
            _warn(f"the {name} labels {' and '.join(alike[0])} look alike, but count as different; make them the same")


def _without_copies(runs: pd.DataFrame, value: str) -> pd.DataFrame:
    """A run is known by its seed and its results, or without a seed by its number and all its other cells."""
    if "seed" in runs and runs.seed.notna().all():
        marks = [*LABELS, "seed", "day", "energy_kwh", "makespan_s", "evaluations", OBJECTIVE]
        marks += [] if value == SEARCH_TIME else [value]
    elif "run" in runs:
        marks = [name for name in runs if name not in ("history", "plan", "job")]
    else:
        return runs
    cells = runs[[name for name in dict.fromkeys(marks) if name in runs]]
    is_copy = cells.map(repr).duplicated()
    if is_copy.any():
        names = ", ".join(map(repr, dict.fromkeys(runs.algorithm[is_copy])))
        _warn(
            f"{rows_named(runs.index[is_copy])}, of {names}, repeat earlier runs with the same seed or number, and are "
            "left out. For further runs, give compare another seed"
        )
    return runs[~is_copy]


def _warn_of_mixed_instances(runs: pd.DataFrame) -> None:
    """Each run may have its own load list. But a label has one size, and one list if each algorithm has only one."""
    sizes = runs[[name for name in SIZES if name in runs]].dropna()
    by_size = [(runs.instance[row], tuple(size), row) for row, *size in sizes.itertuples()]

    stand_ins = StandIns()
    by_run = []
    by_algorithm: dict[tuple[Hashable, Hashable], dict[str, int]] = defaultdict(dict)
    for row, run, job in _jobs(runs):
        cell = runs.instance[row], runs.algorithm[row]
        content = stand_ins.digest(job.instance)
        by_run.append(((*cell, run) if run is not None else row, content, row))
        by_algorithm[cell].setdefault(content, row)
    with_one_list = [(cell[0], *found.popitem()) for cell, found in by_algorithm.items() if len(found) == 1]

    if rows := _first_clash(by_size) or _first_clash(by_run) or _first_clash(with_one_list):
        _warn(
            f"the label {runs.instance[rows[0]]!r} stands for different instances in {rows_named(rows)}, whose values "
            "do not compare; give each instance a label of its own"
        )


def _warn_of_mixed_settings(runs: pd.DataFrame) -> None:
    entries = []
    for row, run, job in _jobs(runs):
        given = {name: each for name, each in job.settings.items() if isinstance(each, str | int | float)}
        settings = {"population": 100, "iterations": 200} | given
        entries.append(((runs.instance[row], runs.algorithm[row], run), (stored_name(job.algorithm), settings), row))
    if rows := _first_clash(entries):
        _warn(
            f"the label {runs.algorithm[rows[0]]!r} stands for runs with different budgets or settings in "
            f"{rows_named(rows)}, which are pooled; give each a label of its own"
        )


def _jobs(runs: pd.DataFrame) -> list[tuple[int, Hashable, Job]]:
    """The row, the number and the job of each run that has one."""
    numbers = runs["run"] if "run" in runs else [None] * len(runs)
    rows = zip(runs.index, numbers, runs.get("job", ()), strict=False)
    return [(row, number, job) for row, number, job in rows if isinstance(job, Job)]


def _first_clash(entries: Iterable[tuple[Hashable, object, int]]) -> list[int]:
    """Each entry is a group, what it should share with its group, and a row. Returns two rows that do not."""
    first: dict[Hashable, tuple[object, int]] = {}
    for group, mark, row in entries:
        first_mark, first_row = first.setdefault(group, (mark, row))
        if mark != first_mark:
            return [first_row, row]
    return []


def _warn(message: str) -> None:
    # Without a line of our source beside it, and again at each call.
    warnings.warn_explicit(message, InputWarning, "qcigv", 0)
