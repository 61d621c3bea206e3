"""From the sums over a plan's handovers to the time and energy in each state (Eqs. 1 to 7).

The dispatch and the account of given orders both end here, so equal plans score the same to the last bit.
"""

from typing import NamedTuple

from qcigv_lib.paper.decoder.arrays import Times
from qcigv_lib.paper.model.energy import STATES
from qcigv_lib.support.jit import inline_jit

VEHICLE_WAITING = STATES.index("vehicle_waiting")
# Ticks in each of the `STATES`.
Durations = tuple[int, int, int, int, int, int]


class Tally(NamedTuple):
    """Sums over one plan, with times in ticks.

    `crane_spans` adds up each crane's time from when it is first charged until its last container is stowed.
    `spanned` is how many moves from bay to bay the cranes' zones span.
    """

    crane_spans: int
    crane_moving: int
    vehicle_loaded: int
    vehicle_empty: int
    vehicle_waiting: int
    working_cranes: int
    working_vehicles: int
    spanned: int
    makespan: int


@inline_jit
def charged_durations(times: Times, tally: Tally) -> Durations:
    """The time that is charged in each state, in the order f1 to f6."""
    crane_spans = tally.crane_spans
    vehicle_waiting = tally.vehicle_waiting
    if times.standby:
        crane_spans = tally.working_cranes * tally.makespan
        vehicle_spans = tally.working_vehicles * tally.makespan
        vehicle_waiting = vehicle_spans - tally.vehicle_loaded - tally.vehicle_empty

    crane_loading = times.total_handling
    crane_waiting = crane_spans - crane_loading - tally.crane_moving
    moves_over_empty_bays = max(0, times.zone_moves - tally.spanned)
    crane_moving = tally.crane_moving + times.move * moves_over_empty_bays
    return (
        crane_loading,
        crane_moving,
        crane_waiting,
        tally.vehicle_loaded,
        tally.vehicle_empty,
        vehicle_waiting,
    )


@inline_jit
def total_kwh(times: Times, durations: Durations) -> float:
    """The objective: each state's power times its duration, added up (Eq. 7)."""
    kwh = 0.0
    for state, duration in enumerate(durations):
        kwh += times.kwh_per_tick[state] * duration
    return kwh
