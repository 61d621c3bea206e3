"""An effect with its confidence interval, and the three possible verdicts on a claim."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from qcigv_lib.support.validate import require_whole

ALPHA = 0.05
HOLDS = "holds"
CONTRADICTED = "contradicted"
UNDETERMINED = "undetermined"


class Verdict(NamedTuple):
    """One row of the audit, which judges a `claim` by a stated `rule`.

    `finding` says what was measured, `verdict` is `holds`, `contradicted` or `undetermined`, and `evidence` names the
    table behind it. `where` is the place in the paper and `paper` is what it says there; both are empty for a
    question of our own. `mutation` is `as written` or `per coordinate` if the verdict is on one reading of DMSSA.
    """

    claim: str
    rule: str
    finding: str
    verdict: str
    evidence: str
    where: str = ""
    paper: str = ""
    mutation: str = ""


class Effect(NamedTuple):
    """A `mean` with its confidence interval from `low` to `high`. In an f-string it reads `0.12 (0.05 to 0.19)`."""

    mean: float
    low: float
    high: float

    @classmethod
    def of(cls, values: Iterable[float], comparisons: int = 1) -> "Effect":
        """Return the mean of independent `values`, such as one for each load list, with Student's 95% interval.

        Bonferroni's correction widens the interval to hold for that many `comparisons` at once. A missing value is
        not skipped, and makes the result NaN.
        """
        require_whole("comparisons", comparisons, 1)
        sample = np.array(list(values), float)
        count = len(sample)
        mean = float(sample.mean()) if len(sample) else math.nan
        if count < 2:
            return cls(mean, -math.inf, math.inf)
        reach = float(stdtrit(count - 1, 1 - ALPHA / 2 / comparisons) * sample.std(ddof=1) / math.sqrt(count))
        return cls(mean, mean - reach, mean + reach)

    def positive(self, margin: float = 0.0) -> str:
        """Return `holds` if the interval is above 0, `contradicted` if it is below `margin`, else `undetermined`."""
        return HOLDS if self.low > 0 else CONTRADICTED if self.high < margin else UNDETERMINED

    def within(self, least: float = -math.inf, most: float = math.inf) -> str:
        """Judge the claim that the effect lies between `least` and `most`.

        It `holds` if the interval is inside that range, is `contradicted` if it is outside, and else is
        `undetermined`.
        """
        if least <= self.low and self.high <= most:
            return HOLDS
        return CONTRADICTED if self.high < least or self.low > most else UNDETERMINED

    @staticmethod
    def all_of(verdicts: Iterable[str]) -> str:
        """Combine the `verdicts` on the parts of a claim. It holds if all do, and is contradicted if any is."""
        words = set(verdicts)
        return CONTRADICTED if CONTRADICTED in words else HOLDS if words == {HOLDS} else UNDETERMINED

    def __format__(self, specification: str) -> str:
        mean, low, high = (format(value, specification or ".3g") for value in self)
        return f"{mean} ({low} to {high})"
