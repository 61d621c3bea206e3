"""The usual table of this literature: means, significance marks, counts and mean ranks, before it is typeset."""

import math
import statistics
from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from qcigv_lib.experiments.analysis.effort import Effort, effort_of
from qcigv_lib.experiments.analysis.samples import samples_of, two_samples
from qcigv_lib.experiments.analysis.significance import rank_sum, signed_rank
from qcigv_lib.experiments.analysis.statistics import holm
from qcigv_lib.experiments.analysis.verdicts import ALPHA
from qcigv_lib.experiments.running.job import SEARCH_TIME
from qcigv_lib.support.errors import InputError

WIN = "+"
TIE = "="
LOSS = "−"


class Entry(NamedTuple):
    """One algorithm on one instance. The mean and the deviation are of the `planned` runs, which found a plan."""

    mean: float
    deviation: float
    planned: int
    runs: int
    sign: str = ""
    rank: float = math.nan
    is_best: bool = False


@dataclass(frozen=True)
class Comparison:
    """`entries` has a row for each instance, which holds the algorithms that ran on it. The reference comes first.

    `ranks` has a row for each instance on which all of them ran, and a column for each algorithm in order. `seconds`
    is the mean time of those that were timed. `can_separate` is false if the runs are too few for any verdict but a
    tie.
    """

    algorithms: list[Hashable]
    entries: dict[Hashable, dict[Hashable, Entry]]
    ranks: pd.DataFrame
    seconds: dict[Hashable, float]
    value: str
    paired: bool
    can_separate: bool
    higher_is_better: bool
    effort: Effort

    def count(self, rival: Hashable, sign: str) -> int:
        return sum(row[rival].sign == sign for row in self.entries.values() if rival in row)


def comparison_of(
    runs: pd.DataFrame,
    distinct_runs: pd.DataFrame,
    reference: Hashable,
    value: str,
    paired: bool,
    higher_is_better: bool,
) -> Comparison:
    """The entries describe all the `runs`. The tests see only the `distinct_runs`, in which repeats count as one."""
    algorithms = list(dict.fromkeys([reference, *runs.algorithm]))
    if len(algorithms) < 2:
        raise InputError(f"a comparison needs a rival, and these runs are all of {reference!r}")
    sign = -1 if higher_is_better else 1
    samples = samples_of(runs, value, sign)
    tested = samples_of(distinct_runs, value, sign)
    entries = {}
    can_separate = False
    for instance in dict.fromkeys(runs.instance):
        present = [name for name in algorithms if (name, instance) in samples]
        row = _ranked({name: _entry(samples[name, instance]) for name in present})
        rivals = present[1:] if reference in present else []
        pairs = [two_samples(tested[reference, instance], tested[rival, instance], paired) for rival in rivals]
        for rival, mark in zip(rivals, _signs(pairs, paired), strict=True):
            row[rival] = row[rival]._replace(sign=mark)
        can_separate = can_separate or any(len(pairs) * _least_p(*pair, paired) < ALPHA for pair in pairs)
        entries[instance] = {name: entry._replace(mean=sign * entry.mean) for name, entry in row.items()}
    complete = [row for row in entries.values() if len(row) == len(algorithms)]
    ranks = pd.DataFrame([[entry.rank for entry in row.values()] for row in complete], columns=range(len(algorithms)))
    return Comparison(
        algorithms, entries, ranks, _mean_seconds(runs), value, paired, can_separate, higher_is_better, effort_of(runs)
    )


def _entry(sample: pd.Series) -> Entry:
    planned = sample[sample < math.inf]
    # An exact mean, so that the same values in another order or number tie.
    mean = statistics.mean(planned.tolist()) if len(planned) else math.nan
    return Entry(mean, planned.std(), len(planned), len(sample))


def _ranked(row: dict[Hashable, Entry]) -> dict[Hashable, Entry]:
    """Rank by the share of runs without a plan, and then by the mean, so that failing often is no way to win."""
    merits = {name: (-entry.planned / entry.runs, entry.mean if entry.planned else 0.0) for name, entry in row.items()}
    ranked = {}
    for name, entry in row.items():
        ahead = sum(merit < merits[name] for merit in merits.values())
        level = sum(merit == merits[name] for merit in merits.values())
        ranked[name] = entry._replace(rank=ahead + (level + 1) / 2, is_best=not ahead and entry.planned > 0)
    return ranked


def _signs(pairs: list[tuple[np.ndarray, np.ndarray]], paired: bool) -> list[str]:
    """The reference's result against each rival on one instance, with Holm's correction over those rivals."""
    if not pairs:
        return []
    test = signed_rank if paired else rank_sum
    differences = [test(*pair) for pair in pairs]
    corrected = holm([difference.p for difference in differences])
    return [
        TIE if p >= ALPHA else WIN if difference.first_is_lower else LOSS
        for p, difference in zip(corrected, differences, strict=True)
    ]


def _least_p(first: np.ndarray, second: np.ndarray, paired: bool) -> float:
    """The exact p if every run of one sample beat every run of the other."""
    arrangements = 2 ** len(first) if paired else math.comb(len(first) + len(second), len(first))
    return 2 / arrangements


def _mean_seconds(runs: pd.DataFrame) -> dict[Hashable, float]:
    if SEARCH_TIME not in runs:
        return {}
    return dict(runs[SEARCH_TIME].astype(float).groupby(runs.algorithm, sort=False).mean().dropna().items())
