"""The cranes' and vehicles' processes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import simpy

from qcigv_lib.beyond.quay.dispatch import RULES, Rule
from qcigv_lib.beyond.quay.disturbances import FACTORS, MOST_NOISE, Batteries, Outage, Wind, random_factors
from qcigv_lib.beyond.quay.machines import FlatBatteryError, Machine, Process
from qcigv_lib.beyond.quay.outcome import TERMS, Outcome, outcome_of, why_stalled
from qcigv_lib.beyond.quay.precedence import Order, orders
from qcigv_lib.beyond.quay.state import Delivery, Quay
from qcigv_lib.paper.model.energy import powers_kw
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.paper.model.schedule import SHORTEST_TRIP_S, Schedule, Task, as_tasks
from qcigv_lib.paper.model.times import with_checked_times
from qcigv_lib.support.errors import InputError, StalledError
from qcigv_lib.support.validate import require_known, require_number, require_whole


def simulate(
    instance: Instance,
    schedule: Schedule,
    dispatch: str | Rule = "planned",
    *,
    seed: int = 1,
    noise: float = 0.0,
    wind: Wind | None = None,
    outages: Sequence[Outage] = (),
    batteries: Batteries | None = None,
    headway_s: float = 0.0,
) -> Outcome:
    """Carry out a feasible `schedule` of `instance` once, as a discrete-event simulation with disturbances.

    - `dispatch` says how vehicles get their tasks. With `"planned"` they follow the schedule, and its deliberate
      delays. With `"live"` a free vehicle takes the most urgent task, and only the stowage and each crane's order and
      starting time are kept. Your own rule is a function of a `Quay` and a free vehicle's number, which returns a
      task, or None to be asked again after the next event.
    - `noise` is the standard deviation of a log-normal factor, with mean 1, on each lift and each leg of a trip.
    - `seed` fixes those factors. It gives a container the same ones in any schedule.
    - `wind` is a `Wind`, `outages` is a list of `Outage`, and `batteries` is a `Batteries`. Each is off by default.
    - `headway_s` is the least time, in seconds, between two loaded vehicles that join the quay lane.

    The outcome has `energy_kwh`, `makespan_s`, `account`, `standby_kwh`, the `schedule` as it was carried out, and
    each machine's `intervals`; see docs/simulation.md. Raises `StalledError` if the loading cannot finish.
    """
    tasks = as_tasks("simulate", instance, schedule)
    if not callable(dispatch):
        require_known("dispatch", dispatch, RULES)
    require_whole("seed", seed, 0)
    require_number("noise", noise, 0, MOST_NOISE)
    require_number("headway_s", headway_s, 0)
    outages = [outages] if isinstance(outages, Outage) else list(outages or ())
    _require_disturbances(instance, wind, outages, batteries)
    timed = with_checked_times(instance)
    quay = Quay(instance, timed, orders(timed, tasks), outages, as_planned=dispatch == "planned")
    drawn = random_factors(noise, seed, (len(instance.containers), FACTORS))
    factors = dict(zip(instance.by_id, drawn.tolist(), strict=True))
    rule = dispatch if callable(dispatch) else RULES[dispatch]
    return _Run(quay, rule, factors, wind, batteries, headway_s).finish()


def _require_disturbances(instance: Instance, wind: object, outages: Sequence[Outage], batteries: object) -> None:
    if wind is not None:
        _require_kind("wind", wind, Wind)
    if batteries is not None:
        _require_kind("batteries", batteries, Batteries)
    for outage in outages:
        _require_kind("an outage", outage, Outage)
        fleet = instance.cranes if outage.machine == "crane" else instance.vehicles
        require_whole(f"the number of the {outage.machine} out of service", outage.number, 1, fleet)


def _require_kind(name: str, value: object, kind: type) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be given as {kind.__name__}(...), got {value!r}")


@dataclass
class _Run:
    """`factors` stretch each container's lift, loaded leg and empty leg."""

    quay: Quay
    rule: Rule
    factors: dict[str, list[float]]
    wind: Wind | None
    batteries: Batteries | None
    headway_s: float

    def __post_init__(self) -> None:
        quay = self.quay
        instance = self.quay.instance
        self.clock = quay.clock
        power = powers_kw(instance.scenario)
        charged = instance.scenario.accounting
        self.unsent = self.unstowed = len(quay.deliveries)
        self.lane_open_s = 0.0
        self.rule_errors: list[BaseException] = []
        # The task of each vehicle that waits to begin its first trip, and the event that another sets out for it.
        self.parked: dict[int, tuple[Delivery, simpy.Event]] = {}
        # The charge with which each vehicle last came back from a charger.
        self.back_with_kwh: dict[int, float] = {}
        if self.batteries:
            self.chargers = simpy.Resource(self.clock, self.batteries.chargers)
            starting_kwh = self.batteries.starting_kwh(instance.vehicles)
            for vehicle, kwh in zip(quay.vehicles.values(), starting_kwh, strict=True):
                vehicle.logged_kwh = kwh
                vehicle.battery_kw = {state: power[term] for state, term in TERMS.items()}
        for crane in quay.cranes.values():
            crane.waits_cost = charged.standby or charged.first_wait
            self.clock.process(self._crane(crane))
        for vehicle in quay.vehicles.values():
            vehicle.waits_cost = charged.standby
            self.clock.process(self._vehicle(vehicle))

    def finish(self) -> Outcome:
        # Only deliveries, outages and a few charges for each job make events, so they run out if the loading is stuck.
        while self.unstowed:
            if self.clock.peek() == math.inf:
                raise StalledError(why_stalled(self.quay))
            self.clock.step()
            if self.rule_errors:
                raise self.rule_errors[0]
        return outcome_of(self.quay)

    def _crane(self, crane: Machine) -> Process:
        quay = self.quay
        clock = self.clock
        for delivery in quay.routes[crane.number]:
            order = delivery.order
            if order.move_s:
                yield from crane.wait()
                yield crane.spend("crane_moving", self._in_wind(order.move_s))
            for name in order.after:
                yield from crane.wait(quay.deliveries[name].stowed)
            if delivery.not_before_s > clock.now:
                yield from crane.wait(clock.timeout(delivery.not_before_s - clock.now))
            yield from crane.wait(delivery.arrived)
            lift = crane.spend("crane_loading", self._in_wind(order.handling_s * self.factors[order.box.id][0]))
            crane.waits_cost = crane.has_worked = True
            delivery.handover_s = clock.now
            quay.lifted[crane.number] += 1
            delivery.handed_over.succeed()
            quay.announce()
            yield lift
            delivery.stowed_s = clock.now
            self.unstowed -= 1
            delivery.stowed.succeed()
            quay.announce()
        yield from crane.wait(clock.event())  # An outage can still end its standby.

    def _vehicle(self, vehicle: Machine) -> Process:
        try:
            while True:
                yield from vehicle.wait()
                delivery = self._ask(vehicle) if self.unsent else None
                if delivery is None or self._is_left_to_parked(vehicle, delivery):
                    yield from vehicle.wait(self.quay.news() if self.unsent else self.clock.event())
                    continue
                # A task is open to others until its vehicle sets out, so one that is absent cannot block the quay.
                yield from self._charge_if_low(vehicle, delivery)
                if not vehicle.has_worked and not delivery.vehicle:
                    yield from self._stay_parked(vehicle, delivery)
                if not delivery.vehicle:
                    yield from self._deliver(vehicle, delivery)
        except FlatBatteryError:
            vehicle.set_service(False)

    def _stay_parked(self, vehicle: Machine, delivery: Delivery) -> Process:
        """Until its first trip must set out, or another vehicle has set out for the container."""
        early_s = self.quay.first_start_s(vehicle.number, delivery.order.task) - self.clock.now
        if early_s > 0:
            taken = self.clock.event()
            self.parked[vehicle.number] = delivery, taken
            yield from vehicle.wait(taken, alarm=self.clock.timeout(early_s))
            del self.parked[vehicle.number]
            if not delivery.vehicle:
                yield from self._charge_if_low(vehicle, delivery)  # Standby may have drained it.

    def _is_left_to_parked(self, vehicle: Machine, delivery: Delivery) -> bool:
        """A working vehicle that would be late must not take a parked one's task, or that one might never join in."""
        if not vehicle.has_worked:
            return False
        quay = self.quay
        task = delivery.order.task
        for number, (awaited, _) in self.parked.items():
            if awaited is delivery and quay.in_service(number):
                return quay.now_s + quay.trip_s(vehicle.number, task) > quay.needed_s(task)
        return False

    def _ask(self, vehicle: Machine) -> Delivery | None:
        try:
            task = self.rule(self.quay, vehicle.number)
        except BaseException as error:
            # SimPy would build a new one from its arguments, so the original is raised outside the process.
            self.rule_errors.append(error)
            return None
        if task is None:
            return None
        delivery = self.quay.deliveries.get(task.container) if isinstance(task, Task) else None
        if delivery is None or delivery.vehicle:
            cause = f"vehicle {delivery.vehicle} was already sent for it" if delivery else "that is not a planned task"
            raise InputError(
                f"at {self.clock.now:.0f} s the dispatch rule gave vehicle {vehicle.number} {task!r}, but {cause}"
            )
        return delivery

    def _deliver(self, vehicle: Machine, delivery: Delivery) -> Process:
        quay = self.quay
        clock = self.clock
        order = delivery.order
        _, loaded_factor, empty_factor = self.factors[order.box.id]
        empty_s = quay.empty_s(vehicle.number, order)
        delivery.vehicle = vehicle.number
        delivery.due_s = clock.now + empty_s + order.loaded_s
        self.unsent -= 1
        for awaited, taken in self.parked.values():
            if awaited is delivery:
                taken.succeed()
        quay.announce()
        yield vehicle.spend("vehicle_empty", empty_s * empty_factor)
        loaded_s = order.loaded_s * loaded_factor
        changes_bay = quay.last_bay.get(vehicle.number, order.task.bay) != order.task.bay
        if changes_bay and empty_s * empty_factor + loaded_s < SHORTEST_TRIP_S:
            loaded_s = SHORTEST_TRIP_S
        yield vehicle.spend("vehicle_loaded", loaded_s)
        vehicle.require_charge()
        entry_s = max(clock.now, self.lane_open_s)
        self.lane_open_s = entry_s + self.headway_s
        if entry_s > clock.now:
            yield vehicle.spend("vehicle_queuing", entry_s - clock.now)
            vehicle.require_charge()
        delivery.arrived.succeed()
        yield delivery.handed_over
        vehicle.end_wait()
        vehicle.has_worked = True
        quay.last_bay[vehicle.number] = order.task.bay
        vehicle.require_charge()  # A crane can unload a flat vehicle, which then goes no further.
        vehicle.waits_cost = True

    def _charge_if_low(self, vehicle: Machine, delivery: Delivery) -> Process:
        if self.batteries and self._is_low(vehicle, delivery.order, self.batteries):
            yield from self._charge(vehicle, self.batteries)
            yield from vehicle.wait()

    def _is_low(self, vehicle: Machine, order: Order, batteries: Batteries) -> bool:
        charge_kwh = vehicle.charge_kwh
        kw = vehicle.battery_kw
        if charge_kwh == self.back_with_kwh.get(vehicle.number):
            return False  # It has drawn nothing since it came back, so another visit would gain nothing.
        empty_s = self.quay.empty_s(vehicle.number, order)
        trip_kwh = (kw["vehicle_empty"] * empty_s + kw["vehicle_loaded"] * order.loaded_s) / 3600
        return charge_kwh < max(batteries.reserve * batteries.capacity_kwh, trip_kwh)

    def _charge(self, vehicle: Machine, batteries: Batteries) -> Process:
        vehicle.set_service(False)
        yield vehicle.spend("vehicle_empty", batteries.detour_s)
        vehicle.require_charge()
        with self.chargers.request() as turn:
            vehicle.queuing = True
            yield turn
            vehicle.end_wait()
            vehicle.require_charge()
            vehicle.queuing = False
            filled_kwh = max(batteries.recharge_to * batteries.capacity_kwh, vehicle.charge_kwh)
            yield vehicle.spend("vehicle_charging", 3600 * (filled_kwh - vehicle.charge_kwh) / batteries.charger_kw)
            vehicle.logged_kwh = filled_kwh
        yield vehicle.spend("vehicle_empty", batteries.detour_s)
        vehicle.require_charge()
        self.back_with_kwh[vehicle.number] = vehicle.charge_kwh
        vehicle.set_service(True)

    def _in_wind(self, work_s: float) -> float:
        return self.wind.stretched_s(self.clock.now, work_s) if self.wind else work_s
