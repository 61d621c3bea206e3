"""The energy account of many plans at once, as an objective of the user's sees it."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from qcigv_lib.paper.decoder.plan import Plan
from qcigv_lib.paper.model.energy import SECONDS_PER_HOUR, STATES, powers_kw
from qcigv_lib.paper.model.instance import Instance

# The columns of a row of totals: kWh, seconds, and from DURATIONS on the seconds in each state.
ENERGY = 0
MAKESPAN = 1
DURATIONS = 2
TOTALS = DURATIONS + len(STATES)


class Accounts:
    """The attributes of what `energy` returns, with one value for each plan.

    `bay`, `crane`, `vehicle` and `handover_s` have a column for each container, in the order of the load list. They
    are worked out when first asked for. Bays and machines count from 1. For a single plan, `totals` is one row, and
    every attribute has one dimension less.
    """

    def __init__(self, instance: Instance, totals: np.ndarray, plans: Callable[[], Sequence[Plan]]) -> None:
        self.instance = instance
        self._totals = totals
        self._make_plans = plans

    @property
    def total_kwh(self) -> Any:
        return self._column(ENERGY)

    @property
    def makespan_s(self) -> Any:
        return self._column(MAKESPAN)

    @property
    def seconds(self) -> dict[str, Any]:
        return {state: self._column(column) for column, state in enumerate(STATES, DURATIONS)}

    @property
    def kwh(self) -> dict[str, Any]:
        power = powers_kw(self.instance.scenario)
        return {state: _kwh(power[state], seconds) for state, seconds in self.seconds.items()}

    @property
    def bay(self) -> np.ndarray:
        return self._by_container("bay") + 1

    @property
    def crane(self) -> np.ndarray:
        return self._by_container("crane") + 1

    @property
    def vehicle(self) -> np.ndarray:
        return self._by_container("vehicle") + 1

    @property
    def handover_s(self) -> np.ndarray:
        return self._by_container("handover_s")

    def __repr__(self) -> str:
        return f"<account of {np.size(self.total_kwh):,} plans for {self.instance!r}>"

    def _rows(self, rows: np.ndarray) -> "Accounts":
        """The account of these plans, as a batch even if this one is of a single plan."""
        totals = np.atleast_2d(self._totals)[rows]
        return Accounts(self.instance, totals, lambda: [self._plans[row] for row in rows])

    def _column(self, column: int) -> Any:
        """A copy, so that an objective which works in place changes nothing here."""
        return self._totals.take(column, axis=-1)

    @cached_property
    def _plans(self) -> Sequence[Plan]:
        return self._make_plans()

    def _by_container(self, field: str) -> np.ndarray:
        rows = self._totals.shape[:-1]
        values = np.array([getattr(plan, field) for plan in self._plans])
        return values.reshape(*rows, len(self.instance.containers))


def _kwh(power_kw: float, seconds: Any) -> Any:
    if power_kw:
        return power_kw * seconds / SECONDS_PER_HOUR
    # A plan that breaks a rule has infinite times, and zero times those is not a number.
    kwh = np.where(np.isinf(seconds), np.inf, 0.0)
    return kwh[()]  # For a single plan, this gives a number and not an array.
