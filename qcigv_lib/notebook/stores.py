"""Where a study keeps its runs, and what it says about them."""

import json
import shlex
import sys
from pathlib import Path

from qcigv_lib.experiments.store.archive import Archive
from qcigv_lib.experiments.store.ledger import Ledger
from qcigv_lib.experiments.store.policy import Store, Tally
from qcigv_lib.notebook import make
from qcigv_lib.notebook.project import OWN_FOLDERS
from qcigv_lib.support.errors import InputError

PLAIN = ".jsonl"
PACKED = ".jsonl.gz"
SIMULATED = ".csv.gz"


class Stores:
    """The files of runs in the results folder `name`. `home` is the project's `root`, or its folder for quick runs."""

    def __init__(self, root: Path, home: Path, name: str) -> None:
        self.root = root
        self.folder = home / "data" / "results" / name / "runs"
        self._ledger = Ledger(home)
        self._name = name
        self._has_said_edited = False

    def at(self, path: Path) -> Store:
        return Store(path, self.root / make.CACHE, self._ledger, is_shipped=self._name in OWN_FOLDERS)

    def of_searches(self, name: str, packed: bool) -> Store:
        """One name means one experiment, so `packed` decides only how a new file is written."""
        suffixes = (PACKED, PLAIN) if packed else (PLAIN, PACKED)
        asked, other = (self.at(self.folder / f"{name}{suffix}") for suffix in suffixes)
        if not other.path.exists():
            return asked
        if not asked.path.exists():
            return other
        # An earlier release could write both.
        prefers_other = _is_makes(other) and not _is_makes(asked)
        used, ignored = (other, asked) if prefers_other else (asked, other)
        print(f"{ignored.name} is ignored, since {used.path.name} has the same name; rename it.", file=sys.stderr)
        return used

    def cache(self, name: str, long: bool) -> Path:
        """Short experiments share a cache, since some have runs in common."""
        shared = self.root / make.CACHE
        return shared / self._name / name if long else shared

    def report(self, store: Store, tally: Tally) -> None:
        if not make.tell("tally", json.dumps(tally._asdict())) and tally.identical < tally.recomputed:
            print(make.on_differences(tally._asdict()), file=sys.stderr)
        if store.is_unconfirmed:
            self.report_edited(store, store.archive, "only a sample of the runs in {} was checked")

    def report_edited(self, store: Store, archive: Archive, how_far: str) -> None:
        """Say that the library was edited since the runs were computed, and `how_far` they were checked."""
        if not archive.header.get("by_make"):
            advice = "To compare them all, use make run with RUNS=all, or delete the file."
            print(f"The library was edited, and {how_far.format(store.name)}. {advice}", file=sys.stderr)
            return
        path = store.path.relative_to(self.root).as_posix()
        if not make.tell("edited", path) and not self._has_said_edited:
            self._has_said_edited = True
            print(make.on_edit([self._name]), file=sys.stderr)


def command_for(scenario: str | None, target: str, quick: bool) -> str:
    """The call of make that makes `target`, or everything if that is empty."""
    words = ["make", target or "quick" * quick]
    if quick and target:
        words.append("BUDGET=quick")
    if scenario is not None and scenario not in OWN_FOLDERS:
        words.append(f"SCENARIO={shlex.quote(scenario)}")
    return " ".join(filter(None, words))


def _is_makes(store: Store) -> bool:
    try:
        return bool(store.read().header.get("by_make"))
    except InputError:
        return False
