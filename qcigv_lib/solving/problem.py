"""The paper's objective as a plain function, for optimisers from other libraries."""

import warnings
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qcigv_lib.paper.decoder.account import Accounts
from qcigv_lib.paper.decoder.objective import Decoder
from qcigv_lib.paper.model.checker import check
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.paper.model.schedule import Schedule
from qcigv_lib.support.errors import InputError, InputWarning

COLUMNS = "SciPy passes columns under vectorized=True, so give it `lambda columns: problem(columns.T)`"


class Problem:
    """The paper's objective for `instance` as a plain function, for use with any optimiser.

    Call it on a position, which has one number for each container, to get the energy in kWh of the plan that it
    decodes to. A matrix with a position in each row gives an array. Numbers are clipped to the bounds `lower` and
    `upper`. `evaluations` counts the positions and plans that this copy has evaluated.
    """

    def __init__(self, instance: Instance) -> None:
        if not isinstance(instance, Instance):
            raise InputError(f"Problem takes an Instance, got {type(instance).__name__}")
        self.instance = instance
        self.evaluations = 0
        self._decoder = Decoder(instance)
        self.lower = self._decoder.lower.copy()
        self.upper = self._decoder.upper.copy()

    def __call__(self, positions: ArrayLike) -> Any:
        given = self._checked(positions)
        values = self._decoder(np.atleast_2d(given))
        self.evaluations += len(values)
        return float(values[0]) if given.ndim == 1 else values

    def account(self, positions: ArrayLike) -> Accounts:
        """Return the energy account of `positions`, which is one position or a matrix. Each counts as an evaluation.

        Like the result of `energy` it has `total_kwh`, `makespan_s`, and `kwh` and `seconds` by state. It also has
        each container's `bay`, `crane`, `vehicle` and `handover_s`, which are computed only when you use them.
        """
        given = self._checked(positions)
        self.evaluations += len(np.atleast_2d(given))
        return self._decoder.account(given)

    def account_of_orders(
        self, bay: ArrayLike, crane: ArrayLike, vehicle: ArrayLike, order: ArrayLike | Iterable[Any]
    ) -> Accounts:
        """Return what `account` returns, for plans that you lay out yourself. Each counts as an evaluation.

        The arguments are those of `schedule_from_orders`. `bay`, `crane` and `vehicle` have a number for each
        container, counting from 1, and `order` lists the containers in loading order, by index or by id. For many
        plans, give a row for each; an argument with only one row is shared by all. Arrays of integers are quickest.

        Every handover is as early as the orders allow. A plan that breaks a rule has infinite energy, makespan and
        times, and `schedule_from_orders` says why. It turns any other into a schedule that takes no more energy.
        A large bay with very few ways to stack it may be ruled out too, since the search for stacks is short.
        """
        account, plans = self._scorer.account(bay, crane, vehicle, order)
        self.evaluations += plans
        return account

    def schedule(self, position: ArrayLike) -> Schedule:
        """Return the checked schedule that `position` decodes to. This does not count as an evaluation."""
        given = self._checked(position)
        if given.ndim != 1:
            raise InputError(f"schedule takes one position, got shape {given.shape}")
        schedule = self._decoder.schedule(given)
        if broken := check(self.instance, schedule):
            raise RuntimeError(f"a fault in qcigv: the decoder made a schedule that breaks rules: {broken[:3]}")
        return schedule

    def __reduce__(self) -> tuple[Any, ...]:
        # The decoder and the scorer hold compiled code, so a copy builds its own.
        state = {key: value for key, value in vars(self).items() if key not in ("_decoder", "_scorer")}
        return type(self), (self.instance,), state

    def __repr__(self) -> str:
        return f"<Problem of {self.instance!r}, {self.evaluations:,} evaluations>"

    @cached_property
    def _scorer(self) -> Any:
        # Imported here, so that a run of the paper's algorithms loads nothing from beyond/.
        from qcigv_lib.beyond.ordered.scorer import OrderScorer

        return OrderScorer(self.instance, self._decoder.load, self._decoder.times)

    def _checked(self, positions: ArrayLike) -> np.ndarray:
        """The positions as an array, clipped to the bounds."""
        given = as_positions(positions, len(self.instance.containers))
        if not np.isfinite(given).all():
            place = np.argwhere(~np.isfinite(given))[0]
            raise InputError(f"a position must be finite, got {given[tuple(place)]} at index {place.tolist()}")
        return given.clip(self._decoder.lower, self._decoder.upper)


def as_positions(positions: ArrayLike, size: int) -> np.ndarray:
    """One position or rows of them, from what an optimiser passed."""
    wanted = f"a position is {size} numbers, one for each container, and several positions are rows"
    try:
        given = np.asarray(positions)
    except ValueError:
        raise InputError(f"{wanted}; got rows of unequal length") from None
    if given.dtype.kind not in "iuf":
        raise InputError(f"{wanted}; got values of type {given.dtype.name}")
    may_be_columns = given.ndim == 2 and len(given) == size
    # SciPy transposes its population, which shows in the order of the numbers in memory even if the shape fits.
    is_transposed = given.flags.f_contiguous and not given.flags.c_contiguous
    if may_be_columns and is_transposed:
        message = f"these positions look like columns, and are taken as rows. {COLUMNS}"
        warnings.warn(message, InputWarning, stacklevel=4)
    if given.ndim not in (1, 2) or given.shape[-1] != size:
        hint = f". {COLUMNS}" if may_be_columns else ""
        raise InputError(f"{wanted}; got shape {given.shape}{hint}")
    return given
