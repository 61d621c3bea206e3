"""Which stored runs are used, how they are checked first, and who may replace them. See docs/stored-runs.md.

Keys and probes decide what is stale. Recomputing stored runs is only an alarm: it can stop a notebook, or have one of
a user's files computed again, and it never makes a run stale anywhere else.
"""

import json
import sys
from collections.abc import Iterable, Sequence
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import joblib
import pandas as pd

from qcigv_lib.experiments.running.job import Record, is_users_function
from qcigv_lib.experiments.snapshot.library import library_digest
from qcigv_lib.experiments.store.archive import Archive, read_archive
from qcigv_lib.experiments.store.checking import Check, Experiment
from qcigv_lib.experiments.store.ledger import Ledger
from qcigv_lib.experiments.store.lock import locked
from qcigv_lib.experiments.store.probes import probe, probed_as
from qcigv_lib.experiments.store.replacing import loses_notes, loses_runs, replace_runs
from qcigv_lib.support.errors import InputError

ANNOUNCE_FROM_S = 120
# Rounding seldom changes a built-in solver's run, and cannot explain a change to more than this share of them.
ROUNDING_SHARE = 0.1
# So many of its runs are compared once one of them differs, since a share of one or two runs means little.
RUNS_FOR_A_SHARE = 20
NO_FILE = Archive({}, [])


class Mode(StrEnum):
    """How the notebook is being run. make passes the value to the notebook."""

    BY_HAND = "by-hand"
    BY_HAND_IN_FULL = "by-hand-all"
    MAKE = "short"
    STUDIES = "all"
    TEST = "stored"

    @property
    def is_make(self) -> bool:
        return self in (Mode.MAKE, Mode.STUDIES)


class Tally(NamedTuple):
    """Of a file's `runs`, some were `new`. Of the others, some were `recomputed`, and of those some `identical`."""

    name: str
    runs: int
    new: int
    recomputed: int
    identical: int
    replaced: bool


class Store:
    """One file of runs. `cache` is the folder that keeps the probes' results.

    `is_shipped` says that the file is in one of the project's own folders, so that the ledger keeps its digest if
    make writes it. Any other file keeps its digest in its header.
    """

    def __init__(self, path: Path, cache: Path, ledger: Ledger, is_shipped: bool) -> None:
        self.path = path
        self.name = path.as_posix().rpartition("data/results/")[2]
        self.cache = cache
        self.ledger = ledger
        self.is_shipped = is_shipped
        # What the last call of `runs` learnt: the file's content, and whether edited code has checked only a sample.
        self.archive = NO_FILE
        self.is_unconfirmed = False

    def read(self) -> Archive:
        """The file's content. Release 1.2 stored a hash of its code, which is mapped here to its probe results."""
        if not self.path.exists():
            return NO_FILE
        archive = read_archive(self.path)
        header = archive.header
        if "probes" not in header and "inputs" in header:
            released = json.loads(Path(__file__).with_name("release_1_2.json").read_bytes())
            topic = self.name.partition("/runs/")[2].partition(".")[0].partition("/")[0]
            header = header | {"by_make": topic in released["experiments"]}
            if isinstance(code := header.get("code"), dict) and code and code.items() <= released["code"].items():
                header["probes"] = released["probes"]
        return archive._replace(header=header)

    def require_unaltered(self, archive: Archive) -> None:
        if archive.is_altered:
            raise InputError(
                f"data/results/{self.name}: its runs do not match its checksum, so it was altered after it was "
                "written. Restore the file, or delete it to have it computed again"
            )

    def is_edited_since(self, archive: Archive) -> bool:
        """Whether today's code is other than the code that is known to give all of the file's runs."""
        known = archive.header.get("library") or self.ledger.library_of(self.name, archive.checksum)
        return known != library_digest()

    def stale(self, archive: Archive, solvers: Iterable[str]) -> dict[str, str]:
        """Each solver whose probes show that today's code would not give its stored runs, with the reason."""
        reasons = {}
        for solver in set(solvers):
            before = archive.header.get("probes", {}).get(probed_as(solver))
            if not before:
                reasons[solver] = f"it has no checked runs of {solver}"
                continue
            now = probe(probed_as(solver), self.cache)
            if differing := [name for name in before if now.get(name, before[name]) != before[name]]:
                reasons[solver] = f"{solver} has changed (its probe {differing[0]!r} gives another result)"
        return reasons

    def runs(self, experiment: Experiment, mode: Mode, long: bool, inputs: str) -> tuple[pd.DataFrame, Tally]:
        """The experiment's table, from stored runs where they are valid. `inputs` is kept in the file's header."""
        if mode.is_make and self.is_shipped and experiment.has_time_limits:
            raise InputError(
                f"{self.name}: runs under a time limit do not repeat, so make cannot commit tables of them. "
                "Give them a budget in evaluations, or run the notebook by hand"
            )
        version = _version(self.path)
        archive = self.read()
        if mode != Mode.STUDIES:
            self.require_unaltered(archive)
        stale = self.stale(archive, experiment.solvers)
        stored = {} if archive.is_altered else _without(stale, experiment, experiment.stored_in(archive))
        places = range(len(experiment.keys))
        if mode == Mode.TEST and len(stored) < len(places):
            missing = f"{len(places) - len(stored):,} runs must be computed, since {_why(archive, stale)}"
            raise InputError(f"{self.name}: {missing}; run make, and commit")

        is_edited = bool(stored) and self.is_edited_since(archive)
        is_users = not mode.is_make and not archive.header.get("by_make")
        compare = partial(self._compute, experiment, why="they are to be compared with the stored ones")
        check = Check(experiment, stored, compare)
        if _recomputes_all(experiment, mode, long, is_edited and is_users):
            check.recompute_all()
        elif mode != Mode.TEST:
            check.recompute_sample()
        if mode not in (Mode.TEST, Mode.STUDIES):
            stale |= self._alarm(check, is_edited, is_users)
        stored = _without(stale, experiment, stored)
        compared = [place for place in stored if place in check.fresh]
        new = [place for place in places if place not in stored]
        identical = sum(map(check.is_same, compared))
        tally = Tally(self.name, len(places), len(new), len(compared), identical, replaced=mode == Mode.STUDIES)

        kept = stored | self._compute(experiment, new, _why(archive, stale))
        # Otherwise runs that differ by rounding stay as they are stored, so that every machine makes the same tables.
        if mode == Mode.STUDIES:
            kept |= check.fresh
        records = [kept[place] for place in places]
        self.is_unconfirmed = is_edited and bool(stored) and not check.covers(stored)

        with locked(self.path.parent):
            # Computing can take hours, and meanwhile make or another notebook may have written the file.
            self.archive = archive if _version(self.path) == version else self.read()
            self._keep(experiment, records, mode, inputs, has_new=bool(new))
        return experiment.table(records), tally

    def _alarm(self, check: Check, is_edited: bool, is_users: bool) -> dict[str, str]:
        """Stop if the recomputed runs show that the file cannot be used. Returns any solvers to compute again."""
        experiment = check.experiment
        changed = {}
        for place in check.timed_out:
            self._require_sound(check, place)
        for group in filter(check.differing, check.groups):
            solver = experiment.solvers[group[0]]
            is_harmed = is_edited and bool(check.with_other_results(group))
            if is_edited and is_users:
                changed[solver] = f"{solver} has changed"
                _say(f"{self.name}: since the library was edited, {_count(check, group)}. They are computed again.")
            elif is_harmed and not experiment.varies_by_machine(group[0]):
                raise InputError(
                    f"data/results/{self.name}: since the library was edited, {_count(check, group)}. "
                    "Undo the edit, or run make studies to compute the stored runs again"
                )
            else:
                self._require_rounding(check, group)
        return changed

    def _require_rounding(self, check: Check, group: list[int]) -> None:
        """Processors round the last bit differently, which can change a search's course as another seed would."""
        is_built_in = not is_users_function(check.experiment.solvers[group[0]])
        if is_built_in:
            check.recompute(group[:RUNS_FOR_A_SHARE])
            allowed = max(1, ROUNDING_SHARE * len(check.compared(group)))
            if len(check.with_other_results(group)) > allowed:
                raise self._unexplained(_count(check, group))
        for place in check.differing(group):
            self._require_sound(check, place)

    def _require_sound(self, check: Check, place: int) -> None:
        """A stored plan must give its stored energy, however rounding or the clock has changed the run's course."""
        try:
            check.experiment.check_stored(place, check.stored[place], check.fresh.get(place))
        except InputError as error:
            raise self._unexplained(str(error)) from None

    def _unexplained(self, evidence: str) -> InputError:
        return InputError(
            f"data/results/{self.name}: the stored runs are not what today's code gives, and rounding does not "
            f"explain it: {evidence}. Restore the file, or delete it to have it computed again"
        )

    def _compute(self, experiment: Experiment, places: Sequence[int], why: str) -> dict[int, Record]:
        # The speed of a user's function cannot be guessed, so its runs have only their progress bar.
        built_in = [place for place in places if not is_users_function(experiment.solvers[place])]
        if minutes := _long_minutes(experiment, built_in):
            duration = f"That takes about {minutes} min, or less if an interrupted call has finished some."
            _say(f"{self.name}: computing {len(built_in):,} runs, since {why}. {duration}")
        return dict(zip(places, experiment.compute(places), strict=True)) if places else {}

    def _keep(self, experiment: Experiment, records: list[Record], mode: Mode, inputs: str, has_new: bool) -> None:
        """Write the file, unless it is make's and this is not make, or it already holds all that was asked for."""
        former = self.archive
        asks_for_part = not has_new and len(set(experiment.keys)) < len(former.records)
        if not mode.is_make and (former.header.get("by_make") or asks_for_part):
            if has_new:
                _say(f"{self.name} was written by make and is left as it is. To store these runs, use another name.")
            return

        in_ledger = mode.is_make and self.is_shipped
        probed = map(probed_as, sorted(set(experiment.solvers)))
        probes = {name: probe(name, self.cache) for name in probed}
        header = {"probes": probes, "inputs": inputs, "by_make": mode.is_make}
        if not in_ledger and not self.is_unconfirmed:
            header["library"] = library_digest()
        text, checksum = experiment.text(records, header)
        if not _says_the_same(former, header, checksum):
            # A file without `inputs` came from `write_runs`, and may hold columns of the user's.
            has_notes = "inputs" not in former.header and loses_notes(former.records, text)
            keep_copy = former.is_altered or has_notes or loses_runs(former.records, records)
            replace_runs(self.path, text, keep_copy)
        self.archive = Archive(header, records, checksum)
        if in_ledger and not self.is_unconfirmed:
            self.ledger.note_compared(self.name, checksum, library_digest())


def _recomputes_all(experiment: Experiment, mode: Mode, long: bool, is_users_and_edited: bool) -> bool:
    if mode == Mode.MAKE:
        return not long
    if mode == Mode.BY_HAND:
        return is_users_and_edited and not _long_minutes(experiment, range(len(experiment.keys)))
    return mode != Mode.TEST


def _long_minutes(experiment: Experiment, places: Iterable[int]) -> int:
    """Roughly how long these runs take on this machine's cores, or 0 if that is too short to announce."""
    seconds = sum(experiment.seconds[place] for place in places) / joblib.cpu_count()
    return round(seconds / 60) if seconds >= ANNOUNCE_FROM_S else 0


def _count(check: Check, group: list[int]) -> str:
    label = check.experiment.labels[group[0]]
    return (
        f"{len(check.differing(group))} of {len(check.compared(group))} recomputed runs of {label} gave other results"
    )


def _says_the_same(former: Archive, header: dict[str, Any], checksum: str) -> bool:
    stated = former.header
    if stated.get("checksum") != checksum or former.is_altered:
        return False
    # An unchanged file goes on naming the code that it was last compared under.
    if "library" in stated and header["by_make"] == stated.get("by_make"):
        header = {"library": stated["library"]} | header
    return all(stated.get(key) == header.get(key) for key in ("inputs", "by_make", "probes", "library"))


def _without(stale: dict[str, str], experiment: Experiment, stored: dict[int, Record]) -> dict[int, Record]:
    return {place: record for place, record in stored.items() if experiment.solvers[place] not in stale}


def _why(archive: Archive, stale: dict[str, str]) -> str:
    if archive.is_altered:
        return "the file was altered"
    return "; ".join(sorted(stale.values())) if archive.header and stale else "they are not stored for these inputs"


def _version(path: Path) -> tuple[int, ...] | None:
    """Changes whenever the file is written."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns, status.st_size


def _say(text: str) -> None:
    print(text, file=sys.stderr)
