"""Communication between make and a running notebook, through environment variables and a listing file."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from qcigv_lib.notebook.project import OWN_FOLDERS

# Names a file in which the notebook lists what it read, wrote and recomputed.
LISTING_VARIABLE = "QCIGV_LISTING"
# Holds a `Mode` of the store.
RUNS_VARIABLE = "QCIGV_RUNS"
SCHEDULER_VARIABLE = "QCIGV_SCHEDULER"
# Finished runs and the probes' results. Every release's `make clean` removes the stamps.
CACHE = "build/stamps/cache"


def is_in_chain(runs: str | None) -> bool:
    """Whether this `Mode` of the store belongs to make's own chain, as against a run by hand or by `make run`."""
    return bool(runs) and not str(runs).startswith("by-hand")


def tell(kind: str, text: object) -> bool:
    """Add a line to the listing. Returns False if make is not running the notebook.

    The notebook tells each `input`, `output` and `tally`, and calls a file of runs `edited` if it is older than the
    library's code. make's engine adds the name of the `notebook`, and then either the digest of the `executed` one
    whose outputs it has stored, or `unrun` if it was edited meanwhile.
    """
    if listing := os.environ.get(LISTING_VARIABLE):
        with open(listing, "a", encoding="utf-8") as file:
            print(kind, text, file=file)
    return bool(listing)


def told(listing: Path, kind: str) -> list[str]:
    lines = (line.partition(" ") for line in listing.read_text("utf-8").splitlines())
    return list(dict.fromkeys(text for word, _, text in lines if word == kind))


def on_differences(tally: dict[str, Any]) -> str:
    """A line on a file of runs, some of which did not recompute identically."""
    outcome = "and have replaced the stored ones" if tally["replaced"] else "which rounding can explain"
    differing = tally["recomputed"] - tally["identical"]
    return f"{tally['name']}: {differing:,} of {tally['recomputed']:,} recomputed runs gave other results, {outcome}"


def on_edit(folders: Iterable[str]) -> str:
    """The line on stored runs in these results folders that today's code has not all computed."""
    command = "make studies" if set(folders) <= set(OWN_FOLDERS) else "make studies, with the same SCENARIO,"
    return (
        "The library was edited after the stored runs were last computed in full, and only a sample of them was "
        f"checked; {command} compares them all."
    )
