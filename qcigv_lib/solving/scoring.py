"""What a search minimises when it has an objective of the user's, a makespan limit, or both."""

from collections.abc import Callable
from typing import Any

import numpy as np

from qcigv_lib.paper.decoder.account import Accounts
from qcigv_lib.paper.model.checker import SLACK
from qcigv_lib.support.errors import InputError

UsersObjective = Callable[[Accounts], Any]
# Any plan that ends in time beats any late one, and a late one beats one that the objective rules out.
# Both scores are finite, since the swarms do arithmetic with them.
LATE = 1e15
RULED_OUT = 1e30


def scores(account: Accounts, objective: UsersObjective | None, max_makespan: float) -> np.ndarray:
    """One number for each plan. Among late plans, the less late is the better."""
    values = account.total_kwh if objective is None else objective_values(account, objective)
    lateness = account.makespan_s / max_makespan
    late = is_late(account.makespan_s, max_makespan)
    penalised = np.where(late, LATE * lateness, values)
    return np.where(values == np.inf, RULED_OUT, penalised)


def is_late(makespan_s: Any, max_makespan: float) -> Any:
    """It allows half of the checker's slack, so that a plan in time here is surely in time there."""
    return makespan_s > max_makespan + SLACK / 2


def objective_values(account: Accounts, objective: UsersObjective) -> np.ndarray:
    """What the user's objective returns, once that has proved to be one number for each plan."""
    rows = len(account.total_kwh)
    wanted = f"the objective must return one number for each of the account's {rows} plans"
    returned = objective(account)
    try:
        values = np.asarray(returned)
    except ValueError:
        raise InputError(f"{wanted}, and returned rows of unequal length") from None
    if values.dtype.kind not in "biuf":
        raise InputError(f"{wanted}, and returned {returned!r:.60}")
    if values.shape != (rows,):
        raise InputError(f"{wanted}, and returned the shape {values.shape}; sum over containers with axis=1")
    values = values.astype(float)
    usable = (abs(values) < LATE) | (values == np.inf)
    if not usable.all():
        example = "NaN" if np.isnan(values).any() else values[~usable][0]
        raise InputError(
            f"{wanted}, and returned {example}; a value must be below {LATE:g} in size, or infinity to rule a plan out"
        )
    return values
