"""A digest of a notebook's functions that holds under any Python, so that their runs can be committed."""

import inspect
import sys
import textwrap
from contextlib import ExitStack, suppress
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

from qcigv_lib.experiments.snapshot.packages import stamp
from qcigv_lib.experiments.snapshot.syntax import essence
from qcigv_lib.experiments.snapshot.users_code import Copier, snapshot
from qcigv_lib.support.digest import NUMERICAL, digest

# The store checks these by running them, so a new version of one makes no run stale by itself.
_UNSTAMPED = {"python", "qcigv_lib", *NUMERICAL, *sys.stdlib_module_names}


def portable_fingerprint(value: object) -> str:
    """As `fingerprint`, but a function defined in a cell counts by its source, and not by its bytecode."""
    if (copy := snapshot(value)).obstacle:
        return copy.digest
    with ExitStack() as cleanup:
        copier = _BySource(cleanup)
        walked = copier.settled_digest(value)
    return digest(f"{walked} {[(name, stamp(name)) for name in sorted(copier.packages - _UNSTAMPED)]}")


class Fingerprints:
    """Takes the portable fingerprint of each object once."""

    def __init__(self) -> None:
        # The object is kept, so that no other takes its id.
        self._known: dict[int, tuple[object, str]] = {}

    def of(self, value: object) -> str:
        if id(value) not in self._known:
            self._known[id(value)] = (value, portable_fingerprint(value))
        return self._known[id(value)][1]


def outside_packages(value: object) -> set[str]:
    """The installed packages that `value` uses, other than those on which the built-in searches run."""
    return set(snapshot(value).packages) - {"python", "qcigv_lib", "numpy", "numba"}


class _BySource(Copier):
    def _function(self, function: FunctionType) -> Any:
        if (reduced := super()._function(function)) is NotImplemented:
            return reduced
        make, (code, *arguments), state, *rest = reduced
        # Each Python meets a function's names in its own order.
        return make, (_source_or_bytecode(code), *arguments), [dict(sorted(part.items())) for part in state], *rest


def _source_or_bytecode(code: CodeType) -> str | CodeType:
    # A file may have been edited since it was imported, and a lambda's line may hold another.
    if not Path(code.co_filename).exists() and code.co_name != "<lambda>":
        with suppress(OSError, SyntaxError):
            return digest(essence(textwrap.dedent(inspect.getsource(code))))
    return code
