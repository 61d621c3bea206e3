"""Laying out a folder in which make reproduces the paper."""

import sys
from collections.abc import Iterator
from pathlib import Path

from qcigv_lib.experiments.store.ledger import LEDGER
from qcigv_lib.support.digest import PACKAGE
from qcigv_lib.support.disk import write_file

COMMON = "common"
# The results folders that plain make fills.
OWN_FOLDERS = ("calibrated", "printed", COMMON)
# The files from which everything else is made, and the stored runs. pyproject.toml puts the same ones in the wheel.
SOURCES = (
    *("Makefile", "notebooks/*.ipynb", "notebooks/*.py", "docs/**/*"),
    *("data/benchmark/**/*", "data/example/*", "data/paper/*"),
    *(f"data/results/{name}/runs/**/*" for name in OWN_FOLDERS),
    LEDGER,
)


def source_files(root: Path) -> Iterator[tuple[Path, bytes]]:
    for pattern in SOURCES:
        yield from (
            (path.relative_to(root), path.read_bytes()) for path in sorted(root.glob(pattern)) if path.is_file()
        )


def lay_out(folder: Path, template: Path | None = None) -> list[Path]:
    """Write the files that are not there yet. Returns those that are there with other content."""
    # In a clone, the files lie beside the package.
    template = template or (PACKAGE / "template" if (PACKAGE / "template").is_dir() else PACKAGE.parent)
    python = sys.executable.replace("$", "$$").replace("#", r"\#")
    settings = f"# The Python that make uses. It must have qcigv installed.\nINSTALLED_PYTHON := {python}\n"
    kept = []
    for name, content in [*source_files(template), (Path("installed.mk"), settings.encode())]:
        target = folder / name
        if not (target.exists() or target.is_symlink()):
            write_file(target, content)
        elif not target.is_file() or target.read_bytes() != content:
            kept.append(target)
    return kept
