"""Under which code each of the project's files of runs was last computed in full.

This is kept in one file, so that an edit of the library rewrites no other.
"""

import json
from pathlib import Path
from typing import Any

from qcigv_lib.experiments.store.lock import locked
from qcigv_lib.support.disk import read_bytes, update_file
from qcigv_lib.support.errors import InputError

LEDGER = "data/results/library.json"
FORMAT = 1


class Ledger:
    """The file `LEDGER` in the folder `home`. It is read afresh each time, since two notebooks run at once."""

    def __init__(self, home: Path) -> None:
        self.path = home / LEDGER

    def library_of(self, name: str, checksum: str) -> str | None:
        """The digest under which this content of the file `name` was last computed in full, if that is known."""
        for library, files in self._read()["compared"].items():
            if files.get(name) == checksum:
                return library
        return None

    def note_compared(self, name: str, checksum: str, library: str) -> None:
        with locked(self.path.parent):
            content = self._read()
            compared = content["compared"]
            for files in compared.values():
                files.pop(name, None)
            compared.setdefault(library, {})[name] = checksum
            content["compared"] = {each: files for each, files in compared.items() if files}
            self._write(content)

    def _read(self) -> dict[str, Any]:
        if not self.path.exists():
            return {"format": FORMAT, "compared": {}}
        data = read_bytes(self.path)
        try:
            content = json.loads(data)
            is_whole = content["format"] == FORMAT
            is_whole &= all(isinstance(files, dict) for files in content["compared"].values())
        except (ValueError, TypeError, KeyError, AttributeError):
            is_whole = False
        if not is_whole:
            raise InputError(
                f"{self.path}: damaged, or written by a later release. Restore it, or delete it to have the stored "
                "runs checked as after an edit of the library"
            )
        return content

    def _write(self, content: dict[str, Any]) -> None:
        update_file(self.path, json.dumps(content, indent=1, sort_keys=True) + "\n")
