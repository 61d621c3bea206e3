"""Keeps two processes from reading and then replacing the same file at once."""

import tempfile
from pathlib import Path

from filelock import BaseFileLock, FileLock

from qcigv_lib.support.digest import digest


def locked(folder: Path) -> BaseFileLock:
    """For `with`, which waits until no other process holds `folder`. The lock's file stays out of the results."""
    return FileLock(Path(tempfile.gettempdir(), f"qcigv-{digest(bytes(folder.resolve()))}.lock"), mode=0o666)
