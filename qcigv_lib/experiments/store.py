"""Finished runs on disk: a journal that grows run by run, and archives that are written whole."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from qcigv_lib.errors import InputError
from qcigv_lib.experiments.job import CODE, Job, Record
from qcigv_lib.files.disk import read_bytes, update_file

FORMAT = 1
_KEYS = {"key", "seed", "status"}
_KEYS_WITH_PLAN = _KEYS | {"energy_kwh", "makespan_s", "evaluations", "history", "plan"}


def _line(record: Record) -> str:
    return json.dumps(record, separators=(",", ":"), ensure_ascii=False)


def _parsed(line: bytes) -> Record | None:
    try:
        record = json.loads(line)
        return record if record.keys() >= (_KEYS if record["status"] == "no plan" else _KEYS_WITH_PLAN) else None
    except (ValueError, AttributeError, KeyError):
        return None


class Journal:
    """One file for each state of the code, so that other code's runs are never read."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def read(self, family: str) -> dict[str, Record]:
        path = self._path(family)
        # A line torn by an interruption is dropped, and its run is made again.
        records = map(_parsed, path.read_bytes().splitlines() if path.is_file() else [])
        return {record["key"]: record for record in records if record}

    def append(self, family: str, record: Record) -> None:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with self._path(family).open("ab") as file:
                file.write(f"\n{_line(record)}".encode())
        except OSError as error:
            raise InputError(f"{self.folder}: cannot keep runs there: {error.strerror}") from None

    def _path(self, family: str) -> Path:
        return self.folder / f"{CODE[family]}.jsonl"


def read_archive(path: Path) -> dict[str, Record]:
    """The runs in an archive, or none if it is missing or other code made it."""
    if not path.exists():
        return {}
    first, *lines = read_bytes(path).removeprefix(b"\xef\xbb\xbf").splitlines() or [b""]
    try:
        header = json.loads(first)
        stated, code = header["format"], dict(header["code"])
    except (ValueError, TypeError, KeyError):
        raise InputError(f"{path}, line 1: not the heading of an archive of runs; restore or delete the file") from None
    if stated != FORMAT:
        raise InputError(f"{path}: has format {stated!r}, and this qcigv reads format {FORMAT}")
    if not code.items() <= CODE.items():
        return {}
    records = {}
    for number, line in enumerate(lines, 2):
        if record := _parsed(line):
            records[record["key"]] = record
        elif line.strip():
            raise InputError(f"{path}, line {number}: not a whole run; restore or delete the file")
    return records


def write_archive(path: Path, families: Iterable[str], records: Iterable[Record]) -> None:
    header = {"format": FORMAT, "code": {family: CODE[family] for family in sorted(set(families))}}
    update_file(path, "".join(_line(record) + "\n" for record in (header, *records)))


def as_table(jobs: Sequence[Job], records: Sequence[Record]) -> pd.DataFrame:
    columns = ["seed", "status", "energy_kwh", "makespan_s", "evaluations", "history", "plan"]
    tags = pd.DataFrame([dict(job.tags) for job in jobs])
    return pd.concat([tags, pd.DataFrame(records, columns=columns)], axis=1).assign(job=list(jobs))
