"""A table of runs as one file, which holds their instances too. docs/stored-runs.md has the format."""

import gzip
import io
import json
import re
import warnings
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import fields
from typing import Any, NamedTuple

import pandas as pd

from qcigv_lib.experiments.analysis.measure import objective_name
from qcigv_lib.experiments.running.job import OBJECTIVE, SEARCH_TIME, Job, Record
from qcigv_lib.experiments.running.records import COLUMNS, from_line, to_line, with_tuples
from qcigv_lib.experiments.snapshot.portable import Fingerprints
from qcigv_lib.experiments.store.catalogue import SECTIONS, Catalogue, StoredInstances
from qcigv_lib.experiments.store.lock import locked
from qcigv_lib.experiments.store.replacing import loses_notes, replace_runs
from qcigv_lib.files.formats.cells import unmarked
from qcigv_lib.paper.model.schedule import Task
from qcigv_lib.support.digest import digest
from qcigv_lib.support.disk import PathLike, as_path, located
from qcigv_lib.support.errors import InputError, InputWarning

FORMAT = 1
# A file of simulations is a CSV table with these columns, below a header that starts with the mark.
SIMULATED = ("energy_kwh", "standby_kwh", "makespan_s")
SIMULATION_KEY = "run_key"
_SIMULATIONS_MARK = "# {"


class Archive(NamedTuple):
    """`checksum` is that of the file as it was read. A file of simulations also has its `rows`, as CSV."""

    header: dict[str, Any]
    records: list[Record]
    checksum: str = ""
    rows: str = ""

    @property
    def is_altered(self) -> bool:
        """Files of release 1.3 and earlier have no checksum."""
        return self.header.get("checksum", self.checksum) != self.checksum


def write_runs(path: PathLike, runs: pd.DataFrame) -> None:
    """Save the table `runs` from `compare`, with any columns that you have added, to the file `path`.

    A name that ends in `.gz` is compressed. If the file already holds runs, columns or labels that this table lacks,
    it is first copied to the folder `replaced` beside it.
    """
    with located(f"{path}: not written"):
        if missing := [name for name in COLUMNS if name not in getattr(runs, "columns", ())]:
            raise InputError(f"a table of runs is needed, and this lacks {', '.join(missing)}")
        names = [name for name in runs.index.names if name is not None and name not in runs.columns]
        runs = runs.reset_index(names) if names else runs
        text, _ = archive_text(runs, {})
    with locked(as_path(path).parent):
        try:
            keep_copy = loses_notes(read_archive(path).records, text)
        except InputError:
            keep_copy = True
        replace_runs(as_path(path), text, keep_copy)


def read_runs(path: PathLike) -> pd.DataFrame:
    """Return the table of runs in the file `path`.

    The file may come from `write_runs`, `make` or the cache of `compare`, in this or any earlier release. For a file
    of simulations, the table is that of `Study.simulate`. A file that was altered after it was written opens with a
    warning.
    """
    archive = read_archive(path)
    with located(path):
        table = _simulations_table(archive) if archive.rows else to_table(archive)
    if archive.is_altered:
        message = f"{path}: its runs do not match its checksum, so it was altered after it was written"
        warnings.warn(message, InputWarning, stacklevel=2)
    return table


def archive_text(runs: pd.DataFrame, header: dict[str, Any], keys: Sequence[str] = ()) -> tuple[str, str]:
    """The file's content and its checksum. It refuses a table that `read_runs` would not give back."""
    columns = [str(name) for name in runs.columns]
    if len(set(columns)) < len(columns):
        raise InputError(f"two columns are named {max(columns, key=columns.count)!r}")
    catalogue = Catalogue()
    fingerprints = Fingerprints()
    lines = []
    for place, row in enumerate(runs.set_axis(columns, axis=1).to_dict("records")):
        record = {name: value for name, value in row.items() if pd.isna(value) is not True}
        job = record.pop("job", None)
        if keys:
            record[key_field(columns)] = keys[place]
        if isinstance(job, Job):
            settings = dict(job.settings)
            if callable(settings.get("objective")):
                settings["objective"] = objective_name(settings["objective"], fingerprints)
            record["job"] = [catalogue.numbers(job.instance), job.algorithm, settings]
        elif job is not None:
            raise InputError(f"the column 'job' is for each run's Job, and holds {job!r}; rename it")
        lines.append(to_line(record))
        if from_line(lines[-1]) is None:
            raise InputError(f"row {place + 1} has a plan by its status, but its energy or another result is missing")
    data = {"columns": columns, **catalogue.sections()}
    checksum = _checksum(json.loads(to_line(data)), lines)
    heading = to_line({"format": FORMAT, **header, "checksum": checksum, **data})
    return "".join(line + "\n" for line in (heading, *lines)), checksum


def simulations_text(rows: str, header: dict[str, Any]) -> tuple[str, str]:
    """The content and the checksum of a file of simulations, whose table is the CSV text `rows`."""
    # A byte-order mark belongs at the start of a file, and on its second line would spoil the first heading.
    rows = rows.removeprefix("\ufeff")
    checksum = _checksum({}, (line for _, line in _lines(rows)))
    heading = json.dumps({"format": FORMAT, **header, "checksum": checksum})
    return f"# {heading}\n{rows}", checksum


def key_field(columns: Sequence[str]) -> str:
    """The field for a run's key. It is renamed if the user has a column called `key`."""
    return "run_key" if "key" in columns else "key"


def unpacked(path: PathLike) -> bytes:
    """Without the limit on the size of inputs, since whatever was written must open again."""
    try:
        data = as_path(path).read_bytes()
        return gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError("the compressed file is cut short or damaged; restore it") from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None


def read_archive(path: PathLike) -> Archive:
    """A file of searches or of simulations, or a cache's journal."""
    with located(path):
        data = unpacked(path)
        try:
            lines = _lines(data.decode(json.detect_encoding(data)))
        except UnicodeDecodeError:
            raise InputError("not a file of runs: it is not UTF-8") from None
        if not lines:
            raise InputError("not a file of runs: it is empty")
        if lines[0][1].startswith(_SIMULATIONS_MARK):
            return _simulations(lines)
        # A journal has no header, and an interruption may have torn a line.
        is_journal = lines[0][1].startswith('{"key":')
        header = {} if is_journal else _header(*lines.pop(0))
    records = []
    for number, line in lines:
        if record := from_line(line):
            records.append(record)
        elif is_journal:
            warnings.warn(f"{path}, line {number}: skipped an unfinished run", InputWarning, stacklevel=3)
        else:
            raise InputError(f"{path}, line {number}: not a complete run; restore or delete the file")
    return Archive(header, records, _checksum(header, (line for _, line in lines)))


def to_table(archive: Archive) -> pd.DataFrame:
    """`job` is None for a run that was stored without its instance."""
    header = archive.header
    rows = []
    try:
        unlabelled = {*COLUMNS, OBJECTIVE, SEARCH_TIME, "job", key_field(header.get("columns", ()))}
        instances = StoredInstances(header)
        for record in archive.records:
            tags = {name: with_tuples(value) for name, value in record.items() if name not in unlabelled}
            job = None
            if "job" in record:
                numbers, algorithm, settings = record["job"]
                settings = _with_start(settings)
                job = Job(instances.at(*numbers), algorithm, record["seed"], settings, tags)
            rows.append(record | tags | {"job": job})
        labels = dict.fromkeys(name for row in rows for name in row if name not in unlabelled)
        optional = [name for name in (OBJECTIVE, SEARCH_TIME) if any(name in row for row in rows)]
        columns = dict.fromkeys([*header.get("columns", labels), *COLUMNS, *optional, "job"])
        return pd.DataFrame(rows, columns=list(columns))
    except (TypeError, ValueError, LookupError) as error:
        raise InputError(f"its instances are damaged: {error}") from None


def _with_start(settings: dict[str, Any]) -> dict[str, Any]:
    """A start is stored as a list with the fields of each task. A user's function may mean something else by it."""
    start = settings.get("start")
    is_tasks = isinstance(start, list) and all(
        isinstance(task, list) and len(task) == len(fields(Task)) for task in start
    )
    if not start or not is_tasks or not isinstance(start[0][0], str):
        return settings
    return settings | {"start": tuple(Task(*task) for task in start)}


def _lines(text: str) -> list[tuple[int, str]]:
    """The lines that are not blank, with their numbers, whichever line ends an editor has given them."""
    return [(number, line) for number, line in enumerate(re.split(r"\r\n?|\n", text), 1) if line.strip()]


def _checksum(header: dict[str, Any], lines: Iterable[str]) -> str:
    """Of the runs, and of the columns and instances in the header. The rest of the header says how they were made."""
    data = json.dumps([header.get(name) for name in ("columns", *SECTIONS)])
    return digest("\n".join([data, *lines]))


def _header(number: int, line: str) -> dict[str, Any]:
    try:
        header = json.loads(line)
        stated = header["format"]
    except (ValueError, TypeError, KeyError):
        raise InputError(
            f"line {number} is not the header of a file of runs, so this is another kind of file, or it is damaged"
        ) from None
    if stated != FORMAT:
        raise InputError(f"has format {stated!r}, and this qcigv reads format {FORMAT}; a later release may read it")
    return header


def _simulations(lines: list[tuple[int, str]]) -> Archive:
    (number, heading), *numbered = lines
    header = _header(number, heading.removeprefix("#"))
    rows = [line for _, line in numbered]
    text = "\n".join(rows)
    try:
        table = pd.read_csv(io.StringIO(text), usecols=lambda name: name in (*SIMULATED, SIMULATION_KEY))
        results = table[list(SIMULATED)].astype(float)
    except (ValueError, KeyError):
        raise InputError("not a complete file of simulations; restore or delete it") from None
    table[list(SIMULATED)] = results.astype(object).where(results.notna(), None)
    return Archive(header, table.to_dict("records"), _checksum({}, rows), text)


def _simulations_table(archive: Archive) -> pd.DataFrame:
    table = pd.read_csv(io.StringIO(archive.rows), keep_default_na=False, na_values=[""])
    table = table.drop(columns=SIMULATION_KEY, errors="ignore")
    table = table.rename(columns=unmarked).map(unmarked)
    table[list(SIMULATED)] = pd.DataFrame(archive.records, columns=SIMULATED, dtype=float)
    return table
