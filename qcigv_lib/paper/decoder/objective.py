"""The decoder's steps put together, as the objective that the paper's algorithms minimise."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qcigv_lib.paper.decoder.account import ENERGY, MAKESPAN, TOTALS, Accounts
from qcigv_lib.paper.decoder.arrays import NONE, TICKS_PER_S, Load, Times, load_arrays, time_arrays
from qcigv_lib.paper.decoder.bays import assign_bays, balance_halves, repair
from qcigv_lib.paper.decoder.dispatch import Board, dispatch, new_board
from qcigv_lib.paper.decoder.memory import HASH_START, SLOTS, new_hash_factors, slot_of
from qcigv_lib.paper.decoder.plan import Plan, dispatched_plan, to_schedule
from qcigv_lib.paper.decoder.ranking import fill_keys, key_of, rerank
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.paper.model.schedule import Task
from qcigv_lib.support.errors import InputError, NoPlanError
from qcigv_lib.support.jit import bound, index, inline_jit, lean_jit

REPAIR_TRIALS = 2_000
# The search for a balanced plan tries random positions that place about so many containers in all, within these limits.
BALANCING_PLACEMENTS = 50_000
FEWEST_BALANCING_STARTS = 3
MOST_BALANCING_STARTS = 2_000
# An x this far above a bay's index, counted from 0, lies in the middle of that bay.
MID_BAY = 0.5


class Work(NamedTuple):
    """Working space for decoding.

    `zone` is each bay's crane, and `bay` each container's bay. `fallback` is a balanced choice of bays, for positions
    that repair cannot mend. Many positions decode to bays seen before, so their totals are remembered by a hash.
    """

    zone: np.ndarray
    fallback: np.ndarray
    bay: np.ndarray
    scratch: np.ndarray
    hash_factors: np.ndarray
    known_hashes: np.ndarray
    known_totals: np.ndarray


@lean_jit
def route_cranes(zone: np.ndarray, count: np.ndarray, first_bay: np.ndarray, next_bay: np.ndarray) -> None:
    """Step 5: each crane works the bays of its zone from left to right, and skips the empty ones.

    A crane that would start beside its neighbour's first bay leaves that bay to the neighbour (Eq. 34).
    """
    first_bay[:] = NONE
    crane = NONE
    previous_bay = NONE
    first_allowed = 0
    for bay in range(len(zone)):
        if count[bay] == 0:
            continue
        if zone[bay] != crane and bay >= first_allowed:
            crane = zone[bay]
            first_bay[crane] = bay
            first_allowed = bay + 2
        else:
            next_bay[previous_bay] = bay
        next_bay[bay] = NONE
        previous_bay = bay


@lean_jit
def choose_bays(load: Load, work: Work, count: np.ndarray, position: np.ndarray, ranking: np.ndarray) -> bool:
    """Steps 1 to 3: write each container's bay into `work.bay`. False when it had to take the fallback."""
    bay = work.bay
    capacity = load.stacks * load.tiers
    assign_bays(position, ranking, capacity, bay, count, work.scratch)
    balanced = balance_halves(load, bay, count)
    if balanced and not load.heel_can_bind:
        return True
    if repair(load, bay, count, work.scratch, REPAIR_TRIALS):
        return True
    for box in range(len(bay)):
        bay[box] = work.fallback[box]
    return False


@inline_jit
def queue_containers(load: Load, bay: np.ndarray, queue: np.ndarray, count: np.ndarray) -> None:
    """The loading order of step 4: within a bay the heavy class goes first, each class in load-list order."""
    count[:] = 0
    for turn in range(len(bay)):
        box = load.heavy_class_first[turn]
        a = index(bay[index(box)])
        queue[a, index(count[a])] = box
        count[a] += 1


@lean_jit
def load_ship(load: Load, times: Times, board: Board, work: Work) -> float:
    """Steps 5 and 6: cranes, vehicles and times for the bays in `work.bay`. Returns the kWh."""
    vehicles = len(board.vehicle_line) - 1
    queue_containers(load, work.bay, board.queue, board.counts)
    route_cranes(work.zone, board.counts, board.first_bay, board.next_bay)
    kwh, _ = dispatch(times, board, vehicles)
    return kwh


@lean_jit
def decode(load: Load, times: Times, board: Board, work: Work, position: np.ndarray, ranking: np.ndarray) -> np.uint64:
    """Decode one position, and return the row of `work.known_totals` that holds its account."""
    choose_bays(load, work, board.counts, position, ranking)

    digest = HASH_START
    for box in range(len(position)):
        digest += work.hash_factors[box] * index(work.bay[box])
    slot = slot_of(digest)
    if work.known_hashes[slot] == digest:
        return slot

    work.known_hashes[slot] = digest
    work.known_totals[slot, ENERGY] = load_ship(load, times, board, work)
    for column, ticks in enumerate(board.durations, MAKESPAN):
        work.known_totals[slot, column] = ticks / TICKS_PER_S
    return slot


@lean_jit
def evaluate(
    load: Load,
    times: Times,
    board: Board,
    work: Work,
    positions: np.ndarray,
    rankings: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Decode each position, and fill as many of its totals as there are columns for."""
    for row in range(len(positions)):
        slot = decode(load, times, board, work, positions[row], rankings[row])
        for column in range(totals.shape[1]):
            totals[row, column] = work.known_totals[slot, column]


@lean_jit
def sweep(
    load: Load,
    times: Times,
    board: Board,
    work: Work,
    position: np.ndarray,
    ranking: np.ndarray,
    trials: np.ndarray,
    kwh: float,
) -> float:
    """Try each coordinate's trial value in turn, and keep it if the energy falls. Returns the energy in the end."""
    for box in range(len(trials)):
        kept = position[box]
        kept_key = key_of(kept, box)
        trial_key = key_of(trials[box], box)
        position[box] = trials[box]
        rerank(ranking, kept_key, trial_key)

        slot = decode(load, times, board, work, position, ranking)
        trial_kwh = work.known_totals[slot, ENERGY]
        if trial_kwh < kwh:
            kwh = trial_kwh
        else:
            position[box] = kept
            rerank(ranking, trial_key, kept_key)
    return kwh


def crane_zones(bays: int, cranes: int) -> np.ndarray:
    """Each bay's crane. The cranes get equal runs of consecutive bays, and the first ones any that are left over."""
    runs = np.array_split(np.arange(bays), cranes)
    lengths = [len(run) for run in runs]
    return np.repeat(np.arange(cranes), lengths)


class Decoder:
    """Decodes positions, which have a number in [0, bays] for each container. Call it to get their energies."""

    def __init__(self, instance: Instance) -> None:
        vessel = instance.scenario.vessel
        size = len(instance.containers)
        self.instance = instance
        self.load = load_arrays(instance)
        self.times = time_arrays(instance)
        self.lower = np.zeros(size)
        self.upper = np.full(size, float(vessel.bays))
        self._board = new_board(
            containers=size,
            bays=vessel.bays,
            capacity=vessel.stacks * vessel.tiers,
            cranes=instance.cranes,
            vehicles=instance.vehicles,
        )
        # Seeded apart from any run, so that a position means the same plan in all of them.
        rng = np.random.default_rng(0)
        self._work = Work(
            zone=crane_zones(vessel.bays, instance.cranes),
            fallback=np.zeros(size, np.int64),
            bay=np.zeros(size, np.int64),
            scratch=np.zeros(size, np.int64),
            hash_factors=new_hash_factors(rng, size),
            known_hashes=np.zeros(SLOTS, np.uint64),
            known_totals=np.zeros((SLOTS, TOTALS)),
        )
        self._find_balanced_plan(rng)

    def __call__(self, positions: np.ndarray) -> np.ndarray:
        return self._totals(positions, columns=1).ravel()

    def account(self, positions: np.ndarray) -> Accounts:
        """The energy account of one position, or of each row of a matrix."""
        rows = np.array(positions, ndmin=2)  # A copy, since the plans are made later if at all.
        totals = self._totals(rows, TOTALS)
        totals = totals.reshape(*positions.shape[:-1], TOTALS)
        return Accounts(self.instance, totals, lambda: [self.plan(row) for row in rows])

    def schedule(self, position: np.ndarray) -> tuple[Task, ...]:
        """The tasks that a position decodes to, with their stacks and tiers."""
        return to_schedule(self.instance, self.plan(position))

    def plan(self, position: np.ndarray) -> Plan:
        """The bays, machines and times that a position decodes to."""
        self._choose_bays(position)
        load_ship(self.load, self.times, self._board, self._work)
        return dispatched_plan(self._board)

    def sweep(self, position: np.ndarray, value: float, trials: np.ndarray) -> float:
        """`Search.improve_by_coordinate` in one compiled call. It changes `position`, and returns its new energy."""
        # The trials, of which there may be fewer, become a second row so that they are checked like a position.
        padded_trials = np.resize(trials, len(position))
        rows, rankings = self._ranked(np.array([position, padded_trials]))
        improved, padded_trials = rows
        value = sweep(
            self.load,
            self.times,
            self._board,
            self._work,
            improved,
            rankings[0],
            padded_trials[: len(trials)],
            float(value),
        )
        position[:] = improved
        return value

    def even_position(self) -> np.ndarray:
        """The position that spreads the containers evenly over the bays, heaviest first."""
        size = len(self.lower)
        bays = len(self.load.side)
        position = np.empty(size)
        position[self.load.heaviest_first] = np.arange(size) % bays + MID_BAY
        return position

    @cached_property
    def _evaluate(self) -> Callable[..., None]:
        """`evaluate` for this instance, as a function of the positions, their rankings and the totals to fill."""
        fixed = (self.load, self.times, self._board, self._work)
        floats = np.zeros((1, 1))
        integers = np.zeros((1, 1), np.int64)
        return bound(evaluate, fixed, examples=(floats, integers, floats))

    def _totals(self, positions: np.ndarray, columns: int) -> np.ndarray:
        rows, rankings = self._ranked(positions)
        totals = np.empty((len(rows), columns))
        self._evaluate(rows, rankings, totals)
        return totals

    def _ranked(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The positions as compiled code needs them, and for each its containers in order of x."""
        rows = np.ascontiguousarray(positions, dtype=float)
        keys = np.empty(rows.shape, np.int64)
        has_right_shape = rows.shape[1:] == self.lower.shape
        if not has_right_shape or not fill_keys(rows, keys):
            raise InputError(f"positions must be rows of {len(self.lower)} finite numbers, got {rows.shape}")
        keys.sort()
        return rows, keys

    def _choose_bays(self, position: np.ndarray) -> bool:
        rows, rankings = self._ranked(np.array([position]))
        return choose_bays(self.load, self._work, self._board.counts, rows[0], rankings[0])

    def _find_balanced_plan(self, rng: np.random.Generator) -> None:
        """Set the fallback. If an even spread cannot be balanced, try spreads over a random few of the bays."""
        position = self.even_position()
        size = len(position)
        bays = len(self.load.side)
        starts = min(BALANCING_PLACEMENTS // size, MOST_BALANCING_STARTS)
        starts = max(starts, FEWEST_BALANCING_STARTS)
        for _ in range(starts):
            if self._choose_bays(position):
                self._work.fallback[:] = self._work.bay
                return
            shuffled_bays = rng.permutation(bays)
            how_many = rng.integers(bays) + 1
            position = rng.choice(shuffled_bays[:how_many], size) + MID_BAY

        vessel = self.instance.scenario.vessel
        fore_aft = f"fore and aft within max_fore_aft_difference_t = {vessel.max_fore_aft_difference_t:g} (Eq. 45)"
        heel = f"every bay's heel within moment_sensitivity_t = {vessel.moment_sensitivity_t:g} (Eq. 43)"
        wanted = f"{fore_aft} and {heel}" if self.load.heel_can_bind else fore_aft
        raise NoPlanError(f"no balanced plan found: the load fits, but none of the plans tried keeps {wanted}")
