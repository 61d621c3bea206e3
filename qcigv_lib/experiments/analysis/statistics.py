"""Tables and rank tests over the runs of an experiment."""

import math
import warnings
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from qcigv_lib.experiments.analysis.door import LAST_BITS, checked, without_blanks
from qcigv_lib.experiments.analysis.samples import require_pairs, samples_of, two_samples, warn_of_pairs
from qcigv_lib.experiments.analysis.significance import MOST_SPLITS, Difference, signed_rank, stratified_exact_p
from qcigv_lib.experiments.analysis.verdicts import ALPHA
from qcigv_lib.experiments.running.job import OBJECTIVE
from qcigv_lib.experiments.running.records import without_repeats
from qcigv_lib.support.errors import InputError, InputWarning
from qcigv_lib.support.validate import require_known

# Where a step of a history has each of these.
STEP_COLUMNS = {"iteration": 0, "evaluations": 1, "search_s": 3}
BEST = 2
FOR_ANY_VALUES = ("count", "size", "nunique", "first", "last")


def summarise(runs: pd.DataFrame, value: str | None = None, statistic: str = "mean") -> pd.DataFrame:
    """Summarise the table `runs` like the paper's Table 8, with a row per instance and a column per algorithm.

    `value` names the column to summarise, such as `makespan_s`; by default it is what the runs minimised. `statistic`
    is a pandas aggregation, such as `mean`, `min` or `std`. Runs that found no plan are left out, with a warning.
    """
    runs, value = checked(runs, value, needs_numbers=statistic not in FOR_ANY_VALUES)
    without_blanks(runs, value)  # For its warning, since a summary skips them in any case.
    if "status" in runs and (failed := (runs.status == "no plan").sum()):
        warnings.warn(f"{failed} of {len(runs)} runs found no plan, and are in no {statistic}", InputWarning, 2)
    return _pivot(runs, value, statistic)


def _pivot(runs: pd.DataFrame, value: str, statistic: str) -> pd.DataFrame:
    table = runs.pivot_table(value, "instance", "algorithm", statistic, sort=False, dropna=False)
    return table.rename_axis(columns="objective") if value == OBJECTIVE else table


def holm(p_values: Sequence[float]) -> np.ndarray:
    """Holm's correction for multiple comparisons."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(len(order), 0, -1))
    return adjusted.clip(max=1)


def van_elteren(strata: Sequence[tuple[np.ndarray, np.ndarray]]) -> float:
    """The two-sided p of a Wilcoxon rank-sum test taken over strata, which is exact for few runs."""
    if math.prod(math.comb(len(first) + len(second), len(first)) for first, second in strata) <= MOST_SPLITS:
        return stratified_exact_p(strata)
    statistic = variance = 0.0
    for first, second in strata:
        ranks = pd.Series(np.concatenate([first, second])).rank().to_numpy()
        scores = ranks / (len(ranks) + 1) - 0.5
        statistic += scores[: len(first)].sum()
        variance += len(first) * len(second) * scores.var() / (len(ranks) - 1)
    return math.erfc(abs(statistic) / math.sqrt(2 * variance)) if variance else 1.0


def a12(first: np.ndarray, second: np.ndarray) -> float:
    """Vargha and Delaney's effect size: the chance that a run of the first is lower, ties counting half."""
    signs = (first[:, None] < second).astype(int) - (first[:, None] > second)
    return float((1 + signs.mean()) / 2)


def comparable(
    runs: pd.DataFrame, reference: Hashable, value: str | None, paired: object, higher_is_better: object
) -> tuple[pd.DataFrame, str]:
    """Check the arguments of a comparison, and return the runs and the name of the column to compare."""
    runs, value = checked(runs, value)
    if reference not in list(runs.algorithm):
        require_known("algorithm", reference, map(str, dict.fromkeys(runs.algorithm)))
        raise InputError(f"the reference must be a label as it stands in the table, and not the text {reference!r}")
    if paired not in (True, False, None):
        raise InputError(f"paired must be True or False, got {paired!r}")
    if higher_is_better not in (True, False):
        raise InputError(f"higher_is_better must be True or False, got {higher_is_better!r}")
    if paired:
        require_pairs(runs, reference)
    runs = without_blanks(runs, value)
    own_instances = set(runs.instance[runs.algorithm == reference])
    if not own_instances:
        raise InputError(f"{reference!r} has no value in the column {value!r}")
    shares_one = runs.instance.isin(own_instances).groupby(runs.algorithm, sort=False).any()
    if apart := list(shares_one.index[~shares_one]):
        message = f"{apart[0]!r} shares no instance with {reference!r}, so nothing can be said of the two"
        warnings.warn(message, InputWarning, stacklevel=3)
    return runs, value


def _test(strata: Sequence[tuple[np.ndarray, np.ndarray]], paired: bool | None) -> tuple[float, Difference]:
    """The effect size and the test of the reference against one rival, from their samples on each instance."""
    if paired:
        own, other = np.concatenate(strata, axis=1)
        share_won = (own < other).mean() + (own == other).mean() / 2
        return float(share_won), signed_rank(own, other)
    effect = float(np.mean([a12(*pair) for pair in strata])) if strata else math.nan
    return effect, Difference(van_elteren(strata), effect > 0.5)


def rank_tests(
    runs: pd.DataFrame,
    reference: Hashable,
    value: str | None = None,
    *,
    paired: bool | None = None,
    higher_is_better: bool = False,
) -> pd.DataFrame:
    """Test the algorithm named `reference` against each other algorithm in the table `runs`.

    This is van Elteren's test, a Wilcoxon rank-sum test stratified by instance. `value` names the column to rank by;
    by default it is what the runs minimised. A run without a plan ranks last, and identical runs of an algorithm that
    ignores its seed count as one. Pass `higher_is_better=True` for a measure such as hypervolume.

    Pass `paired=True` if runs with the same number share a load list or a simulated day. They are then paired by the
    columns `instance` and `run`, and by `day` if there is one, and the differences of all pairs go into one Wilcoxon
    signed-rank test. A run without a partner is an error. If you leave `paired` out, a table that looks paired gives
    a warning, which `paired=False` turns off.

    The result has a row for each rival. `rival_above_percent` is how far its mean lies above the reference's, and
    `a12` is the chance that a run of the reference beats one of the rival's, or in a paired test its partner.
    `p_holm` is the p-value after Holm's correction, and `reference_is` gives the conclusion at the 5% level.
    """
    runs, value = comparable(runs, reference, value, paired, higher_is_better)
    sign = -1 if higher_is_better else 1
    if paired is None:
        warn_of_pairs(runs, reference)
    runs = without_repeats(runs)
    samples = samples_of(runs, value, sign)
    means = dict(_pivot(runs, value, "mean").items())
    own_means = means.pop(reference)
    rows = []
    directions = []
    for rival, rival_means in means.items():
        shared = [label for label in own_means.index if (reference, label) in samples and (rival, label) in samples]
        strata = [two_samples(samples[reference, label], samples[rival, label], paired) for label in shared]
        effect, difference = _test(strata, paired)
        # An objective may be negative.
        above_percent = 100 * ((rival_means / own_means - 1) * np.sign(own_means)).mean()
        is_ahead = sign * own_means < sign * rival_means
        instances_won = int((is_ahead & ~np.isclose(own_means, rival_means, rtol=LAST_BITS, atol=0)).sum())
        rows.append((above_percent, instances_won, len(strata), effect, difference.p))
        directions.append("better" if difference.first_is_lower else "worse")
    rivals = pd.Index(list(means), name="rival", tupleize_cols=False)
    table = pd.DataFrame(rows, rivals, ["rival_above_percent", "instances_won", "instances", "a12", "p"])
    table["p_holm"] = holm(table.p.tolist())
    table["reference_is"] = np.where(table.p_holm >= ALPHA, "not separable", directions)
    return table.rename_axis(columns="objective") if value == OBJECTIVE else table


def best_so_far(runs: pd.DataFrame, along: str, points: ArrayLike) -> np.ndarray:
    """Return an array with a row for each of the `runs`, which holds its best value at each of the `points`.

    `along` says whether the points count `iteration`, `evaluations` or, for runs under a time limit, `search_s`. A
    value is NaN until the run has a plan, and throughout for a run without a history, such as one of an `own_solver`.
    """
    require_known("axis", along, STEP_COLUMNS)
    column = STEP_COLUMNS[along]
    curves = []
    for history in runs.history:
        steps = np.array(history) if has_history(history) else np.empty((0, len(STEP_COLUMNS) + 1))
        if column >= steps.shape[1]:
            raise InputError("only a search under a time_limit has seconds in its history; give all these runs one")
        reached = np.searchsorted(steps[:, column], points, side="right")
        curves.append(np.append(np.nan, steps[:, BEST])[reached])
    return np.array(curves)


def has_history(history: Any) -> bool:
    """A run without a plan has none, and one that reports no evaluations has only its end."""
    return bool(np.ndim(history) and len(history) and history[-1][STEP_COLUMNS["evaluations"]])
