"""An instance's times as checked tables. They all come from its four methods, which a subclass may override."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from qcigv_lib.paper.model.instance import DEFAULT_METHODS, TIME_METHODS, Container, Instance
from qcigv_lib.paper.model.scenario import SHORTEST_LIFT_S, Scenario, Vessel
from qcigv_lib.support.errors import InputError
from qcigv_lib.support.validate import require_number

# So many containers are asked for their times a second time, which shows up a method that draws random numbers.
ASKED_TWICE = 8


class TimeTables(NamedTuple):
    """Seconds, with a row for each container. `loaded` and `empty` have a column for each bay, bay 1 first."""

    handling: np.ndarray
    loaded: np.ndarray
    empty: np.ndarray
    first_empty: np.ndarray


@dataclass(frozen=True, repr=False, eq=False)
class TabulatedInstance(Instance):
    """An instance that reads its times from `tables`, and so needs none of the code that first gave them."""

    tables: TimeTables

    def __post_init__(self) -> None:
        super().__post_init__()
        tables = TimeTables(*(np.array(table, dtype=float) for table in self.tables))
        for name, table, shape in zip(TimeTables._fields, tables, _shapes(self), strict=True):
            if table.shape != shape:
                raise InputError(f"the table of {name}_s has the shape {table.shape}, and this instance needs {shape}")
            table.flags.writeable = False
        _require_usable(self, tables)
        object.__setattr__(self, "tables", tables)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, TabulatedInstance):
            return NotImplemented
        return Instance.__eq__(self, other) is True and all(map(np.array_equal, self.tables, other.tables))

    __hash__ = Instance.__hash__

    def handling_s(self, box: Container) -> float:
        return self.tables.handling.item(self._rows[box.id])

    def loaded_s(self, box: Container, bay: int) -> float:
        return _at_bay(self.tables.loaded, self._rows[box.id], bay)

    def empty_s(self, bay: float, box: Container) -> float:
        return _at_bay(self.tables.empty, self._rows[box.id], bay)

    def first_empty_s(self, box: Container) -> float:
        return self.tables.first_empty.item(self._rows[box.id])

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {box.id: row for row, box in enumerate(self.containers)}


def _at_bay(table: np.ndarray, row: int, bay: float) -> float:
    """A place between two bays gets a time between theirs, and one beyond the ship that of the nearest bay."""
    bays = table.shape[1]
    if 1 <= bay <= bays and bay == int(bay):
        return table.item(row, int(bay) - 1)
    return float(np.interp(bay, np.arange(1, bays + 1), table[row]))


def has_own_times(instance: Instance) -> bool:
    """Whether anything that the default times rest on has been replaced. That includes `is_heavy`."""
    if type(instance.scenario.vessel) is not Vessel:
        return True
    for name, default in DEFAULT_METHODS.items():
        method = getattr(instance, name)
        if getattr(method, "__func__", None) is not default:
            return True
    return False


def time_tables(instance: Instance) -> TimeTables:
    """All the times of `instance`, checked. They are asked for anew, since a user's method may read a variable."""
    if type(instance) is TabulatedInstance:
        return instance.tables
    is_own = has_own_times(instance)
    tables = None if is_own else _ask_class_by_class(instance)
    if tables is None:
        tables = _ask_one_by_one(instance, instance.containers)
    _require_usable(instance, tables)
    if is_own:
        _require_repeatable(instance, tables)
    return tables


def with_times(
    scenario: Scenario, containers: Sequence[Container], cranes: int, vehicles: int, tables: TimeTables
) -> Instance:
    """An instance whose four methods read `tables`. Its weight classes are those of `containers`."""
    return TabulatedInstance(scenario, containers, cranes, vehicles, tables)


def with_checked_times(instance: Instance) -> Instance:
    """An instance with the same times and weight classes, and none of a user's code.

    Its times have been checked and cannot change, so it can also be the key of a cache.
    """
    if type(instance) is TabulatedInstance:
        return instance
    is_own = has_own_times(instance)
    if type(instance) is Instance and not is_own:
        return instance
    containers = [plain_container(instance, box) for box in instance.containers]
    parts = instance.scenario, containers, instance.cranes, instance.vehicles
    if is_own:
        return with_times(*parts, time_tables(instance))
    return Instance(*parts)


def with_times_as_now(instance: Instance) -> Instance:
    """An equal instance of the same class, whose times no longer follow any variable that its methods read."""
    if type(instance) is TabulatedInstance or not has_own_times(instance):
        return instance
    checked = with_checked_times(instance)
    kept = copy.copy(instance)
    vars(kept).update({name: getattr(checked, name) for name in TIME_METHODS})
    vars(kept)["is_heavy"] = partial(_is_heavy_in, checked)
    return kept


def _is_heavy_in(instance: Instance, box: Container) -> bool:
    return instance.is_heavy(instance.by_id.get(box.id, box))


def name_of_longest(instance: Instance, tables: TimeTables) -> str:
    """Such as "loaded_s of container C007 and bay 3, with 1e+06 s"."""
    by_name = tables._asdict()
    name = max(by_name, key=lambda name: by_name[name].max())
    table = by_name[name]
    place, call = _first_cell(instance, name, table == table.max())
    return f"{call}, with {table[place]:g} s"


def plain_container(instance: Instance, box: Container) -> Container:
    """A `Container` of no subclass, in the weight class that this instance gives `box`."""
    heavy = bool(instance.is_heavy(box))
    plain = box if type(box) is Container else Container(box.id, box.weight_t, box.x_m, box.y_m, box.heavy)
    if plain.is_heavy(instance.scenario.vessel.heavy_from_t) == heavy:
        return plain
    return replace(plain, heavy=heavy)


def _shapes(instance: Instance) -> tuple[tuple[int, ...], ...]:
    """The shape of each of the `TimeTables`."""
    size = len(instance.containers)
    bays = instance.scenario.vessel.bays
    return (size,), (size, bays), (size, bays), (size,)


class _WeightClass(NamedTuple):
    """Stands in for all the containers of one class, with a column of numbers where a container has one number."""

    weight_t: np.ndarray
    x_m: np.ndarray
    y_m: np.ndarray
    is_heavy: Callable[[float], bool]


def _ask_class_by_class(instance: Instance) -> TimeTables | None:
    """The default methods are plain arithmetic, so one call on arrays gives the times of a whole weight class.

    Returns None if they have been edited into something that works only on single numbers.
    """
    boxes = instance.containers
    numbers = np.array([(box.weight_t, box.x_m, box.y_m) for box in boxes], dtype=float)
    heavy = np.array([instance.is_heavy(box) for box in boxes])
    bays: Any = np.arange(1, instance.scenario.vessel.bays + 1)
    tables = TimeTables(*map(np.empty, _shapes(instance)))
    for is_heavy in np.unique(heavy).tolist():
        rows = np.flatnonzero(heavy == is_heavy)
        weight_t, x_m, y_m = np.hsplit(numbers[rows], 3)
        group: Any = _WeightClass(weight_t, x_m, y_m, lambda _, answer=is_heavy: answer)  # type: ignore[misc]
        try:
            tables.handling[rows, None] = instance.handling_s(group)
            tables.loaded[rows] = instance.loaded_s(group, bays)
            tables.empty[rows] = instance.empty_s(bays, group)
            tables.first_empty[rows, None] = instance.first_empty_s(group)
        except (AttributeError, LookupError, TypeError, ValueError):
            return None

    # An edited method might accept arrays and yet mean something else by them.
    last = _ask_one_by_one(instance, boxes[-1:])
    agrees = all(np.array_equal(table[-1:], row) for table, row in zip(tables, last, strict=True))
    return tables if agrees else None


def _ask_one_by_one(instance: Instance, boxes: Sequence[Container]) -> TimeTables:
    """The times of `boxes`, from one call for each container and bay."""
    bays = range(1, instance.scenario.vessel.bays + 1)
    handling = [_ask(instance, "handling_s", box) for box in boxes]
    loaded = [[_ask(instance, "loaded_s", box, bay) for bay in bays] for box in boxes]
    empty = [[_ask(instance, "empty_s", bay, box) for bay in bays] for box in boxes]
    first_empty = [_ask(instance, "first_empty_s", box) for box in boxes]
    return TimeTables(
        handling=np.array(handling, dtype=float),
        loaded=np.array(loaded, dtype=float),
        empty=np.array(empty, dtype=float),
        first_empty=np.array(first_empty, dtype=float),
    )


def _ask(instance: Instance, method: str, *arguments: Any) -> float:
    """One time, from the method of this name."""
    try:
        seconds = getattr(instance, method)(*arguments)
    except Exception as error:
        # The traceback into the user's method is what they need, so it stays.
        error.add_note(f"qcigv was asking for {_call(method, *arguments)}.{_midships_hint(instance, method)}")
        raise
    if type(seconds) in (float, np.float64, int):  # The usual kinds, which are checked as a table.
        return seconds
    if np.ma.is_masked(seconds):
        raise InputError(f"{_call(method, *arguments)} is masked, which means that the time is missing")
    if isinstance(seconds, np.ndarray) and seconds.ndim == 0:  # As np.where and SciPy's interpolators return.
        seconds = seconds[()]
    if isinstance(seconds, Decimal):
        seconds = float(seconds)
    require_number(_call(method, *arguments), seconds, least=0)
    return float(seconds)


def _call(method: str, *arguments: Any) -> str:
    """Such as "loaded_s of container C007 and bay 3"."""
    box = next(each for each in arguments if isinstance(each, Container))
    bays = "".join(f" and bay {each}" for each in arguments if each is not box)
    return f"{method} of container {box.id}{bays}"


def _midships_hint(instance: Instance, method: str) -> str:
    scenario = instance.scenario
    if method != "first_empty_s" or not scenario.accounting.first_empty_leg or scenario.vessel.bays % 2:
        return ""
    return (
        f" By default that is empty_s from midships, which is bay {(scenario.vessel.bays + 1) / 2}. "
        "If your empty_s knows whole bays only, override first_empty_s too."
    )


def _first_cell(instance: Instance, name: str, marked: np.ndarray) -> tuple[tuple[int, ...], str]:
    """The first marked place in the table `name`, and the call that filled it."""
    row, *columns = np.argwhere(marked)[0].tolist()
    bays = [column + 1 for column in columns]
    call = _call(f"{name}_s", instance.containers[row], *bays)
    return (row, *columns), call


def _require_usable(instance: Instance, tables: TimeTables) -> None:
    for name, table in tables._asdict().items():
        usable = (table >= 0) & (table < np.inf)
        if not usable.all():
            place, call = _first_cell(instance, name, ~usable)
            raise InputError(f"{call} must be a finite number of seconds, zero or more, got {table[place]:g}")
    too_short = tables.handling < SHORTEST_LIFT_S
    if too_short.any():
        place, call = _first_cell(instance, "handling", too_short)
        raise InputError(
            f"{call} must be at least {SHORTEST_LIFT_S:g} s, got {tables.handling[place]:g}; "
            "with a shorter lift, a schedule's times could not show which container a crane took first"
        )


def _require_repeatable(instance: Instance, tables: TimeTables) -> None:
    again = _ask_one_by_one(instance, instance.containers[:ASKED_TWICE])
    for name, table, second in zip(TimeTables._fields, tables, again, strict=True):
        differs = table[:ASKED_TWICE] != second
        if differs.any():
            place, call = _first_cell(instance, name, differs)
            raise InputError(
                f"{call} gave {table[place]:g} s and then {second[place]:g} s, and must give the same time whenever "
                "it is asked; for times that vary at random, use the noise of simulate or replay"
            )
