"""Rank tests on plain samples. In each, a lower value is better, and infinity stands for a run without a plan."""

import math
from collections.abc import Sequence
from decimal import Decimal
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc

# Up to this many ways to share out the ranks, trying them all takes a few milliseconds.
MOST_SPLITS = 13_000


class Difference(NamedTuple):
    """A two-sided `p`, and whether it is the first sample that tends to be lower."""

    p: float
    first_is_lower: bool


def rank_sum(first: np.ndarray, second: np.ndarray) -> Difference:
    """Wilcoxon's rank-sum test, which is Mann and Whitney's, on two independent samples."""
    # Importing this takes a second, which a plain search need not wait for.
    from scipy import stats

    ranks = stats.rankdata(np.concatenate([first, second]))
    first_ranks, second_ranks = np.split(ranks, [len(first)])
    if ranks.min() == ranks.max():
        return Difference(1.0, False)
    first_is_lower = bool(first_ranks.mean() < second_ranks.mean())
    if math.comb(len(ranks), len(first)) > MOST_SPLITS:
        return Difference(float(stats.mannwhitneyu(first_ranks, second_ranks).pvalue), first_is_lower)
    # With ties SciPy would use the normal approximation, which can find a difference between three runs and three.
    sums = np.array([sum(split) for split in combinations(ranks.tolist(), len(first))])
    return Difference(_exact_p(first_ranks.sum(), sums), first_is_lower)


def stratified_exact_p(strata: Sequence[tuple[np.ndarray, np.ndarray]]) -> float:
    """van Elteren's test, from every way to share out each stratum's ranks. With one stratum it is `rank_sum`."""
    observed = 0.0
    possible = np.zeros(1)
    for first, second in strata:
        ranks = pd.Series(np.concatenate([first, second])).rank().to_numpy()
        scores = ranks / (len(ranks) + 1)
        observed += scores[: len(first)].sum()
        sums = [sum(split) for split in combinations(scores.tolist(), len(first))]
        possible = np.add.outer(possible, sums).ravel()
    # Equal sums of fractions must stay equal.
    return _exact_p(float(np.round(observed, 9)), possible.round(9))


def signed_rank(first: np.ndarray, second: np.ndarray) -> Difference:
    """Wilcoxon's signed-rank test on two samples whose values pair up in order. Equal pairs are left out."""
    from scipy import stats

    differences = [_as_written(b) - _as_written(a) for a, b in zip(first, second, strict=True) if a != b]
    if not differences:
        return Difference(1.0, False)
    rounded = np.array(differences, dtype=float)
    signed_ranks = np.sign(rounded) * stats.rankdata(abs(rounded))
    first_is_lower = bool(signed_ranks.sum() > 0)
    if 2 ** len(signed_ranks) > MOST_SPLITS:
        return Difference(float(stats.wilcoxon(signed_ranks).pvalue), first_is_lower)
    # SciPy gives the same p, but with ties it takes seconds, and a table has a hundred cells.
    signs = np.array(list(product((-1, 1), repeat=len(signed_ranks))))
    return Difference(_exact_p(signed_ranks.sum(), signs @ signed_ranks), first_is_lower)


def _exact_p(observed: float, possible: np.ndarray) -> float:
    """Twice the smaller tail, where each of the `possible` values of a statistic is equally likely."""
    tail = min((possible <= observed).mean(), (possible >= observed).mean())
    return min(1.0, 2 * float(tail))


def _as_written(value: float) -> Decimal:
    """In decimals 0.3 − 0.2 ties with 0.2 − 0.1, as it should. In floats it does not."""
    return Decimal(repr(float(value)))


def friedman(ranks: pd.DataFrame) -> tuple[float, float]:
    """Friedman's χ², corrected for ties, and its p. `ranks` has a row for each instance, which ranks the algorithms.

    SciPy's version refuses two algorithms, for which the same formula holds.
    """
    freedom = len(ranks.columns) - 1
    middle_rank = (len(ranks.columns) + 1) / 2
    centred = ranks.to_numpy(float) - middle_rank
    if not centred.any():
        return 0.0, 1.0
    statistic = freedom * (centred.sum(axis=0) ** 2).sum() / (centred**2).sum()
    return float(statistic), float(chdtrc(freedom, statistic))
