"""Fitting the yard distance, and the heavy loading time, to the DMSSA column of Table 8.

A search at every point would take hours. The mean energy of a few random plans stands in for it, scaled
for each instance by what DMSSA achieves at the fit so far.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import joblib
import numpy as np
import pandas as pd

from qcigv_lib.decoder.objective import Decoder
from qcigv_lib.experiments.runner import grid
from qcigv_lib.experiments.study import Study
from qcigv_lib.model.generate import LIST_SEED, generate_loadlist
from qcigv_lib.model.instance import Instance
from qcigv_lib.model.scenario import Scenario

FITTED, HELD_OUT = [9, 10, 11, 12], [1, 2, 3, 4, 5, 6, 7, 8]
# Heavy loading time in seconds, and yard distance in metres.
Point = tuple[float, float]
COARSE_STEP, FINE_STEP = (12, 60), (2, 10)
RANDOM_PLANS = 24


class Setting(NamedTuple):
    """What is assumed rather than fitted."""

    scenario: Scenario
    list_seed: int = LIST_SEED

    def at(self, point: Point) -> Scenario:
        return self.scenario.changed({"crane.heavy_load_s": float(point[0]), "yard.distance_m": float(point[1])})


def _random_plan_kwh(setting: Setting, point: Point, sizes: list[list[int]]) -> list[float]:
    scenario = setting.at(point)
    lists = {count: generate_loadlist(scenario, count, setting.list_seed) for count in {size[0] for size in sizes}}
    means = []
    for count, cranes, vehicles in sizes:
        decoder = Decoder(Instance(scenario, lists[count], cranes, vehicles))
        means.append(decoder(np.random.default_rng(0).random((RANDOM_PLANS, count)) * decoder.upper).mean())
    return means


class Calibration:
    """The fits under one setting. Only instances 9 to 12 of the paper are known to it."""

    def __init__(self, study: Study, name: str, setting: Setting) -> None:
        self.study, self.name, self.setting = study, name, setting
        known = study.paper("table8").set_index("instance").loc[FITTED]
        self.target, self._sizes = (
            known.DMSSA.to_numpy(),
            known[["containers", "cranes", "vehicles"]].to_numpy().tolist(),
        )
        self.scale = np.ones(len(FITTED))
        self._energies: dict[Point, list[float]] = {}

    def surface(self, points: Iterable[Point]) -> pd.DataFrame:
        """The root mean square of the per cent errors at each point."""
        points = list(points)
        self._evaluate(points)
        errors = 100 * (np.array([self._energies[point] for point in points]) * self.scale / self.target - 1)
        table = pd.DataFrame(points, columns=["heavy_load_s", "distance_m"])
        return table.assign(rms_error_percent=np.sqrt((errors**2).mean(axis=1)))

    def fit(self, label: str, start: Point, fit_heavy: bool, rounds: int) -> Point:
        """Scale by DMSSA at the start, go downhill on a coarse lattice and then a fine one, and repeat."""
        point = start
        for done in range(rounds):
            searched = self.dmssa(f"{label}_round{done + 1}", point, FITTED).groupby("instance").energy_kwh.mean()
            self._evaluate([point])
            self.scale = searched.to_numpy() / self._energies[point]
            for step, reach in ((COARSE_STEP, 1), (FINE_STEP, 2))[: 1 if self.study.quick else 2]:
                point = self._descend(point, (step[0] * fit_heavy, step[1]), reach)
        return point

    def dmssa(self, label: str, point: Point, numbers: list[int], runs: int = 1) -> pd.DataFrame:
        instances = self.study.instances_of(self.setting.at(point), self.setting.list_seed)
        jobs = grid({number: instances[number] for number in numbers}, ["dmssa"], runs, **self.study.budget.swarm)
        return self.study.run(f"calibration/{self.name}_{label}".replace(" ", "_"), jobs)

    def _descend(self, point: Point, step: Point, reach: int) -> Point:
        while True:
            near = product(range(-reach, reach + 1), repeat=2)
            others = ((point[0] + i * step[0], point[1] + j * step[1]) for i, j in near)
            points = list(dict.fromkeys([point, *(other for other in others if other[0] > 0 and other[1] >= 0)]))
            best = points[int(self.surface(points).rms_error_percent.argmin())]
            if best == point:
                return point
            point = best

    def _evaluate(self, points: list[Point]) -> None:
        new = [point for point in points if point not in self._energies]
        calls = (joblib.delayed(_random_plan_kwh)(self.setting, point, self._sizes) for point in new)
        self._energies.update(zip(new, joblib.Parallel(self.study.workers)(calls), strict=True))


def other_settings(scenario: Scenario) -> dict[str, Setting]:
    """One assumption changed at a time."""
    close = tuple(replace(block, x_m=block.x_m / 4 + 25, y_m=block.y_m / 4) for block in scenario.yard.blocks)
    compact = replace(scenario.yard, block_length_m=scenario.yard.block_length_m / 4, blocks=close)
    return {
        "P 10 s": Setting(scenario.changed({"crane.bay_move_s": 10.0})),
        "P 90 s": Setting(scenario.changed({"crane.bay_move_s": 90.0})),
        "list seed 1": Setting(scenario, 1),
        "list seed 2": Setting(scenario, 2),
        "dispatch in_turn": Setting(scenario.changed({"vehicle.dispatch": "in_turn"})),
        "dispatch least_waiting": Setting(scenario.changed({"vehicle.dispatch": "least_waiting"})),
        "compact yard": Setting(replace(scenario, yard=compact)),
    }


def errors(study: Study, runs: pd.DataFrame) -> pd.DataFrame:
    """DMSSA's mean on each instance, against the paper's."""
    table = runs.groupby("instance")[["energy_kwh", "makespan_s"]].mean()
    table["paper_kwh"] = study.paper("table8").set_index("instance").DMSSA
    table["error_percent"] = 100 * (table.energy_kwh / table.paper_kwh - 1)
    return table.assign(used_in_fit=table.index.isin(FITTED))


def fit_summary(point: Point, table: pd.DataFrame) -> Mapping[str, float]:
    size = table.error_percent.abs()
    return {
        "heavy_load_s": point[0],
        "distance_m": point[1],
        "fitted_mean_error_percent": size[table.used_in_fit].mean(),
        "held_out_mean_error_percent": size[HELD_OUT].mean(),
        "held_out_worst_error_percent": size[HELD_OUT].max(),
    }
