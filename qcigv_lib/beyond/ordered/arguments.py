"""Reading a user's bays, cranes, vehicles and order, with errors that name the container."""

from collections.abc import Iterable
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.support.errors import InputError
from qcigv_lib.support.jit import lean_jit

NAMES = ("bay", "crane", "vehicle", "order")
# Out of range for each of the four arguments, so it stands for any value that is not a whole number.
UNUSABLE = -1
LARGEST_WHOLE = 2.0**53


class OrderReader:
    """Has a strict way to read one plan, and a quick way to read rows whose values compiled code will check."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.size = len(instance.containers)
        self._most = {
            "bay": instance.scenario.vessel.bays,
            "crane": instance.cranes,
            "vehicle": instance.vehicles,
        }
        # An order may name a container by its index or by its id.
        self._indices: dict[Any, int] = {}
        for box, name in enumerate(instance.by_id):
            self._indices[box] = box
            self._indices[name] = box
        # Looking a value up here finds the whole number that it equals, whatever its type.
        largest = max(self._most.values())
        self._numbers: dict[Any, int] = {number: number for number in range(1, largest + 1)}

    def one_plan(self, bay: ArrayLike, crane: ArrayLike, vehicle: ArrayLike, order: Iterable[Any]) -> list[np.ndarray]:
        """Each container's bay, crane and vehicle, counting from 0, and its place in the order."""
        return [
            self._from_zero("bay", bay),
            self._from_zero("crane", crane),
            self._from_zero("vehicle", vehicle),
            self._places_in(order),
        ]

    def whole_numbers(self, name: str, given: Any) -> np.ndarray:
        """The argument `name` as 64-bit integers, in one row or in a matrix of rows."""
        try:
            numbers = np.asarray(given)
        except ValueError:
            raise InputError(f"{self._wanted_shape(name)}, got rows of unequal length") from None
        if numbers.ndim not in (1, 2) or numbers.shape[-1] != self.size:
            if numbers.ndim < 2:
                self._refuse_row(name, given)
            raise InputError(f"{self._wanted_shape(name)}, got the shape {numbers.shape}")
        if numbers.dtype.kind in "iu":
            return numbers.astype(np.int64, copy=False)
        if numbers.dtype.kind == "f":
            whole = np.empty(numbers.shape, np.int64)
            _keep_whole(numbers.astype(float, copy=False).ravel(), whole.ravel())
            return whole
        # Not from `numbers`, in which a list of both ids and indices has become all text.
        values = np.asarray(given, dtype=object).ravel().tolist()
        known = self._indices if name == "order" else self._numbers
        try:
            found = [known.get(value, UNUSABLE) for value in values]
        except TypeError:
            raise InputError(f"{self._wanted_shape(name)}, got {given!r:.60}") from None
        return np.array(found, np.int64).reshape(numbers.shape)

    def refuse(self, arguments: Iterable[Any], row: int) -> NoReturn:
        """Raise the error for the first argument that is malformed in this row."""
        for name, given in zip(NAMES, arguments, strict=True):
            values = np.asarray(given, dtype=object)
            place = ""
            if values.ndim != 1:
                values = values[row % len(values)]  # A single row is shared by all plans.
                place = f"in the row with index {row}, "
            try:
                self._refuse_row(name, values)
            except InputError as error:
                raise InputError(f"{place}{error}") from None
        raise RuntimeError(f"a fault in qcigv: the row with index {row} was refused for no reason")

    def _wanted_shape(self, name: str) -> str:
        return f"{name} must have one value for each of the {self.size} containers, or a row of them for each plan"

    def _refuse_row(self, name: str, given: Any) -> None:
        """Raise the error that says what is wrong with one row of the argument `name`, if anything is."""
        if name == "order":
            self._places_in(given)
        else:
            self._from_zero(name, given)

    def _from_zero(self, name: str, numbers: ArrayLike) -> np.ndarray:
        """Each container's bay, crane or vehicle, checked and then counted from 0."""
        given = np.asarray(numbers, dtype=object)
        most = self._most[name]
        if given.shape != (self.size,):
            raise InputError(
                f"{name} must have one number for each of the {self.size} containers, got the shape {given.shape}"
            )
        for box, number in zip(self.instance.containers, given, strict=True):
            if not _is_among(number, range(1, most + 1)):
                raise InputError(f"the {name} of {box.id} must be a whole number from 1 to {most}, got {number!r}")
        return given.astype(np.int64) - 1

    def _places_in(self, order: Iterable[Any]) -> np.ndarray:
        """Each container's place in the order, which must list each once."""
        wanted = f"order must list each container once, by its id or by its index from 0 to {self.size - 1}"
        places = np.full(self.size, np.nan)
        try:
            for place, key in enumerate(order):
                if key not in self._indices:
                    raise InputError(f"{wanted}, and {key} is neither")
                box = self._indices[key]
                if not np.isnan(places[box]):
                    raise InputError(f"{wanted}, and {key} is repeated")
                places[box] = place
        except TypeError:
            raise InputError(f"{wanted}, got {order!r:.60}") from None
        unlisted = np.isnan(places)
        if unlisted.any():
            missing = self.instance.containers[unlisted.argmax()]
            raise InputError(f"{wanted}, and {missing.id} is missing")
        return places


def _is_among(number: Any, allowed: range) -> bool:
    try:
        return not np.ndim(number) and number in allowed
    except TypeError:  # pandas' missing value is neither equal nor unequal to a number.
        return False


@lean_jit
def _keep_whole(numbers: np.ndarray, whole: np.ndarray) -> None:
    """Copy the whole numbers into `whole`, with UNUSABLE in place of any other."""
    for place in range(len(numbers)):
        number = numbers[place]
        is_whole = abs(number) < LARGEST_WHOLE and number == np.floor(number)
        whole[place] = int(number) if is_whole else UNUSABLE
