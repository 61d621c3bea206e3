"""Making everything again in an empty folder, and naming what differs from the results that are here."""

import os
import subprocess
import tempfile
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path

from qcigv_lib.errors import InputError
from qcigv_lib.experiments.study import OWN_FOLDERS
from qcigv_lib.project import lay_out

MADE = ("data/loadlists", "data/results", "figures")
MOST_LINES = 10


def verify(root: Path, targets: list[str]) -> int:
    with tempfile.TemporaryDirectory(prefix="qcigv-verify-") as folder:
        scratch = Path(folder)
        lay_out(scratch, template=root)
        # The outer make's variables must not reach this one.
        environment = {key: value for key, value in os.environ.items() if key not in ("MAKEFLAGS", "MAKELEVEL")}
        if subprocess.run(["make", *targets], cwd=scratch, env=environment).returncode:
            raise InputError("make failed in the scratch folder, so nothing was compared")
        found = list(differences(root, scratch, whole=not targets))
        count = len(_made(scratch))
    print(
        *found,
        f"{len(found)} differences" if found else f"verified: {count} files and the notebooks are the same",
        sep="\n",
    )
    return 1 if found else 0


def _made(root: Path) -> set[Path]:
    return {path.relative_to(root) for name in MADE for path in (root / name).rglob("[!.]*") if path.is_file()}


def differences(root: Path, fresh: Path, whole: bool) -> Iterator[str]:
    """With `whole`, a file that make no longer writes is a difference too, unless a user's scenario made it."""
    made = _made(fresh)
    for name in sorted(_made(root) - made) if whole else ():
        if set(name.parent.parts[:3]) & set(OWN_FOLDERS) and ".ipynb_checkpoints" not in name.parts:
            yield f"{name}: is here, but make does not write it"
    for name in sorted(made | {path.relative_to(fresh) for path in fresh.glob("notebooks/*.ipynb")}):
        if not (root / name).is_file():
            yield f"{name}: is missing here"
        elif (here := (root / name).read_bytes()) != (again := (fresh / name).read_bytes()):
            yield from (
                [f"{name}: the picture differs"] if name.suffix in (".png", ".pdf") else _lines(name, here, again)
            )


def _lines(name: Path, here: bytes, again: bytes) -> Iterator[str]:
    texts = (data.decode(errors="replace").splitlines(keepends=True) for data in (here, again))
    changed = [
        (number, old, new) for number, (old, new) in enumerate(zip_longest(*texts, fillvalue=""), 1) if old != new
    ]
    for number, old, new in changed[:MOST_LINES]:
        start = max(0, next(k for k, (a, b) in enumerate(zip_longest(old, new)) if a != b) - 30)
        yield f"{name}, line {number}: here {old[start : start + 70]!r}, recomputed {new[start : start + 70]!r}"
    if len(changed) > MOST_LINES:
        yield f"{name}: and {len(changed) - MOST_LINES} more lines"
