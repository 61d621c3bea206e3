"""A crane or a vehicle in the simulation: its log, its outages and its battery."""

import math
from collections.abc import Callable, Generator, Iterable, Mapping
from typing import Any

import simpy

from qcigv_lib.beyond.quay.disturbances import Outage
from qcigv_lib.paper.model.energy import Interval

Process = Generator[simpy.Event, Any, None]
# A shorter interval is only the rounding error of a sum of times.
SHORTEST_S = 1e-9


class FlatBatteryError(Exception):
    """Ends the process of a vehicle that has no charge left."""


class Machine:
    """A machine counts as waiting whenever it does nothing else. `battery_kw` is its battery's draw by state."""

    def __init__(
        self, clock: simpy.Environment, kind: str, number: int, outages: Iterable[Outage], announce: Callable[[], None]
    ) -> None:
        self.kind = kind
        self.number = number
        self.waiting = f"{kind}_waiting"
        self.out = f"{kind}_out"
        self.in_service = True
        self.queuing = False
        self.has_worked = False
        # Eqs. 3 and 6 charge waiting only from a machine's first handover on.
        self.waits_cost = False
        self.busy_until_s = 0.0
        self.logged_kwh = self.flat_s = math.inf
        self.battery_kw: Mapping[str, float] = {}
        self._clock = clock
        self._announce = announce
        own = (each for each in outages if (each.machine, each.number) == (kind, number))
        self._outages = sorted(own, key=lambda each: each.start_s)
        self._log: list[Interval] = []
        self._logged_to = 0.0

    @property
    def charge_kwh(self) -> float:
        """The charge at the end of the log, less what it has drawn while waiting since."""
        waited_s = self._clock.now - self._logged_to
        if waited_s <= 0 or not (self.waits_cost or self.queuing):
            return self.logged_kwh
        return max(0.0, self.logged_kwh - self.battery_kw.get(self.waiting, 0.0) * waited_s / 3600)

    def spend(self, state: str, seconds: float) -> simpy.Timeout:
        """The time is cut short if the battery runs flat."""
        self.log_wait()
        seconds = self._note(state, seconds)
        if state != self.out:
            self.busy_until_s = self._logged_to
        return self._clock.timeout(seconds)

    def log_wait(self) -> None:
        """Bring the log and the battery up to the present."""
        now_s = self._clock.now
        if now_s > self._logged_to and (self.waits_cost or self.queuing):
            self._note("vehicle_queuing" if self.queuing else self.waiting, now_s - self._logged_to)
        self._logged_to = now_s

    def end_wait(self) -> None:
        """End a wait for a crane or a charger. Such a wait counts as work, and so is never free."""
        self.log_wait()
        self.busy_until_s = self._logged_to

    def wait(self, event: simpy.Event | None = None, alarm: simpy.Timeout | None = None) -> Process:
        """Until the event or the alarm, and until it is in service. It has no job in hand, so an outage can begin."""
        clock = self._clock
        while True:
            if self._outages and self._outages[0].start_s <= clock.now:
                if (left := self._outages.pop(0).end_s - clock.now) > 0:
                    self.set_service(False)
                    yield self.spend(self.out, left)
                    self.set_service(True)
            elif event is None or event.processed or (alarm and alarm.processed):
                return
            else:
                wake = event | alarm if alarm else event
                if self._outages:
                    wake |= clock.timeout(self._outages[0].start_s - clock.now)
                yield wake

    def set_service(self, in_service: bool) -> None:
        self.in_service = in_service
        self._announce()

    def require_charge(self) -> None:
        """Raise if the battery is flat. This is asked only during work, since an idle vehicle can switch off."""
        if self.flat_s < math.inf:
            raise FlatBatteryError

    def intervals(self, end_s: float, standby: bool) -> list[Interval]:
        """The log at the end of the run. Waiting after the machine was last busy is free, except under standby."""
        self.log_wait()
        waits_end_s = end_s if standby and self.has_worked else self.busy_until_s
        if self.flat_s <= waits_end_s:
            self._log.append(Interval(self.out, self.number, self.flat_s, end_s - self.flat_s))
        kept = []
        for each in self._log:
            state, _, start_s, duration_s = each
            until_s = waits_end_s if state == self.waiting else end_s
            if duration_s < SHORTEST_S or start_s >= until_s:
                continue
            if start_s + duration_s > end_s:
                each = each._replace(duration_s=end_s - start_s)
            kept.append(each)
        return kept

    def _note(self, state: str, seconds: float) -> float:
        """Log as many of the seconds as the battery lasts, and return them."""
        if self.flat_s < math.inf:
            return 0.0
        if kw := self.battery_kw.get(state):
            lasts_s = 3600 * self.logged_kwh / kw
            if lasts_s < seconds:
                seconds = lasts_s
                self.flat_s = self._logged_to + lasts_s
            self.logged_kwh = max(0.0, self.logged_kwh - kw * seconds / 3600)
        self._log.append(Interval(state, self.number, self._logged_to, seconds))
        self._logged_to += seconds
        return seconds
