"""Lets an optimiser that runs its own loop take part in `solve` and `compare`."""

import pickle
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from qcigv_lib.paper.algorithms.search import Search, _BudgetSpentError
from qcigv_lib.paper.decoder.account import Accounts
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.solving.problem import as_positions
from qcigv_lib.solving.request import name_of, takes, with_options
from qcigv_lib.solving.ship_search import ShipSearch
from qcigv_lib.support.errors import InputError

# Never raised as an InputError, since SciPy replaces the message of any ValueError.
_ONE_WORKER = "the problem cannot go to another thread or process, where it would escape the budget: use one worker"


def own_loop(optimiser: Callable[..., object]) -> Callable[..., None]:
    """Wrap an optimiser that runs its own loop, so that `solve` and `compare` accept it as an algorithm.

    `optimiser` is called as `optimiser(problem, seed)`, and is stopped when the budget is spent. `problem` is called
    like a `Problem`, and has its `instance`, `lower`, `upper`, `evaluations`, `account` and `account_of_orders`. Every
    plan that is scored in one of those three ways counts as an evaluation, and is judged by the run's objective and
    makespan limit. The run's result is the best of them, with the very times that were scored. Every `population`
    evaluations count as one iteration.
    """
    if not callable(optimiser):
        raise InputError(f"own_loop takes a function of a problem and a seed, got {optimiser!r}")
    return _OwnLoop(optimiser)


def is_own_loop(algorithm: object) -> bool:
    return isinstance(algorithm, _OwnLoop)


class _Stop(BaseException):
    """Passes through an optimiser that catches its objective's errors."""


class _OwnLoop:
    def __init__(self, optimiser: Callable[..., object]) -> None:
        self.optimiser = optimiser
        self.__name__ = name_of(optimiser)

    def __call__(self, search: Search, **options: Any) -> None:
        if not takes(self.optimiser, "time_limit"):
            options.pop("time_limit", None)
        if "start" in options and not takes(self.optimiser, "start"):
            raise InputError(f"{self.__name__} cannot begin from a start: give it a parameter start")
        optimiser = with_options(self.optimiser, options, self.__name__, ("problem", "seed"))
        # Some libraries take a seed of 0 for "use the clock".
        seed = int(search.rng.integers(1, 2**31))
        # Linear algebra rounds differently on another number of threads.
        with threadpool_limits(1), suppress(_Stop):
            optimiser(_Budgeted(search), seed)


class _Budgeted:
    def __init__(self, search: Search) -> None:
        self.lower = search.lower.copy()
        self.upper = search.upper.copy()
        self._search = search
        self._iterations = search.iterations()
        self._spent = False
        self._thread = threading.get_ident()

    @property
    def evaluations(self) -> int:
        return self._search.evaluations

    @property
    def instance(self) -> Instance:
        return self._ship._problem.instance

    def __call__(self, positions: ArrayLike) -> Any:
        given = as_positions(positions, self._search.dimensions)
        rows = np.array(given, float, order="C", ndmin=2)
        values = np.empty(len(rows))

        def evaluate(part: slice) -> None:
            values[part] = self._search.evaluate(rows[part])

        self._spend(len(rows), evaluate)
        return float(values[0]) if given.ndim == 1 else values

    def account(self, positions: ArrayLike) -> Accounts:
        return self._counted(self._ship._problem.account(positions))

    def account_of_orders(self, bay: ArrayLike, crane: ArrayLike, vehicle: ArrayLike, order: Any) -> Accounts:
        return self._counted(self._ship._problem.account_of_orders(bay, crane, vehicle, order))

    @property
    def _ship(self) -> ShipSearch:
        if not isinstance(self._search, ShipSearch):
            raise InputError("this search has no ship, and so no plans; run the optimiser with solve or compare")
        return self._search

    def _counted(self, account: Accounts) -> Accounts:
        search = self._ship
        values = search._values_of(account)
        self._spend(len(values), lambda part: search._take(values[part], account, part.start))
        return account

    def _spend(self, count: int, evaluate: Callable[[slice], None]) -> None:
        """Have `count` plans evaluated in parts that end with the iterations, and stop the optimiser if need be."""
        if threading.get_ident() != self._thread:
            raise RuntimeError(_ONE_WORKER)
        search = self._search
        done = 0
        while done < count and not self._spent:
            part = slice(done, done + search.population - search.evaluations % search.population)
            try:
                evaluate(part)
                done = part.stop
                self._spent = search.evaluations % search.population == 0 and next(self._iterations, None) is None
            except _BudgetSpentError:
                self._spent = True
        if self._spent:
            raise _Stop

    def __deepcopy__(self, memo: object) -> "_Budgeted":
        """Some optimisers copy their objective, and must still spend the one budget."""
        return self

    def __reduce__(self) -> Any:
        raise pickle.PicklingError(_ONE_WORKER)
