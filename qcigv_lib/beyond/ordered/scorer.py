"""From a user's arrays to the compiled account of orders, and back."""

from collections.abc import Iterable, Iterator, Mapping, Set, ValuesView
from typing import Any

import numpy as np

from qcigv_lib.beyond.ordered.arguments import NAMES, OrderReader
from qcigv_lib.beyond.ordered.earliest import LINES, new_ledger, score_rows
from qcigv_lib.beyond.ordered.stack_search import new_stacking
from qcigv_lib.paper.decoder.account import ENERGY, TOTALS, Accounts
from qcigv_lib.paper.decoder.arrays import TICKS_PER_S, Load, Times
from qcigv_lib.paper.decoder.plan import Plan
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.support.errors import InputError
from qcigv_lib.support.jit import bound

# Every number of a plan fits, within the limits of `Instance`. A small copy is a quick one.
COMPACT = np.int16
# These can list an order, but NumPy takes each for a single value.
NOT_ARRAYS = (Iterator, Mapping, Set, ValuesView)


class OrderScorer:
    """Scores plans of one instance that are given as bays, cranes, vehicles and an order."""

    def __init__(self, instance: Instance, load: Load, times: Times) -> None:
        self.instance = instance
        self._reader = OrderReader(instance)
        self._ledger = new_ledger(load, instance.cranes, instance.vehicles)
        fixed = (load, times, self._ledger, new_stacking(load))
        line = np.zeros(1, np.int64)
        plans = np.zeros((1, LINES, 1), COMPACT)
        totals = np.zeros((1, TOTALS))
        self._score_rows = bound(score_rows, fixed, examples=(line, line, line, line, plans, totals))

    def account(self, bay: Any, crane: Any, vehicle: Any, order: Any) -> tuple[Accounts, int]:
        """The account, and the number of plans in it."""
        if not isinstance(order, np.ndarray) and isinstance(order, NOT_ARRAYS):
            order = list(order)
        arguments = bay, crane, vehicle, order
        lines = list(map(self._reader.whole_numbers, NAMES, arguments))
        rows = _count_rows(lines)
        if rows is None:
            plans, totals = self._score(lines, 1, arguments)
            totals = totals[0]
        else:
            plans, totals = self._score(lines, rows, arguments)
        account = Accounts(self.instance, totals, lambda: [self._with_times(plan) for plan in plans])
        return account, len(plans)

    def _score(self, lines: list[np.ndarray], rows: int, arguments: Iterable[Any]) -> tuple[np.ndarray, np.ndarray]:
        """A copy of the plans, which the user cannot change afterwards, and their totals."""
        bay, crane, vehicle, order = lines
        plans = np.empty((rows, LINES, self._reader.size), COMPACT)
        totals = np.empty((rows, TOTALS))
        done = self._score_rows(bay.ravel(), crane.ravel(), vehicle.ravel(), order.ravel(), plans, totals)
        if done < rows:
            self._reader.refuse(arguments, done)
        return plans, totals

    def _with_times(self, plan: np.ndarray) -> Plan:
        """The plan with its handover times. Few searches ask for them, so they are found by scoring it again."""
        bay, crane, vehicle, order = (line.astype(np.int64) for line in plan)
        lines = [bay + 1, crane + 1, vehicle + 1, order]
        _, totals = self._score(lines, 1, lines)
        handover_s = self._ledger.handover / TICKS_PER_S
        if totals[0, ENERGY] == np.inf:
            handover_s[:] = np.inf
        return Plan(bay, crane, vehicle, handover_s)


def _count_rows(lines: list[np.ndarray]) -> int | None:
    """How many plans there are, or None if no argument has rows. An argument with one row is shared by all plans."""
    rows = None
    for line in lines:
        if line.ndim == 1:
            continue
        if rows is None or rows == 1:
            rows = len(line)
        elif len(line) not in (1, rows):
            shapes = ", ".join(f"{name} {each.shape}" for name, each in zip(NAMES, lines, strict=True))
            raise InputError(f"each argument must have one row, or as many as the others, got the shapes {shapes}")
    return rows
