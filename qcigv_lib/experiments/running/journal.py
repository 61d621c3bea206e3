"""The cache of finished runs, which grows run by run, so that interrupted work can resume."""

import json
import re
import warnings
from contextlib import suppress
from pathlib import Path

from qcigv_lib.experiments.running.job import VERSIONS, Record
from qcigv_lib.experiments.running.records import to_line
from qcigv_lib.experiments.snapshot.library import library_digest
from qcigv_lib.support.errors import InputError, InputWarning


class Journal:
    """The runs that today's code has finished, by key. An edit that can affect a run starts a new file."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / f"{library_digest()}-{VERSIONS}.jsonl"

    def read(self) -> dict[str, Record]:
        records = {}
        for line in self.path.read_bytes().splitlines() if self.path.is_file() else []:
            # A line torn by an interruption is dropped, and its run is made again.
            with suppress(ValueError, TypeError, KeyError):
                record = json.loads(line)
                records[record["key"]] = record
        return records

    def append(self, record: Record) -> None:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("ab") as file:
                file.write(f"\n{to_line(record)}".encode())
        except OSError as error:
            raise InputError(f"{self.path.parent}: cannot keep runs there: {error.strerror}") from None


def warn_if_make_would_delete(folder: Path) -> None:
    """The Makefile in a folder from an earlier `qcigv init` deletes the cache that its manual advised."""
    for each in (folder.resolve(), *folder.resolve().parents):
        if each.parts[-2:] != ("build", "runs"):
            continue
        makefile = each.parents[1] / "Makefile"
        with suppress(OSError):
            if re.search(rb"^\trm -rf .*\bbuild/runs\b", makefile.read_bytes(), re.MULTILINE):
                warnings.warn(
                    f"make clean would delete the cache {folder}. Choose a folder outside build, such as cache, "
                    "or take build/runs out of the Makefile's rule for clean",
                    InputWarning,
                    stacklevel=3,
                )
