"""Instances with times of their own: some as users would write them, and seeded tables that follow no geometry."""

from dataclasses import dataclass

import numpy as np

import qcigv_lib as qc
from helpers.hostile import hostile_instance
from qcigv_lib.paper.model.times import TimeTables, with_times


class Slow(qc.Instance):
    def loaded_s(self, box, bay):
        return super().loaded_s(box, bay) + 60


class OneWay(qc.Instance):
    """Vehicles join the quay lane before the first bay, and leave it after the last."""

    def loaded_s(self, box, bay):
        vessel = self.scenario.vessel
        return super().loaded_s(box, 1) + 60 * (bay - 1) * vessel.bay_pitch_m / self.scenario.vehicle.heavy_m_per_min

    def empty_s(self, bay, box):
        vessel = self.scenario.vessel
        to_the_end_s = 60 * (vessel.bays - bay) * vessel.bay_pitch_m / self.scenario.vehicle.empty_m_per_min
        return to_the_end_s + super().empty_s(vessel.bays, box)


class ByWeight(qc.Instance):
    def handling_s(self, box):
        return 60 + 4 * box.weight_t


class FromDepot(qc.Instance):
    def first_empty_s(self, box):
        return 900 + box.y_m


@dataclass(frozen=True)
class Measured(qc.Instance):
    """Its field cannot be hashed, and its tables know whole bays only."""

    seconds: dict

    def handling_s(self, box):
        return self.seconds["handling"][box.id]

    def loaded_s(self, box, bay):
        return self.seconds["loaded"][box.id][bay - 1]

    def empty_s(self, bay, box):
        return self.seconds["empty"][box.id][bay - 1]

    def first_empty_s(self, box):
        return self.seconds["first_empty"][box.id]


def as_a(kind, instance, *more):
    return kind(instance.scenario, instance.containers, instance.cranes, instance.vehicles, *more)


def random_times(seed, **sizes):
    """A hostile instance whose times are drawn one by one. In some, most trips take no time at all."""
    instance = hostile_instance(seed, **sizes)
    rng = np.random.default_rng(seed)
    size = len(instance.containers)
    bays = instance.scenario.vessel.bays
    share_of_zeros = rng.choice([0, 0.2, 0.7])

    def legs(*shape):
        return rng.uniform(0, rng.choice([20, 200, 900]), shape) * (rng.random(shape) >= share_of_zeros)

    tables = {
        "handling": rng.uniform(rng.choice([0.01, 100]), 150, size),
        "loaded": legs(size, bays),
        "empty": legs(size, bays),
        "first_empty": legs(size),
    }
    seconds = {name: dict(zip(instance.by_id, table, strict=True)) for name, table in tables.items()}
    return as_a(Measured, instance, seconds)


def whole_number_times(seed):
    """A small ship whose trips take no time or one second, so that many things happen in one instant."""
    rng = np.random.default_rng(seed)
    changes = {"vessel.bays": 5, "crane.bay_move_s": 1, "vessel.max_fore_aft_difference_t": 1000}
    scenario = qc.load_scenario("printed").changed(changes)
    loaded = rng.integers(0, 2, (8, 5)) * (seed % 2)
    tables = TimeTables(rng.integers(1, 3, 8), loaded, rng.integers(0, 2, (8, 5)), np.zeros(8))
    return with_times(scenario, qc.generate_loadlist(scenario, 8), 3, 1 + seed % 3, tables)
