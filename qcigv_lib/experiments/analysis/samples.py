"""The values that a test compares, from a table of runs: as independent samples, or in pairs."""

import math
import warnings
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from qcigv_lib.experiments.running.job import Job
from qcigv_lib.support.errors import InputError, InputWarning

# What numbers the runs of an algorithm on an instance. A table of simulations may have several days for each run.
NUMBERS = ("run", "day")
# An algorithm's label and an instance's.
Cell = tuple[Hashable, Hashable]


def samples_of(runs: pd.DataFrame, value: str, sign: int = 1) -> dict[Cell, pd.Series]:
    """Each algorithm's values on each instance, times `sign` and by the runs' numbers. No plan counts as infinity."""
    values = (sign * runs[value].astype(float)).fillna(math.inf).to_numpy()
    numbers = _numbers(runs)
    return {
        cell: pd.Series(values[rows], pd.Index([numbers[row] for row in rows], tupleize_cols=False))
        for cell, rows in _rows_by_cell(runs).items()
    }


def two_samples(first: pd.Series, second: pd.Series, paired: bool | None) -> tuple[np.ndarray, np.ndarray]:
    """Two of the `samples_of` a table as arrays. If they are `paired`, partners have the same place."""
    if paired:
        # Identical runs have been cut to one by now, which leaves the other runs without partners.
        first, second = first.align(second, join="inner")
    return first.to_numpy(), second.to_numpy()


def require_pairs(runs: pd.DataFrame, reference: Hashable) -> None:
    """Refuse a table unless each run of a rival has exactly one partner among the reference's, and the reverse."""
    if not any(name in runs for name in NUMBERS):
        raise InputError("paired=True pairs runs by their instance and number, and this table has no column 'run'")
    numbers = _numbers(runs)
    found = {}
    for cell, rows in _rows_by_cell(runs).items():
        found[cell] = Counter(numbers[row] for row in rows)
        number, count = found[cell].most_common(1)[0]
        if count > 1:
            raise InputError(
                f"the runs cannot be paired: {cell[0]!r} has {count} rows for {_in_words(runs, cell[1], number)}. "
                "Take the rows of one experiment or condition, or give each pair its own number in the column 'run'"
            )
    for (algorithm, instance), own in found.items():
        others = dict.fromkeys(runs.algorithm) if algorithm == reference else [reference]
        for other in others:
            if unmatched := [number for number in own if number not in found.get((other, instance), ())]:
                raise InputError(
                    f"the runs cannot be paired: {algorithm!r} has {_in_words(runs, instance, unmatched[0])}, and "
                    f"{other!r} does not. Make the missing runs, or take only those that all algorithms have"
                )


def warn_of_pairs(runs: pd.DataFrame, reference: Hashable) -> None:
    """Warn if the runs of an instance differ in a way that the reference and a rival share."""
    is_simulated = "job" not in runs and "standby_kwh" in runs and "run" in runs
    if "job" in runs and _are_shared(runs, reference, _load_lists(runs)):
        finding = "the runs of an instance have different load lists, which the algorithms share"
    elif "day" in runs and _are_shared(runs, reference, runs.day.tolist()):
        finding = "the runs of an instance are on different days, which the algorithms share"
    elif is_simulated and _are_shared(runs, reference, runs.run.tolist()):
        # A table of simulations keeps neither its instances nor its seeds.
        finding = "simulations with the same number may share a load list or a day"
    else:
        return
    warnings.warn(
        f"{finding}. A test that ignores this can miss a real difference. Pass paired=True to compare them in "
        "pairs, or paired=False to treat them as independent",
        InputWarning,
        stacklevel=3,
    )


def _rows_by_cell(runs: pd.DataFrame) -> dict[Cell, list[int]]:
    rows = defaultdict(list)
    for row, cell in enumerate(zip(runs.algorithm, runs.instance, strict=True)):
        rows[cell].append(row)
    return dict(rows)


def _numbers(runs: pd.DataFrame) -> list[tuple[Hashable, ...]]:
    columns = [name for name in NUMBERS if name in runs]
    return list(map(tuple, runs[columns].to_numpy(object).tolist()))


def _in_words(runs: pd.DataFrame, instance: Hashable, number: tuple[Hashable, ...]) -> str:
    columns = [name for name in NUMBERS if name in runs]
    parts = [f"{name} {part}" for name, part in zip(columns, number, strict=True)]
    return f"{', '.join(parts)} on instance {instance!r}"


def _load_lists(runs: pd.DataFrame) -> list[int | None]:
    """A hash of each run's load list, or None if the run was stored without its instance."""
    instances = {id(job.instance): job.instance for job in runs.job if isinstance(job, Job)}
    hashes = {
        place: hash(tuple((box.weight_t, box.x_m, box.y_m) for box in instance.containers))
        for place, instance in instances.items()
    }
    return [hashes[id(job.instance)] if isinstance(job, Job) else None for job in runs.job]


def _are_shared(runs: pd.DataFrame, reference: Hashable, marks: Sequence[Hashable]) -> bool:
    """Whether the reference and a rival have two or more `marks` in common on some instance."""
    found = {cell: {marks[row] for row in rows} - {None} for cell, rows in _rows_by_cell(runs).items()}
    return any(
        len(own & found.get((reference, instance), set())) > 1
        for (algorithm, instance), own in found.items()
        if algorithm != reference
    )
