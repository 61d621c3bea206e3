"""A table of trials, each a plan and the options to simulate it with, as an experiment that the store can keep."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from qcigv_lib.beyond.quay.disturbances import Batteries, Outage, Wind
from qcigv_lib.beyond.quay.simulation import simulate
from qcigv_lib.experiments.running.compare import Where, Work, perform
from qcigv_lib.experiments.running.job import Job, Record, plain
from qcigv_lib.experiments.running.rebuild import rebuild
from qcigv_lib.experiments.running.records import COLUMNS
from qcigv_lib.experiments.snapshot.parcels import Parcels, unpickled
from qcigv_lib.experiments.snapshot.portable import Fingerprints
from qcigv_lib.experiments.snapshot.stand_ins import StandIns
from qcigv_lib.experiments.snapshot.users_code import Snapshot
from qcigv_lib.experiments.store.archive import SIMULATION_KEY, Archive, simulations_text
from qcigv_lib.experiments.store.probes import SIMULATION
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.paper.model.schedule import Schedule
from qcigv_lib.support.digest import digest
from qcigv_lib.support.errors import InputError, StalledError
from qcigv_lib.support.frames import to_csv

DECIMALS = {"energy_kwh": 2, "standby_kwh": 2, "makespan_s": 0}
SECONDS_PER_CONTAINER = 1e-4


class Simulations:
    fields: Sequence[str] = tuple(DECIMALS)
    has_time_limits = False

    def __init__(self, trials: pd.DataFrame, where: Where) -> None:
        if missing := [name for name in (*COLUMNS, "job", "options") if name not in trials]:
            raise InputError(f"trials are rows of runs, each with `options` for simulate; these lack {missing[0]!r}")
        if trials.empty or not all(isinstance(each, Mapping) for each in trials.options):
            raise InputError("there must be a trial, and each one's `options` must be a dict of arguments for simulate")
        self.trials = trials.reset_index(drop=True)
        self.where = where
        self._stand_ins = StandIns()
        self._fingerprints = Fingerprints()
        self.keys = list(map(self._key, trials.job, trials.plan, trials.options))
        self.solvers = [SIMULATION] * len(trials)
        dispatches = (options.get("dispatch", "planned") for options in trials.options)
        self.labels = [f"{getattr(dispatch, '__name__', dispatch)} dispatch" for dispatch in dispatches]
        self.seconds = [SECONDS_PER_CONTAINER * len(job.instance.containers) for job in trials.job]

    def compute(self, places: Sequence[int]) -> list[Record]:
        parcels = Parcels()
        trials = self.trials.iloc[list(places)].to_dict("records")
        work = {}
        for place, trial in zip(places, trials, strict=True):
            work[self.keys[place]] = self._work(place, trial, parcels)
        done = perform(work, self.where)
        return [done[self.keys[place]] for place in places]

    def stored_in(self, archive: Archive) -> dict[int, Record]:
        """The simulations that the file has, by their place in this experiment."""
        by_key = {record.get(SIMULATION_KEY): record for record in archive.records}
        return {place: by_key[key] for place, key in enumerate(self.keys) if key in by_key}

    def table(self, records: Sequence[Record]) -> pd.DataFrame:
        labels = self.trials.drop(columns=[*COLUMNS, *DECIMALS, "job", "options"], errors="ignore")
        return labels.join(pd.DataFrame(records, columns=self.fields, dtype=float))

    def text(self, records: Sequence[Record], header: dict[str, Any]) -> tuple[str, str]:
        table = self.table(records).assign(**{SIMULATION_KEY: self.keys})
        return simulations_text(to_csv(table), header)

    def ran_out_of_time(self, place: int, record: Record) -> bool:
        return False

    def varies_by_machine(self, place: int) -> bool:
        return False

    def check_stored(self, place: int, stored: Record, fresh: Record | None) -> None:
        """A simulation leaves no plan or history to check."""

    def _work(self, place: int, trial: Record, parcels: Parcels) -> Work:
        options = dict(trial["options"])
        planned_on = trial["job"].instance
        instance = options.pop("instance", planned_on)
        run = json.dumps({name: trial[name] for name in COLUMNS if name != "history"})
        call = partial(_carry_out, run, parcels.stand_in(planned_on), parcels.stand_in(instance))
        users = {name: value for name, value in options.items() if not _is_built_in(value)}
        if not users:
            return Work(partial(call, options), self.seconds[place])

        built_in = {name: value for name, value in options.items() if name not in users}
        users["instance"] = instance  # A dispatch rule can see all of it.
        copy = parcels.copy(users, [*users, *users.values()], self.labels[place])
        if copy.obstacle:
            return Work(partial(call, built_in | users), self.seconds[place], is_portable=False)
        return Work(partial(call, built_in, copy), self.seconds[place])

    def _key(self, job: Job, plan: object, options: Mapping[str, Any]) -> str:
        settings = sorted((name, self._named(value)) for name, value in options.items())
        described = f"{self._stand_ins.digest(job.instance)} {plan} {settings}"
        if not all(_is_built_in(value) for name, value in options.items() if name != "instance"):
            described += self._fingerprints.of(options.get("instance", job.instance))
        # The letter keeps a spreadsheet from reading the key as a number.
        return "k" + digest(described)[:12]

    def _named(self, value: Any) -> Any:
        if isinstance(value, Instance):
            return self._stand_ins.digest(value)
        return value if _is_built_in(value) else self._fingerprints.of(value)


def _is_built_in(value: Any) -> bool:
    """Whether an option holds none of the user's code."""
    if type(value) in (list, tuple):
        return all(map(_is_built_in, value))
    return type(value) in (Batteries, Outage, Wind) or isinstance(plain(value), str | int | float | None)


@lru_cache(maxsize=16)
def _schedule(run: str, instance: bytes) -> Schedule:
    stored = SimpleNamespace(**json.loads(run))
    return () if stored.status == "no plan" else tuple(rebuild(stored, unpickled(instance)))


def _carry_out(
    run: str, planned_on: bytes, instance: bytes, options: dict[str, Any], users: Snapshot | None = None
) -> Record:
    """A run without a plan, or a loading that stalls, has no results and stays in the table."""
    schedule = _schedule(run, planned_on)
    arguments = {"instance": unpickled(instance), "schedule": schedule} | options
    if users:
        arguments |= users.restore()
    record: Record = dict.fromkeys(DECIMALS)
    if schedule:
        with suppress(StalledError):
            outcome = simulate(**arguments)
            record = {name: _as_stored(getattr(outcome, name), digits) for name, digits in DECIMALS.items()}
    return record


def _as_stored(value: float, decimals: int) -> float:
    """As the file has it, so that fresh and stored results are the same numbers."""
    return float(f"{np.round(value, decimals):.7g}")
