"""The best handover times for a plan whose assignments and orders are fixed."""

import math
from itertools import pairwise

import numpy as np

from qcigv_lib.beyond.exact.program import Program, Terms, scaled, total
from qcigv_lib.paper.decoder.arrays import TICKS_PER_S, Times
from qcigv_lib.paper.decoder.plan import Plan
from qcigv_lib.paper.model.energy import STATES

# In kWh per second of handover time: too small to trade against energy, and it picks the earliest optimum.
HASTE = 1e-9
# The column of `Times.empty` for a vehicle's first trip.
FIRST_TRIP = -1


def retime(times: Times, plan: Plan, max_makespan: float = math.inf) -> tuple[float, Plan] | None:
    """Energy in kWh and the plan with its best times, or None if its orders cannot meet the limit.

    The plan's own times only say in which order things happen.
    """
    if max_makespan < times.handling.max() / TICKS_PER_S:
        return None
    timing = _Timing(times, plan, max_makespan)
    best = timing.program.solve().values
    if best is None:
        return None
    varying_kwh = sum(rate * best[column] for column, rate in timing.charged)
    kwh = float(timing.fixed_kwh + varying_kwh)
    return kwh, plan._replace(handover_s=best[timing.handover].round(6))


class _Timing:
    """A linear program in the handover times. Container i's time is column i, and the energy is linear in them.

    A machine's charged time is priced as waiting, and what it does in that time at the difference.
    """

    def __init__(self, times: Times, plan: Plan, max_makespan: float) -> None:
        self.times = times
        self.plan = plan
        self.kwh_per_s = dict(zip(STATES, times.kwh_per_tick * TICKS_PER_S, strict=True))
        self.handling = times.handling / TICKS_PER_S
        self.program = Program()
        self.handover = self.program.variables("R", len(plan.bay), upper=max_makespan - self.handling)
        self.end = self.program.variables("makespan", 1)[0]
        # The energy is `fixed_kwh`, and the times in `charged` at their rates.
        self.fixed_kwh = 0.0
        self.charged: Terms = []
        # A container, a later one, and the least time between their handovers.
        self.gaps: list[tuple[int, int, float]] = []
        self._cranes()
        self._vehicles()
        self._adjacent_bays()
        for number, (earlier, later, least) in enumerate(self.gaps):
            self.program.require("gap", [number], [(later, 1), (earlier, -1)], least=least)
        haste = total(np.append(self.handover, self.end), HASTE)
        self.program.charge(scaled(haste + self.charged, 3600))

    def _cranes(self) -> None:
        """A crane stows one container and moves before it takes the next (Eqs. 15 and 22)."""
        times = self.times
        bay = self.plan.bay
        handling = self.handling
        move_s = times.move / TICKS_PER_S
        loading_rate = self.kwh_per_s["crane_loading"]
        moving_rate = self.kwh_per_s["crane_moving"]
        waiting_rate = self.kwh_per_s["crane_waiting"]
        self.fixed_kwh += (loading_rate - waiting_rate) * handling.sum()
        bays_spanned = 0
        for line in self.plan.lines(self.plan.crane).values():
            for earlier, later in pairwise(line):
                least = handling[earlier] + move_s * abs(bay[later] - bay[earlier])
                self.gaps.append((earlier, later, least))
            bays_moved = abs(np.diff(bay[line])).sum()
            bays_spanned += np.ptp(bay[line])
            self.fixed_kwh += (moving_rate - waiting_rate) * move_s * bays_moved
            first = line[0]
            last = line[-1]
            if times.standby:
                self.program.require("ends", [last], [(self.end, 1), (last, -1)], least=handling[last])
                self.charged.append((self.end, waiting_rate))
            else:
                self.charged.append((last, waiting_rate))
                self.charged.append((first, 0.0 if times.first_wait else -waiting_rate))
                self.fixed_kwh += waiting_rate * handling[last]
        unmade_moves = max(0, times.zone_moves - bays_spanned)
        self.fixed_kwh += moving_rate * move_s * unmade_moves

    def _vehicles(self) -> None:
        """A vehicle fetches and brings each container before its handover (Eqs. 13 and 14)."""
        times = self.times
        bay = self.plan.bay
        loaded_rate = self.kwh_per_s["vehicle_loaded"]
        empty_rate = self.kwh_per_s["vehicle_empty"]
        waiting_rate = self.kwh_per_s["vehicle_waiting"]
        for line in self.plan.lines(self.plan.vehicle).values():
            first = line[0]
            last = line[-1]
            from_bay = np.append(FIRST_TRIP, bay[line[:-1]])
            empty = times.empty[line, from_bay] / TICKS_PER_S
            loaded = times.loaded[line, bay[line]] / TICKS_PER_S
            trips = empty + loaded
            self.program.require("eq13", [first], [(first, 1)], least=trips[0])
            self.gaps += zip(line[:-1], line[1:], trips[1:], strict=True)
            self.fixed_kwh += loaded_rate * loaded.sum() + empty_rate * empty.sum()
            if times.standby:
                self.fixed_kwh -= waiting_rate * trips.sum()
                self.charged.append((self.end, waiting_rate))
            else:
                self.fixed_kwh -= waiting_rate * trips[1:].sum()
                self.charged.append((last, waiting_rate))
                self.charged.append((first, -waiting_rate))

    def _adjacent_bays(self) -> None:
        """Of two adjacent bays, the one that starts first is finished before the other starts (Eq. 32)."""
        bays = self.plan.lines(self.plan.bay)
        for a in bays:
            if a + 1 not in bays:
                continue
            pair = (bays[a], bays[a + 1])
            earlier, later = sorted(pair, key=lambda line: self.plan.handover_s[line[0]])
            closing = earlier[-1]
            self.gaps.append((closing, later[0], self.handling[closing]))
