"""An instance as the arrays that compiled code reads. Everything here counts from 0."""

from typing import NamedTuple

import numpy as np

from qcigv_lib.paper.model.energy import SECONDS_PER_HOUR, powers_kw
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.paper.model.scenario import DISPATCH_RULES
from qcigv_lib.paper.model.times import TimeTables, name_of_longest, time_tables
from qcigv_lib.support.errors import InputError

# Times are whole microseconds, so that sums and ties are exact.
TICKS_PER_S = 1_000_000
MAX_HORIZON_S = 1.5e7
# A time that is above a whole tick by no more than this share of one is off only by rounding.
TICK_SLACK = 1e-3
WEIGHT_SLACK = 1e-7
# A change of stowage counts as better only if it gains more than rounding could.
LEAST_GAIN = 1e-9
# In place of a bay, a machine or a container, where there is none.
NONE = -1


class Load(NamedTuple):
    """What stowage depends on.

    `heaviest_first` and `heavy_class_first` are orders of the containers. `side` is 1 for a fore bay, −1 for an aft bay
    and 0 for the middle one. `max_difference` is the limit of Eq. 45 in tonnes, and `max_heel` that of Eq. 43 in
    tonnes × stack pitches. Unless `heel_can_bind`, the containers are too light for any bay to heel too far.
    """

    weight: np.ndarray
    heavy: np.ndarray
    heaviest_first: np.ndarray
    heavy_class_first: np.ndarray
    side: np.ndarray
    stacks: int
    tiers: int
    max_difference: float
    max_heel: float
    heel_can_bind: bool


class Times(NamedTuple):
    """What energy depends on, with times in ticks.

    `handling` is the paper's O, `loaded` its Sᵘ, `empty` its Sˡ and `move` its P. `loaded` and `empty` have a row for
    each container and a column for each bay, and a last column of `empty` is for a vehicle's first trip. `rule` is a
    place in `DISPATCH_RULES`. `zone_moves` is how many bays the cranes' zones are charged for spanning, at the least.
    """

    handling: np.ndarray
    total_handling: int
    loaded: np.ndarray
    empty: np.ndarray
    shortest_empty: np.ndarray
    move: int
    kwh_per_tick: np.ndarray
    rule: int
    zone_moves: int
    first_wait: bool
    standby: bool


def ticks(seconds: np.ndarray | float) -> np.ndarray:
    """Rounded up, so that no plan counts on time it does not have."""
    exact = np.asarray(seconds) * TICKS_PER_S
    return np.ceil(exact - TICK_SLACK).astype(np.int64)


def load_arrays(instance: Instance) -> Load:
    """The containers' weights and classes, and the ship's limits."""
    vessel = instance.scenario.vessel
    weight = np.array([box.weight_t for box in instance.containers], dtype=float)
    light = np.array([not instance.is_heavy(box) for box in instance.containers])
    midships = (vessel.bays - 1) / 2
    side = np.sign(midships - np.arange(vessel.bays))
    heel_limit = (vessel.stacks - 1) * vessel.moment_sensitivity_t / 2
    # Up to this weight, `stow_in_pairs` always meets Eq. 43 (the decoder's notebook has the argument).
    safe_weight = vessel.moment_sensitivity_t * (vessel.stacks // 2)
    return Load(
        weight=weight,
        heavy=~light,
        heaviest_first=np.argsort(-weight, kind="stable"),
        heavy_class_first=np.argsort(light, kind="stable"),
        side=side.astype(np.int64),
        stacks=int(vessel.stacks),
        tiers=int(vessel.tiers),
        max_difference=vessel.max_fore_aft_difference_t + WEIGHT_SLACK,
        max_heel=heel_limit + WEIGHT_SLACK,
        heel_can_bind=bool(vessel.stacks > 1 and weight.max() > safe_weight),
    )


def time_arrays(instance: Instance) -> Times:
    """The instance's times in ticks, its powers, and what its account charges."""
    scenario = instance.scenario
    charged = scenario.accounting
    tables = time_tables(instance)
    empty = np.column_stack([tables.empty, tables.first_empty])
    _require_within_horizon(instance, tables, empty)

    handling = ticks(tables.handling)
    powers = np.array(list(powers_kw(scenario).values()))
    zone_moves = scenario.vessel.bays - instance.cranes if charged.whole_zone else 0
    return Times(
        handling=handling,
        total_handling=int(handling.sum()),
        loaded=_loaded_ticks(tables),
        empty=ticks(empty),
        shortest_empty=ticks(tables.empty.min(axis=1)),
        move=int(ticks(scenario.crane.bay_move_s)),
        kwh_per_tick=powers / (SECONDS_PER_HOUR * TICKS_PER_S),
        rule=DISPATCH_RULES.index(scenario.vehicle.dispatch),
        zone_moves=int(zone_moves),
        first_wait=charged.first_wait,
        standby=charged.standby,
    )


def _loaded_ticks(tables: TimeTables) -> np.ndarray:
    """A trip from one bay to another takes at least a tick, since only a schedule's times show a vehicle's order."""
    loaded = ticks(tables.loaded)
    if loaded.all():
        return loaded
    is_instant = ticks(tables.empty) == 0
    from_other_bays = is_instant.sum(axis=1, keepdims=True) - is_instant
    takes_no_time = (loaded == 0) & (from_other_bays > 0)
    return np.where(takes_no_time, 1, loaded)


def _require_within_horizon(instance: Instance, tables: TimeTables, empty: np.ndarray) -> None:
    """Even the slowest plan, in which one thing happens at a time, must end at a tick that compiled code can hold."""
    scenario = instance.scenario
    slowest_tasks = tables.handling + tables.loaded.max(axis=1) + empty.max(axis=1)
    slowest_moves = scenario.crane.bay_move_s * scenario.vessel.bays**2
    horizon = slowest_tasks.sum() + slowest_moves
    if horizon > MAX_HORIZON_S:
        most = max(0, int((MAX_HORIZON_S - slowest_moves) / slowest_tasks.mean()))
        raise InputError(
            f"loading one container at a time, by the longest trips, would take {horizon:.3g} s, and the limit is "
            f"{MAX_HORIZON_S:g} s. With these times, that allows about {most:,} containers. If that seems too few, "
            f"check the units: the longest time is {name_of_longest(instance, tables)}"
        )
