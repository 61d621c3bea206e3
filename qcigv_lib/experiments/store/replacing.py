"""Replacing a file of runs without losing anything that it held."""

import gzip
import json
import os
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

import pandas as pd

from qcigv_lib.experiments.running.job import SEARCH_TIME, Record
from qcigv_lib.support.digest import digest
from qcigv_lib.support.disk import update_file, write_file

REPLACED = "replaced"
# The same run may have other values here: its instance's number in the file, and the time that it took.
_MAY_VARY = ("job", SEARCH_TIME)


def replace_runs(path: Path, text: str, keep_copy: bool) -> None:
    """Write a file of runs. With `keep_copy`, any file that is there is first copied to the folder REPLACED."""
    if keep_copy and path.is_file():
        content = path.read_bytes()
        copy = path.parent / REPLACED / f"{digest(content)[:8]}-{path.name}"
        write_file(copy, content)
        print(f"{path.name} is replaced, and what it held is kept as {os.path.relpath(copy)}", file=sys.stderr)
    update_file(path, gzip.compress(text.encode(), mtime=0) if path.suffix == ".gz" else text)


def loses_runs(former: list[Record], records: list[Record]) -> bool:
    """Whether one of the `former` runs is not among the `records`, under whatever label."""
    return not set(map(_results, former)) <= set(map(_results, records))


def loses_notes(former: list[Record], text: str) -> bool:
    """Whether one of the `former` runs, or anything that was written beside it, is not in a file with this `text`."""
    by_results = defaultdict(list)
    for line in text.split("\n")[1:]:
        if line.startswith("{"):
            record = json.loads(line)
            by_results[_results(record)].append(record)
    return not all(any(_holds(record, old) for record in by_results[_results(old)]) for old in former)


def _holds(record: Record, old: Record) -> bool:
    return all(name in record and (name in _MAY_VARY or record[name] == value) for name, value in old.items())


def _results(record: Record) -> tuple[Any, ...]:
    """What tells one run from another."""
    values = (record.get(name) for name in ("seed", "energy_kwh", "makespan_s"))
    return tuple(None if pd.isna(value) else value for value in values)
