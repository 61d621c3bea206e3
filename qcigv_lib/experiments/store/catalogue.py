"""The instances of a file of runs, which its header holds once each, and which open without the user's classes."""

from dataclasses import asdict
from typing import Any

import numpy as np

from qcigv_lib.experiments.running.records import with_tuples
from qcigv_lib.experiments.snapshot.stand_ins import stand_in
from qcigv_lib.paper.model.instance import Container, Instance
from qcigv_lib.paper.model.scenario import Accounting, Block, Crane, Scenario, Vehicle, Vessel, Yard
from qcigv_lib.paper.model.times import TimeTables, has_own_times, time_tables, with_times

SECTIONS = ("scenarios", "loadlists", "times")


class Catalogue:
    """Numbers the scenarios, load lists and tables of times of a file that is being written."""

    def __init__(self) -> None:
        self._scenarios: dict[tuple[str, Scenario], int] = {}
        self._loadlists: dict[tuple[Container, ...], int] = {}
        self._times: list[dict[str, Any]] = []
        self._known: dict[int, list[int]] = {}

    def numbers(self, instance: Instance) -> list[int]:
        """The indices of its scenario and load list, its cranes and vehicles, and the index of any times of its own."""
        if id(instance) not in self._known:
            self._known[id(instance)] = self._enter(stand_in(instance))
        return self._known[id(instance)]

    def sections(self) -> dict[str, Any]:
        sections: dict[str, Any] = {
            "scenarios": [asdict(scenario) for _, scenario in self._scenarios],
            "loadlists": [[*map(_fields, boxes)] for boxes in self._loadlists],
        }
        if self._times:
            sections["times"] = self._times
        return sections

    def _enter(self, instance: Instance) -> list[int]:
        scenario = self._scenarios.setdefault((instance.scenario.name, instance.scenario), len(self._scenarios))
        loadlist = self._loadlists.setdefault(tuple(instance.containers), len(self._loadlists))
        numbers = [scenario, loadlist, instance.cranes, instance.vehicles]
        if has_own_times(instance):
            times = {name: table.tolist() for name, table in time_tables(instance)._asdict().items()}
            if times not in self._times:
                self._times.append(times)
            numbers.append(self._times.index(times))
        return numbers


class StoredInstances:
    """Builds each instance of a file once, from its `header`."""

    def __init__(self, header: dict[str, Any]) -> None:
        self._scenarios = [_scenario(**each) for each in header.get("scenarios", ())]
        self._loadlists = [tuple(Container(*box) for box in boxes) for boxes in header.get("loadlists", ())]
        self._times = header.get("times", ())
        self._built: dict[tuple[int, ...], Instance] = {}

    def at(self, *numbers: int) -> Instance:
        """The instance to which `Catalogue.numbers` gave these numbers."""
        if numbers not in self._built:
            self._built[numbers] = self._build(*numbers)
        return self._built[numbers]

    def _build(self, scenario: int, loadlist: int, cranes: int, vehicles: int, times: int | None = None) -> Instance:
        if times is None:
            return Instance(self._scenarios[scenario], self._loadlists[loadlist], cranes, vehicles)
        tables = TimeTables(**{name: np.array(table, float) for name, table in self._times[times].items()})
        return with_times(self._scenarios[scenario], self._loadlists[loadlist], cranes, vehicles, tables)


def _fields(box: Container) -> list[Any]:
    return [box.id, box.weight_t, box.x_m, box.y_m, *([] if box.heavy is None else [box.heavy])]


def _scenario(name: str, drafted: Any = (), **sections: dict[str, Any]) -> Scenario:
    blocks = tuple(Block(**block) for block in sections["yard"]["blocks"])
    yard: dict[str, Any] = sections["yard"] | {"blocks": blocks}
    return Scenario(
        vessel=Vessel(**sections["vessel"]),
        crane=Crane(**sections["crane"]),
        vehicle=Vehicle(**sections["vehicle"]),
        yard=Yard(**yard),
        name=name,
        accounting=Accounting(**sections["accounting"]),
        drafted=with_tuples(drafted),
    )
