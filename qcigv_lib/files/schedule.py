"""Schedule files, which may have been through a spreadsheet."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import astuple, fields
from decimal import Decimal, InvalidOperation

from qcigv_lib.files.formats.cells import is_iso_number, simplified, text
from qcigv_lib.files.table.alignment import require_aligned
from qcigv_lib.files.table.columns import Read, Table, plural, read_table, rows_named
from qcigv_lib.files.table.decimals import read_numbers
from qcigv_lib.files.table.headings import CONTAINER_HEADINGS, Fields
from qcigv_lib.files.table.rows import keep_records
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.paper.model.schedule import Schedule, Task
from qcigv_lib.support.csv_out import csv_text
from qcigv_lib.support.disk import PathLike, located, write_file
from qcigv_lib.support.errors import InputError

Spellings = Mapping[Decimal | str, list[str]]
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
) -> Read[Task]:
    """Read a schedule for the containers of `instance` from the file `path`, and return it as a tuple of `Task`.

    `columns`, `sheet`, `encoding` and `decimal` are as in `read_loadlist`, and so is the tuple's `summary`. Use
    `check` to find out whether the schedule is feasible.
    """
    spellings = defaultdict(list)
    for name in instance.by_id:
        spellings[_respelled(name)].append(name)
    try:
        table = read_table(path, Fields(SYNONYMS, COUNTS + TIMES, dict(columns or {})), sheet, encoding)
        for key in COUNTS + TIMES:
            table.choose(key)
        keep_records(table, "loaded_s", instance.by_id)
        _settle_hidden_rows(table, spellings)
        table.require_values(table.columns)
        require_aligned(table)
        numbers = read_numbers(table, dict.fromkeys(COUNTS, ()) | dict.fromkeys(TIMES, ("s",)), decimal)
    except InputError as error:
        raise InputError(_with_schedule_flags(str(error))) from None
    tasks = []
    first_rows = dict[str, int]()
    for index, (number, row) in enumerate(table.rows):
        with located(table.at(number, "container")):
            name = _match(text(row["container"]), instance, spellings)
        if first_rows.setdefault(name, number) != number:
            table.warn(f"row {number}: the id {name!r} repeats row {first_rows[name]}")
        values = {key: column[index] for key, column in numbers.items()}
        for key in COUNTS:
            if not values[key].is_integer():
                raise InputError(f"{table.at(number, key)}: {text(row[key])!r} is not a whole number")
        bay, stack, tier, crane, vehicle = (int(values[key]) for key in COUNTS)
        with located(table.at(number)):
            tasks.append(Task(name, bay, stack, tier, crane, vehicle, values["handover_s"], values["loaded_s"]))
    found = f"{len(tasks):,} {plural('task', len(tasks))}"
    return table.finished(tasks, found, dict.fromkeys(TIMES, " in s"), "--schedule-encoding")


def write_schedule(path: PathLike, schedule: Schedule) -> None:
    """Write `schedule` as CSV to `path`, replacing any file that is there."""
    write_file(path, schedule_csv(schedule))


def schedule_csv(schedule: Schedule) -> str:
    # Decimals keep all six places, and are not text.
    rows = [(*astuple(task)[:-2], *(Decimal(f"{getattr(task, key):.6f}") for key in TIMES)) for task in schedule]
    return csv_text([field.name for field in fields(Task)], rows)


def _with_schedule_flags(message: str) -> str:
    """The plain flags belong to the load list."""
    for flag in ("column", "sheet", "encoding", "decimal"):
        message = message.replace(f" --{flag} ", f" --schedule-{flag} ")
    return message


def _settle_hidden_rows(table: Table, spellings: Spellings) -> None:
    """A schedule needs every container, so a hidden row counts if it is the only one for its container."""
    names = {row.number: _respelled(text(row[table.columns["container"]])) for row in table.body}
    missing = spellings.keys() - {names[row.number] for row in table.body if not row.hidden}
    table.skip([row for row in table.body if row.hidden and names[row.number] not in missing], "hidden")
    if hidden := [row.number for row in table.body if row.hidden]:
        table.warn(f"read the hidden {rows_named(hidden)} too, since the load list has those containers")


def _respelled(name: str) -> Decimal | str:
    """Normalise an id, so that it still matches after a spreadsheet or a person has rewritten it."""
    name = name.removeprefix("'")
    try:
        number = Decimal(name)
    except InvalidOperation:
        return simplified(name) if is_iso_number(name) else " ".join(name.split())
    return number if number.is_finite() else name


def _match(written: str, instance: Instance, spellings: Spellings) -> str:
    """The load list's id, after any text mark is taken off or any leading zeros are put back."""
    if not written:
        raise InputError("the id is blank")
    for name in (written.removeprefix("'"), written):
        if name in instance.by_id:
            return name
    alike = spellings.get(_respelled(written), [])
    if len(alike) == 1:
        return alike[0]
    if alike:
        raise InputError(f"{written!r} could be {' or '.join(map(repr, alike))}; store the ids as text")
    raise InputError(f"{written!r} is not in the load list")
