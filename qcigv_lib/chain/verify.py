"""Making everything again in an empty folder, and naming what differs from the results that are here."""

import base64
import io
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pypdfium2
from matplotlib.image import imread

from qcigv_lib.chain.kernel import plain_settings
from qcigv_lib.experiments.store.archive import unpacked
from qcigv_lib.experiments.store.ledger import LEDGER
from qcigv_lib.experiments.store.policy import Mode
from qcigv_lib.experiments.store.replacing import REPLACED
from qcigv_lib.notebook import make
from qcigv_lib.notebook.project import OWN_FOLDERS, lay_out
from qcigv_lib.notebook.topics import chain_in
from qcigv_lib.support.disk import write_file
from qcigv_lib.support.errors import InputError

MADE = ("data/loadlists", "data/results", "figures")
MANIFEST = Path("data/results/manifest.json")
MOST_LINES = 10
# Tables have seven significant digits, and a value on the edge may round either way.
RELATIVE_TOLERANCE = 1.001e-6
ABSOLUTE_TOLERANCE = 1e-9
# A last bit can change the shade of a pixel on the edge of a line, by this share of the way from black to white.
SHADE_TOLERANCE = 0.02
NUMBER = re.compile(r"([-+]?\d+(?:\.\d+)?(?:e[-+]?\d+)?)")
PICTURE = re.compile(r'\s*"image/png": "([\w+/=]+)')


class Comparison(NamedTuple):
    """The files that are the same to the byte, those that differ by rounding alone, and each real difference."""

    identical: list[Path]
    rounded: list[Path]
    differences: list[str]


def verify(targets: list[str]) -> int:
    root = Path.cwd()
    with tempfile.TemporaryDirectory(prefix="qcigv-verify-") as folder:
        scratch = Path(folder)
        lay_out(scratch, template=root)
        # The outer make's variables must not reach this one.
        environment = {key: value for key, value in os.environ.items() if key not in ("MAKEFLAGS", "MAKELEVEL")}
        if subprocess.run(["make", *targets], cwd=scratch, env=environment).returncode:
            raise InputError("make failed in the scratch folder, so nothing was compared")
        # The stored runs were laid out there, so only what make wrote or checked counts as made.
        listed = {name for path in scratch.glob("build/stamps/*/*/*.listing") for name in make.told(path, "output")}
        for name in _made(scratch):
            if "runs" in name.parts and name.as_posix() not in listed:
                (scratch / name).unlink()
        return _report(compare_folders(root, scratch, whole=not targets))


def copy_for_nbval(folder: Path) -> None:
    """Copy the chain's notebooks and what they read, with a shell script that sets the stage for a test of them."""
    shutil.rmtree(folder, ignore_errors=True)
    for name in ("data/loadlists", "data/results"):
        shutil.copytree(name, folder / name)
    lay_out(folder, template=Path.cwd())
    for path in set(folder.glob("notebooks/*.ipynb")) - set(chain_in(folder / "notebooks")):
        path.unlink()
    # The probes need not run again in the copy.
    probes = Path(make.CACHE, "probes").absolute()
    probes.mkdir(parents=True, exist_ok=True)
    (folder / make.CACHE).mkdir(parents=True)
    (folder / make.CACHE / "probes").symlink_to(probes)

    settings = plain_settings(folder.absolute()) | {"PYTHON": sys.executable, make.RUNS_VARIABLE: Mode.TEST}
    lines = [f"export {name}={shlex.quote(value)}\n" for name, value in settings.items()]
    write_file(folder / "settings.sh", "".join(lines) + "unset MPLBACKEND JUPYTER_PATH\n")


def compare_with(folder: Path) -> int:
    return _report(compare_folders(Path.cwd(), folder, whole=False))


def _report(comparison: Comparison) -> int:
    identical, rounded, differences = comparison
    for line in [*(f"{name}: differs by rounding alone" for name in rounded), *differences]:
        print(line)
    outcome = f"{len(differences)} differences" if differences else "verified"
    print(f"{outcome}: {len(identical)} files are identical, and {len(rounded)} differ by rounding alone")
    return 1 if differences else 0


def _made(root: Path) -> set[Path]:
    names = (path.relative_to(root) for name in MADE for path in (root / name).rglob("[!.]*") if path.is_file())
    return {name for name in names if not {REPLACED, ".ipynb_checkpoints"} & set(name.parts)}


def compare_folders(root: Path, fresh: Path, whole: bool) -> Comparison:
    """With `whole`, a file that make no longer writes is a difference too, unless a user's scenario made it."""
    made = _made(fresh)
    found = Comparison([], [], [])
    for name in sorted(_made(root) - made) if whole else ():
        if set(name.parent.parts[:3]) & set(OWN_FOLDERS):
            found.differences.append(f"{name}: is here, but make does not write it")
    # The manifest and the ledger say what made the results, and are none of them.
    notebooks = {path.relative_to(fresh) for path in fresh.glob("notebooks/*.ipynb")}
    for name in sorted(made - {MANIFEST, Path(LEDGER)} | notebooks):
        if not (root / name).is_file():
            found.differences.append(f"{name}: is missing here")
        elif _is_identical(root / name, fresh / name):
            found.identical.append(name)
        elif differences := list(_differences(name, unpacked(root / name), unpacked(fresh / name))):
            found.differences.extend(differences)
        else:
            found.rounded.append(name)
    return found


def _is_identical(here: Path, again: Path) -> bool:
    """Another version of zlib packs the same runs into other bytes."""
    return here.read_bytes() == again.read_bytes() or unpacked(here) == unpacked(again)


def _differences(name: Path, here: bytes, again: bytes) -> Iterator[str]:
    if name.suffix in (".png", ".pdf"):
        if not _look_alike(here, again):
            yield f"{name}: the picture differs"
        return
    texts = (data.decode(errors="replace").splitlines(keepends=True) for data in (here, again))
    pairs = enumerate(zip_longest(*texts, fillvalue=""), 1)
    changed = [(number, old, new) for number, (old, new) in pairs if old != new and not _agree(old, new)]
    for number, old, new in changed[:MOST_LINES]:
        first_change = next(place for place, (a, b) in enumerate(zip_longest(old, new)) if a != b)
        start = max(0, first_change - 30)
        yield f"{name}, line {number}: here {old[start : start + 70]!r}, recomputed {new[start : start + 70]!r}"
    if len(changed) > MOST_LINES:
        yield f"{name}: and {len(changed) - MOST_LINES} more lines"


def _agree(old: str, new: str) -> bool:
    if (first := PICTURE.match(old)) and (second := PICTURE.match(new)):
        return _look_alike(base64.b64decode(first[1]), base64.b64decode(second[1]))
    before = NUMBER.split(old)
    after = NUMBER.split(new)
    return before[::2] == after[::2] and all(map(_close, before[1::2], after[1::2]))


def _close(old: str, new: str) -> bool:
    if old.isdigit() and new.isdigit():  # A count or a seed is never rounded.
        return old == new
    return math.isclose(float(old), float(new), rel_tol=RELATIVE_TOLERANCE, abs_tol=ABSOLUTE_TOLERANCE)


def _look_alike(here: bytes, again: bytes) -> bool:
    try:
        first = _pixels(here)
        second = _pixels(again)
    except (OSError, SyntaxError, pypdfium2.PdfiumError):  # The first two are Pillow's errors for a damaged picture.
        return False
    return first.shape == second.shape and bool(np.abs(first - second).max() <= SHADE_TOLERANCE)


def _pixels(picture: bytes) -> np.ndarray:
    """The shades of a PNG picture or a one-page PDF file, from 0 to 1."""
    if picture.startswith(b"%PDF"):
        return pypdfium2.PdfDocument(picture)[0].render(scale=2).to_numpy() / 255
    return imread(io.BytesIO(picture))
