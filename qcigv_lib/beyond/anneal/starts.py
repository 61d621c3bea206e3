"""Layouts for stage one to start from.

Emptying a bay or resting a crane pays only when the last container leaves it, which single moves seldom
reach. So the starts differ in how many cranes and bays they use.
"""

import math

import numpy as np

from qcigv_lib.beyond.anneal.draws import Generator
from qcigv_lib.beyond.anneal.layout import Layout
from qcigv_lib.paper.decoder.arrays import Load, Times
from qcigv_lib.paper.decoder.plan import Plan

# The share of the starts whose bays mix heavy and light containers.
MIXED_SHARE = 0.85
# The share that try uneven zones, and the least part of its time that a busy crane then works.
UNEVEN_SHARE = 0.3
LEAST_BUSY = 0.9
# The share of the other starts that use about the fewest bays. The rest give each crane equally many.
FEWEST_BAYS_SHARE = 0.7
# Those few bays get spare ones, one at a time, with this chance of stopping before each.
STOP_CHANCE = 0.6
# A start takes one of each of these chances: that a crane works right to left, and that it starts as late as it can.
BACKWARDS_CHANCES = (0, 0.5, 1)
LATE_CHANCES = (0, 0.5)


def decoded_start(layout: Layout, load: Load, plan: Plan, vehicles: int) -> np.ndarray:
    """The cells of the layout of a plan from the paper's decoder."""
    layout.mixed[:] = False
    _fill_queues(layout, load, plan.bay, np.arange(len(plan.bay)))
    layout.crane[:] = 0
    layout.crane[plan.bay] = plan.crane
    # An empty bay goes to the crane before it.
    layout.crane[:] = np.maximum.accumulate(layout.crane)
    layout.rank[:] = np.arange(len(layout.rank))
    layout.release[:] = 0
    layout.fleet[:] = vehicles
    return layout.cells.copy()


def compact_start(layout: Layout, load: Load, times: Times, vehicles: int, limit: int, rng: Generator) -> np.ndarray:
    """The cells of a layout with a random choice of cranes, on about as few bays as will do."""
    bays, capacity = layout.queue.shape
    size = len(load.weight)
    # Cranes cannot start side by side (Eq. 34).
    most_cranes = min(len(layout.release), (bays + 1) // 2, size)
    widths, shares = _draw_zones(times, bays, capacity, most_cranes, limit, rng)
    counts = _place_zones(layout, widths, shares, rng)
    bay = _bays_along_quay(load, times, counts, rng)
    layout.mixed[:] = not load.heel_can_bind and rng.random() < MIXED_SHARE
    _fill_queues(layout, load, bay, rng.permutation(size))
    work = np.bincount(layout.crane[bay], weights=times.handling, minlength=len(layout.release))
    layout.release[:] = _draw_releases(times, work, limit, rng)
    layout.fleet[:] = _draw_fleet(times, len(widths), vehicles, rng)
    return layout.cells.copy()


def _fill_queues(layout: Layout, load: Load, bay: np.ndarray, order: np.ndarray) -> None:
    """Queue each container at its bay. Within a class they keep the order given."""
    # Heavy containers come first.
    turn = 1.0 - load.heavy[order]
    if layout.mixed[0]:
        # The classes take even turns instead, and so the need for vehicles is steady.
        groups = 2 * bay[order] + load.heavy[order]
        for group in np.unique(groups):
            members = groups == group
            turn[members] = np.linspace(0, 1, members.sum() + 2)[1:-1]
    order = order[np.lexsort((turn, bay[order]))]
    layout.counts[:] = np.bincount(bay, minlength=len(layout.counts))
    in_earlier_bays = layout.counts.cumsum() - layout.counts
    place = np.arange(len(bay)) - in_earlier_bays[bay[order]]
    layout.queue[bay[order], place] = order


def _share_out(amount: int, room: np.ndarray) -> np.ndarray:
    """Divide an amount as evenly as the room in each part allows."""
    shares = np.zeros(len(room), np.int64)
    smallest_first = np.argsort(room, kind="stable")
    for done, part in enumerate(smallest_first):
        amount_left = amount - shares.sum()
        parts_left = len(room) - done
        shares[part] = min(room[part], math.ceil(amount_left / parts_left))
    return shares


def _draw_zones(
    times: Times, bays: int, capacity: int, most_cranes: int, limit: int, rng: Generator
) -> tuple[np.ndarray, np.ndarray]:
    """How many bays and how many containers each working crane gets."""
    size = len(times.handling)
    if rng.random() < UNEVEN_SHARE:
        # As few cranes as can be work to the limit, and one more does the rest.
        working_time = limit - times.loaded.mean()
        lifts_in_time = working_time / times.total_handling * size
        each = max(1, int(lifts_in_time * rng.uniform(LEAST_BUSY, 1)))
        borders = [*range(0, size, each), size]
        shares = rng.permutation(np.diff(borders))
        widths = (shares + capacity - 1) // capacity
        if len(shares) <= most_cranes and widths.sum() <= bays:
            return widths, shares

    fewest_cranes = min(most_cranes, math.ceil(times.total_handling / limit))
    cranes = int(rng.integers(fewest_cranes, most_cranes + 1))
    fewest_bays = max(cranes, math.ceil(size / capacity))
    if rng.random() < FEWEST_BAYS_SHARE:
        spare_bays = rng.geometric(STOP_CHANCE) - 1
        used_bays = fewest_bays + spare_bays
    else:
        used_bays = cranes * math.ceil(fewest_bays / cranes)
    even_widths = _share_out(min(bays, used_bays), np.full(cranes, bays))
    widths = rng.permutation(even_widths)
    return widths, _share_out(size, widths * capacity)


def _place_zones(layout: Layout, widths: np.ndarray, shares: np.ndarray, rng: Generator) -> np.ndarray:
    """Set each bay's crane and rank, with random gaps between the zones. Returns how many containers each bay gets."""
    bays, capacity = layout.queue.shape
    cranes = len(widths)
    gap_shares = rng.dirichlet(np.ones(cranes + 1))
    gaps = rng.multinomial(bays - widths.sum(), gap_shares)
    stops = np.cumsum(gaps[:-1] + widths)
    starts = stops - widths
    backwards = rng.random(cranes) < rng.choice(BACKWARDS_CHANCES)
    counts = np.zeros(bays, np.int64)
    for crane, share in enumerate(shares):
        room = np.full(widths[crane], capacity)
        counts[starts[crane] : stops[crane]] = _share_out(share, room)
        # A gap goes to the crane before it, or else to the first.
        lowest = starts[crane] if crane else 0
        direction = -1 if backwards[crane] else 1
        layout.crane[lowest:] = crane
        layout.rank[lowest:] = direction * np.arange(lowest, bays)
    return counts


def _bays_along_quay(load: Load, times: Times, counts: np.ndarray, rng: Generator) -> np.ndarray:
    """Each container's bay, such that the containers keep their order along the quay."""
    size = len(load.weight)
    bays = len(counts)
    tie_break = rng.random(size)
    along = times.empty[:, 0] - times.empty[:, bays - 1] + tie_break
    # Each class is sorted on its own, so that every bay gets its share of both.
    quantile = np.empty(size)
    for members in (load.heavy, ~load.heavy):
        rank = along[members].argsort().argsort()
        quantile[members] = (rank + 0.5) / max(1, members.sum())
    order = np.argsort(quantile, kind="stable")
    bay = np.empty(size, np.int64)
    bay[order] = np.repeat(np.arange(bays), counts)
    return bay


def _draw_releases(times: Times, work: np.ndarray, limit: int, rng: Generator) -> np.ndarray:
    """When each crane may start: within the time of one lift, or else as late as its `work` allows."""
    cranes = len(work)
    mean_lift = times.total_handling / len(times.handling)
    horizon = min(limit, times.total_handling)
    latest = (horizon - work - times.loaded.max()).clip(0)
    starts_late = rng.random(cranes) < rng.choice(LATE_CHANCES)
    soon = np.minimum(latest, rng.random(cranes) * mean_lift)
    if times.standby or times.first_wait:
        return np.zeros(cranes)
    return np.where(starts_late, latest, soon)


def _draw_fleet(times: Times, cranes: int, vehicles: int, rng: Generator) -> int:
    """As many vehicles as keep the cranes busy, give or take one."""
    mean_lift = times.total_handling / len(times.handling)
    round_trip = times.loaded.mean() + times.empty[:, :-1].mean()
    vehicles_per_crane = round_trip / mean_lift
    fleet = math.ceil(cranes * vehicles_per_crane) + int(rng.integers(-1, 2))
    return min(max(1, fleet), vehicles)
