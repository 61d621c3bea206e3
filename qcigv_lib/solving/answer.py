"""What every solver hands to `solve`, and the check that it must pass there."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from qcigv_lib.paper.algorithms.search import Step
from qcigv_lib.paper.model.checker import SLACK, check
from qcigv_lib.paper.model.energy import SECONDS_PER_HOUR, Account, energy, powers_kw
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.paper.model.schedule import Schedule
from qcigv_lib.support.errors import NoPlanError

# The solvers round each duration to a microsecond, and a container has a few of them.
ROUNDING_S = 1e-5
ROUNDING_SHARE = 1e-6
VIOLATIONS_SHOWN = 3


class RunFailedError(NoPlanError):
    """This run found no plan, though another seed or solver might. In an experiment, that is a result."""


class TimedStep(NamedTuple):
    """A `Step` of a run under a time limit."""

    iteration: int
    evaluations: int
    best: float
    search_s: float


class Answer(NamedTuple):
    """A solver's answer before it is checked.

    `kwh` is the energy as the solver itself computed it, and `limit` the makespan limit that it worked to.
    `proved_kwh` is the lower bound that it proved, if any. If the plan `is_decoded`, its bays alone give the rest.
    """

    schedule: Schedule
    kwh: float
    history: Sequence[Step | TimedStep]
    evaluations: int
    limit: float
    status: str = "feasible"
    proved_kwh: float = 0.0
    is_decoded: bool = False


def checked_account(instance: Instance, answer: Answer, name: str) -> Account:
    """Return the answer's energy account, if it keeps every rule and its solver `name` agrees with the account."""
    broken = check(instance, answer.schedule)
    account = energy(instance, answer.schedule)
    is_late = account.makespan_s > answer.limit + SLACK
    if broken or is_late:
        shown = broken[:VIOLATIONS_SHOWN]
        raise RuntimeError(f"a fault in qcigv: {name} made a schedule that is late or breaks rules: {shown}")

    total_kw = sum(powers_kw(instance.scenario).values())
    rounding_s = ROUNDING_S * len(answer.schedule)
    rounding_kwh = rounding_s * total_kw / SECONDS_PER_HOUR
    agrees = math.isclose(answer.kwh, account.total_kwh, rel_tol=ROUNDING_SHARE, abs_tol=rounding_kwh)
    if not agrees:
        raise RuntimeError(
            f"{name} computes that its plan takes {answer.kwh:.6f} kWh, but the energy account gives "
            f"{account.total_kwh:.6f} kWh, so it has minimised something else. If you have changed the model, "
            "docs/extending.md lists the files that must agree; otherwise this is a fault in qcigv"
        )
    return account


def within(limit: float) -> str:
    """The words for a makespan limit in a message, or none if there is no limit."""
    if math.isfinite(limit):
        return f" within a makespan of {limit:.10g} s"
    return ""
