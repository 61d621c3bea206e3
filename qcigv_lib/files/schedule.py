"""Schedule files, which may have been through a spreadsheet."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import astuple, fields
from decimal import Decimal, InvalidOperation

from qcigv_lib.errors import InputError
from qcigv_lib.files.csv_out import csv_text
from qcigv_lib.files.disk import PathLike, located, write_file
from qcigv_lib.files.numbers import read_numbers
from qcigv_lib.files.table import CONTAINER_HEADINGS, read_table, text
from qcigv_lib.model.instance import Instance
from qcigv_lib.model.schedule import Schedule, Task

COUNTS = ("bay", "stack", "tier", "crane", "vehicle")
TIMES = ("handover_s", "loaded_s")
SYNONYMS = {
    "container": CONTAINER_HEADINGS,
    "bay": ("bay(no)?",),
    "stack": ("stack(no)?",),
    "tier": ("(tier|layer)(no)?",),
    "crane": ("((quay)?crane|qc)(no)?",),
    "vehicle": ("(vehicle|igv|agv)(no)?",),
    "handover_s": ("handover(time)?(s|sec|seconds)?",),
    "loaded_s": ("loaded(time)?(s|sec|seconds)?",),
}


def read_schedule(
    path: PathLike,
    instance: Instance,
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> tuple[Task, ...]:
    """Read a schedule for the instance's containers. Whether it is feasible is for `check` to say."""
    try:
        table = read_table(path, SYNONYMS, SYNONYMS, columns, sheet, encoding)
        numbers = read_numbers(table, COUNTS + TIMES, decimal)
    except InputError as error:
        raise InputError(_with_schedule_flags(str(error))) from None
    by_number = defaultdict(list)
    for name in instance.by_id:
        by_number[_as_number(name)].append(name)
    tasks, first_rows = [], dict[str, int]()
    for index, (number, row) in enumerate(table.rows):
        with located(table.at(number, "container")):
            name = _match(text(row["container"]), instance, by_number)
        if first_rows.setdefault(name, number) != number:
            table.warn(f"row {number}: the id {name!r} repeats row {first_rows[name]}")
        values = {key: column[index] for key, column in numbers.items()}
        for key in COUNTS:
            if not values[key].is_integer():
                raise InputError(f"{table.at(number, key)}: {text(row[key])!r} is not a whole number")
        bay, stack, tier, crane, vehicle = (int(values[key]) for key in COUNTS)
        with located(table.at(number)):
            tasks.append(Task(name, bay, stack, tier, crane, vehicle, values["handover_s"], values["loaded_s"]))
    return tuple(tasks)


def write_schedule(path: PathLike, schedule: Schedule) -> None:
    # Decimals keep all six places, and are not text.
    rows = [(*astuple(task)[:-2], *(Decimal(f"{getattr(task, key):.6f}") for key in TIMES)) for task in schedule]
    write_file(path, csv_text([field.name for field in fields(Task)], rows))


def _with_schedule_flags(message: str) -> str:
    """The plain flags belong to the load list."""
    for flag in ("column", "sheet", "encoding", "decimal"):
        message = message.replace(f" --{flag} ", f" --schedule-{flag} ")
    return message


def _as_number(name: str) -> Decimal | None:
    try:
        number = Decimal(name)
    except InvalidOperation:
        return None
    return number if number.is_finite() else None


def _match(written: str, instance: Instance, by_number: Mapping[Decimal | None, list[str]]) -> str:
    """The load list's id, after any text mark is taken off or any leading zeros are put back."""
    if not written:
        raise InputError("the id is blank")
    for name in (written.removeprefix("'"), written):
        if name in instance.by_id:
            return name
    number = _as_number(written)
    alike = by_number.get(number, []) if number is not None else []
    if len(alike) == 1:
        return alike[0]
    if alike:
        raise InputError(f"{written!r} could be {' or '.join(map(repr, alike))}; store the ids as text")
    raise InputError(f"{written!r} is not in the load list")
