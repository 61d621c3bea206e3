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
from qcigv_lib.solving.problem import as_positions
from qcigv_lib.solving.request import name_of, with_options
from qcigv_lib.support.errors import InputError

# Never raised as an InputError, since SciPy replaces the message of any ValueError.
_ONE_WORKER = "the problem cannot go to another thread or process, where it would escape the budget: use one worker"


def own_loop(optimiser: Callable[..., object]) -> Callable[..., None]:
    """Wrap an optimiser that runs its own loop, so that `solve` and `compare` accept it as an algorithm.

    `optimiser` is called as `optimiser(problem, seed)`, and is stopped when the budget is spent. `problem` is called
    like a `Problem`, and has its `lower`, `upper` and `evaluations`. The run's result is the best position that was
    evaluated. Every `population` evaluations count as one iteration.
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

    def __call__(self, positions: ArrayLike) -> Any:
        search = self._search
        given = as_positions(positions, self._search.dimensions)
        if threading.get_ident() != self._thread:
            raise RuntimeError(_ONE_WORKER)
        rows = np.array(given, float, order="C", ndmin=2)
        values = np.empty(len(rows))
        done = 0
        while done < len(rows) and not self._spent:
            part = slice(done, done + search.population - search.evaluations % search.population)
            try:
                values[part] = search.evaluate(rows[part])
                done = part.stop
                self._spent = search.evaluations % search.population == 0 and next(self._iterations, None) is None
            except _BudgetSpentError:
                self._spent = True
        if self._spent:
            raise _Stop
        return float(values[0]) if given.ndim == 1 else values

    def __deepcopy__(self, memo: object) -> "_Budgeted":
        """Some optimisers copy their objective, and must still spend the one budget."""
        return self

    def __reduce__(self) -> Any:
        raise pickle.PicklingError(_ONE_WORKER)
