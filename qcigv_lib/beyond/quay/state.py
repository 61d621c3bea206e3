"""The quay at one moment, as a dispatch rule sees it."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import simpy

from qcigv_lib.beyond.quay.disturbances import Outage
from qcigv_lib.beyond.quay.machines import Machine
from qcigv_lib.beyond.quay.precedence import Order
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.paper.model.schedule import Task


@dataclass(slots=True)
class Delivery:
    """One container's progress. `due_s` is when its vehicle should arrive, if the trip takes its usual time."""

    order: Order
    not_before_s: float
    arrived: simpy.Event
    handed_over: simpy.Event
    stowed: simpy.Event
    vehicle: int = 0
    due_s: float = 0.0
    handover_s: float = math.inf
    stowed_s: float = math.inf


class Quay:
    """The state of a running simulation, which `simulate` makes and passes to your dispatch rule.

    It knows the plan, what has happened so far and the undisturbed durations, but nothing of the future. `instance`
    is the problem, and `planned_vehicles` has the numbers of the vehicles that the plan uses. In the methods,
    `vehicle` is a number from 1, and `task` is a `Task` of the plan.
    """

    def __init__(
        self, instance: Instance, timed: Instance, orders: Sequence[Order], outages: Iterable[Outage], as_planned: bool
    ) -> None:
        self.instance = instance
        self.clock = simpy.Environment()
        # A user's rule gets the user's own instance, and the times come from its checked copy.
        self._timed = timed
        self._as_planned = as_planned
        self.deliveries: dict[str, Delivery] = {}
        self.routes: dict[int, list[Delivery]] = {}
        self.rounds: dict[int, deque[Delivery]] = {number: deque() for number in range(1, instance.vehicles + 1)}
        event = partial(simpy.Event, self.clock)
        for order in orders:
            task = order.task
            # A dispatch other than the plan's keeps only each crane's starting time.
            keeps_time = order.delayed if as_planned else task.crane not in self.routes
            not_before_s = task.handover_s if keeps_time else 0.0
            delivery = Delivery(order, not_before_s, event(), event(), event())
            self.deliveries[task.container] = delivery
            self.routes.setdefault(task.crane, []).append(delivery)
            self.rounds[task.vehicle].append(delivery)
        self.planned_vehicles = tuple(number for number, own in self.rounds.items() if own)
        self.cranes = {number: Machine(self.clock, "crane", number, outages, self.announce) for number in self.routes}
        self.vehicles = {each: Machine(self.clock, "vehicle", each, outages, self.announce) for each in self.rounds}
        self.last_bay: dict[int, int] = {}
        # How far along its route each crane has lifted, and how far vehicles have been sent.
        self.lifted, self._sent = dict.fromkeys(self.routes, 0), dict.fromkeys(self.routes, 0)
        self._news: simpy.Event | None = None

    @property
    def now_s(self) -> float:
        """The simulated time in seconds."""
        return self.clock.now

    def next_planned(self, vehicle: int) -> Task | None:
        """Return the first task that the plan gives to `vehicle` and that no vehicle has set out for, or None."""
        own = self.rounds[vehicle]
        while own and own[0].vehicle:
            own.popleft()
        return own[0].order.task if own else None

    def offered(self) -> list[Task]:
        """Return each crane's next task that has no vehicle yet, if all tasks that must precede it have one.

        A rule that takes only these tasks cannot cause a deadlock.
        """
        tasks = []
        for crane, route in self.routes.items():
            while self._sent[crane] < len(route) and route[self._sent[crane]].vehicle:
                self._sent[crane] += 1
            if self._sent[crane] < len(route):
                order = route[self._sent[crane]].order
                if not order.after or all(self.deliveries[name].vehicle for name in order.after):
                    tasks.append(order.task)
        return tasks

    def needed_s(self, task: Task) -> float:
        """Return when the crane is expected to be ready for `task`. That is in the past if it is already waiting."""
        wanted = self.deliveries[task.container]
        route = self.routes[task.crane]
        lifted = self.lifted[task.crane]
        if wanted.handed_over.triggered:
            return wanted.handover_s
        ready = self._expected_stow_s(route[lifted - 1]) if lifted else 0.0
        for place in range(lifted, len(route)):
            each = route[place]
            ready = max(ready + each.order.move_s, each.not_before_s)
            for name in each.order.after:
                ready = max(ready, self._expected_stow_s(self.deliveries[name]))
            if each is wanted:
                break
            ready = max(ready, self.now_s, each.due_s) + each.order.handling_s
        return ready

    def trip_s(self, vehicle: int, task: Task) -> float:
        """Return the undisturbed time for `vehicle` to fetch the container of `task` and bring it to its bay."""
        order = self.deliveries[task.container].order
        return self.empty_s(vehicle, order) + order.loaded_s

    def in_service(self, vehicle: int) -> bool:
        """Return False if `vehicle` has an outage, is away to charge, or has been found with a flat battery."""
        return self.vehicles[vehicle].in_service

    def charge_kwh(self, vehicle: int) -> float:
        """Return the charge of `vehicle`, which is infinite without batteries. A leg is deducted when it begins."""
        return self.vehicles[vehicle].charge_kwh

    def empty_s(self, vehicle: int, order: Order) -> float:
        """:meta private:"""
        bay = self.last_bay.get(vehicle)
        return self._timed.empty_s(bay, order.box) if bay else self._timed.first_empty_s(order.box)

    def first_start_s(self, vehicle: int, task: Task) -> float:
        """When a first trip of the usual length must set out, to be just in time.

        :meta private:
        """
        handover_s = task.handover_s if self._as_planned else self.needed_s(task)
        return handover_s - self.trip_s(vehicle, task)

    def news(self) -> simpy.Event:
        """The next change, at which a vehicle without a job asks again.

        :meta private:
        """
        self._news = self._news or simpy.Event(self.clock)
        return self._news

    def announce(self) -> None:
        """:meta private:"""
        if self._news:
            self._news.succeed()
            self._news = None

    def _expected_stow_s(self, delivery: Delivery) -> float:
        if delivery.stowed.triggered:
            return delivery.stowed_s
        if delivery.handed_over.triggered:
            return max(self.now_s, delivery.handover_s + delivery.order.handling_s)
        return max(self.needed_s(delivery.order.task), self.now_s, delivery.due_s) + delivery.order.handling_s
