"""Feasibility, one function per rule. It reads a schedule and shares no logic with any solver."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations, groupby, pairwise

from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.paper.model.schedule import Schedule, Task, as_tasks, sequences
from qcigv_lib.paper.model.times import with_checked_times

SLACK = 1e-4


@dataclass(frozen=True)
class Violation:
    """A broken rule. `equations` is empty for the two rules that the paper's equations lack."""

    rule: str
    equations: tuple[int, ...]
    containers: tuple[str, ...]
    detail: str

    def __str__(self) -> str:
        numbers = ", ".join(map(str, self.equations))
        source = f"Eq. {numbers}" if numbers else "Added rule"
        return f"{source} ({self.rule}): {self.detail}. Containers: {', '.join(self.containers)}"


Violations = Iterator[Violation]


def _ids(tasks: Iterable[Task]) -> tuple[str, ...]:
    return tuple(task.container for task in tasks)


def _stacked(schedule: Schedule) -> Iterator[tuple[Task | None, Task]]:
    """Each task above the lowest tier, after the one beneath it."""
    slots = {(task.bay, task.stack, task.tier): task for task in schedule}
    for task in schedule:
        if task.tier > 1:
            below = slots.get((task.bay, task.stack, task.tier - 1))
            yield below, task


def each_container_once(instance: Instance, schedule: Schedule) -> Violations:
    """Each container of the load list has exactly one task (Eqs. 10, 18 and 39)."""
    uses = Counter(_ids(schedule))
    for name in {**instance.by_id, **uses}:
        if name not in instance.by_id:
            yield Violation("each container once", (10, 18, 39), (name,), "not in the load list")
        elif uses[name] != 1:
            yield Violation("each container once", (10, 18, 39), (name,), f"scheduled {uses[name]} times")


def places_and_machines_exist(instance: Instance, schedule: Schedule) -> Violations:
    """Each task has a vehicle, a crane and a slot that exist (Eqs. 10, 18 and 39)."""
    vessel = instance.scenario.vessel
    ranges = [
        ("vehicle", instance.vehicles, 10),
        ("crane", instance.cranes, 18),
        ("bay", vessel.bays, 39),
        ("stack", vessel.stacks, 39),
        ("tier", vessel.tiers, 39),
    ]
    for task in schedule:
        for key, most, equation in ranges:
            if not 1 <= getattr(task, key) <= most:
                detail = f"{key} {getattr(task, key)} is outside 1 to {most}"
                yield Violation(f"{key} exists", (equation,), (task.container,), detail)


def one_container_per_slot(instance: Instance, schedule: Schedule) -> Violations:
    """No slot is used twice (Eq. 38)."""
    slots = defaultdict(list)
    for task in schedule:
        slots[task.bay, task.stack, task.tier].append(task)
    for (bay, stack, tier), tasks in slots.items():
        if len(tasks) > 1:
            detail = f"bay {bay}, stack {stack}, tier {tier} is used {len(tasks)} times"
            yield Violation("one container per slot", (38,), _ids(tasks), detail)


def first_trip_takes_time(instance: Instance, schedule: Schedule) -> Violations:
    """A vehicle hands over its first container no sooner than it can bring it (Eq. 13)."""
    for vehicle, (first, *_) in sequences(schedule, "vehicle").items():
        box = instance.by_id[first.container]
        arrival = instance.first_empty_s(box) + instance.loaded_s(box, first.bay)
        if first.handover_s < arrival - SLACK:
            detail = f"vehicle {vehicle} hands over at {first.handover_s:.4f} s but arrives at {arrival:.4f} s"
            yield Violation("first trip", (13,), (first.container,), detail)


def later_trips_take_time(instance: Instance, schedule: Schedule) -> Violations:
    """Between two handovers, a vehicle drives empty to the yard and comes back loaded (Eq. 14)."""
    for vehicle, tasks in sequences(schedule, "vehicle").items():
        for before, after in pairwise(tasks):
            box = instance.by_id[after.container]
            arrival = before.handover_s + instance.empty_s(before.bay, box) + instance.loaded_s(box, after.bay)
            if after.handover_s < arrival - SLACK:
                detail = f"vehicle {vehicle} hands over at {after.handover_s:.4f} s but arrives at {arrival:.4f} s"
                yield Violation("later trip", (14,), _ids([before, after]), detail)


def crane_is_ready(instance: Instance, schedule: Schedule) -> Violations:
    """A crane takes a container once it has stowed the last (Eqs. 15 and 22) and reached the bay (Eq. 35)."""
    for crane, tasks in sequences(schedule, "crane").items():
        for before, after in pairwise(tasks):
            ready = before.loaded_s + instance.scenario.crane.bay_move_s * abs(after.bay - before.bay)
            if after.handover_s < ready - SLACK:
                equations = (15, 22) if after.bay == before.bay else (15, 22, 35)
                detail = f"crane {crane} starts at {after.handover_s:.4f} s but is ready at {ready:.4f} s"
                yield Violation("crane ready", equations, _ids([before, after]), detail)


def loading_follows_handover(instance: Instance, schedule: Schedule) -> Violations:
    """Added: a container is stowed one handling time after its handover, N = R + O."""
    for task in schedule:
        due = task.handover_s + instance.handling_s(instance.by_id[task.container])
        if abs(task.loaded_s - due) > SLACK:
            detail = f"stowed at {task.loaded_s:.4f} s, but handover plus handling is {due:.4f} s"
            yield Violation("N = R + O", (), (task.container,), detail)


def one_crane_per_bay(instance: Instance, schedule: Schedule) -> Violations:
    """One crane loads all the containers of a bay (Eqs. 23 and 27)."""
    for bay, tasks in sequences(schedule, "bay").items():
        cranes = sorted({task.crane for task in tasks})
        if len(cranes) > 1:
            yield Violation("one crane per bay", (23, 27), _ids(tasks), f"cranes {cranes} work bay {bay}")


def one_visit_per_bay(instance: Instance, schedule: Schedule) -> Violations:
    """A crane never returns to a bay that it has left (Eqs. 26 and 28 to 31)."""
    for crane, tasks in sequences(schedule, "crane").items():
        visited = set()
        for bay, visit in groupby(tasks, key=lambda task: task.bay):
            if bay in visited:
                detail = f"crane {crane} returns to bay {bay}"
                yield Violation("one visit per bay", (26, 28, 29, 30, 31), _ids(visit), detail)
            visited.add(bay)


def adjacent_bays_take_turns(instance: Instance, schedule: Schedule) -> Violations:
    """Adjacent bays are never worked at once (Eqs. 32, 36 and 37)."""
    bays = sequences(schedule, "bay")
    for bay in bays:
        if bay + 1 in bays:
            pair = bays[bay], bays[bay + 1]
            start = max(tasks[0].handover_s for tasks in pair)
            end = min(max(task.loaded_s for task in tasks) for tasks in pair)
            if start < end - SLACK:
                involved = [task for task in pair[0] + pair[1] if task.handover_s < end and task.loaded_s > start]
                detail = f"bays {bay} and {bay + 1} are both worked from {start:.4f} s to {end:.4f} s"
                yield Violation("adjacent bays", (32, 36, 37), _ids(involved), detail)


def cranes_keep_their_order(instance: Instance, schedule: Schedule) -> Violations:
    """All the bays of a crane lie before those of any crane with a higher number (Eq. 33)."""
    for lower, higher in combinations(sequences(schedule, "crane").values(), 2):
        last = max(lower, key=lambda task: task.bay)
        first = min(higher, key=lambda task: task.bay)
        if last.bay >= first.bay:
            detail = f"crane {last.crane} works bay {last.bay} and crane {first.crane} works bay {first.bay}"
            yield Violation("crane order", (33,), _ids([last, first]), detail)


def cranes_start_apart(instance: Instance, schedule: Schedule) -> Violations:
    """Neighbouring cranes start at least two bays apart (Eq. 34)."""
    for left, right in pairwise(tasks[0] for tasks in sequences(schedule, "crane").values()):
        if abs(left.bay - right.bay) < 2:
            detail = f"cranes {left.crane} and {right.crane} start at bays {left.bay} and {right.bay}"
            yield Violation("cranes start apart", (34,), _ids([left, right]), detail)


def nothing_hangs(instance: Instance, schedule: Schedule) -> Violations:
    """A container above the lowest tier stands on another (Eq. 40)."""
    for below, task in _stacked(schedule):
        if below is None:
            detail = f"nothing is under tier {task.tier} in bay {task.bay}, stack {task.stack}"
            yield Violation("nothing hangs", (40,), (task.container,), detail)


def no_heavy_on_light(instance: Instance, schedule: Schedule) -> Violations:
    """No heavy container stands on a light one (Eq. 41)."""
    heavy = {box.id for box in instance.containers if instance.is_heavy(box)}
    for below, task in _stacked(schedule):
        if below and task.container in heavy and below.container not in heavy:
            detail = f"a heavy container stands on a light one in bay {task.bay}, stack {task.stack}"
            yield Violation("no heavy on light", (41,), _ids([below, task]), detail)


def stacks_fill_upwards(instance: Instance, schedule: Schedule) -> Violations:
    """Added: a stack is loaded from the bottom up."""
    for below, task in _stacked(schedule):
        if below and task.handover_s < below.handover_s:
            detail = f"tier {task.tier} is loaded before tier {below.tier} in bay {task.bay}, stack {task.stack}"
            yield Violation("bottom up", (), _ids([below, task]), detail)


def bays_do_not_heel(instance: Instance, schedule: Schedule) -> Violations:
    """In each bay, the moment about the centre line is within its limit (Eqs. 42 and 43)."""
    vessel = instance.scenario.vessel
    pitch = vessel.container_width_m + vessel.stack_gap_m
    centre = (vessel.stacks + 1) / 2
    limit = (vessel.stacks - 1) * pitch * vessel.moment_sensitivity_t / 2
    for bay, tasks in sequences(schedule, "bay").items():
        moments = [instance.by_id[task.container].weight_t * (task.stack - centre) * pitch for task in tasks]
        moment = abs(sum(moments))
        if moment > limit + SLACK:
            detail = f"bay {bay} heels by {moment:.4f} t·m, above the limit of {limit:.4f} t·m"
            yield Violation("heeling moment", (42, 43), _ids(tasks), detail)


def halves_balance(instance: Instance, schedule: Schedule) -> Violations:
    """The weights in the fore and aft halves differ by no more than their limit (Eqs. 44 and 45)."""
    vessel = instance.scenario.vessel
    middle = (vessel.bays + 1) / 2
    fore_tasks = [task for task in schedule if task.bay < middle]
    aft_tasks = [task for task in schedule if task.bay > middle]
    fore = sum(instance.by_id[task.container].weight_t for task in fore_tasks)
    aft = sum(instance.by_id[task.container].weight_t for task in aft_tasks)
    limit = vessel.max_fore_aft_difference_t
    if abs(fore - aft) > limit + SLACK:
        heavier_half = aft_tasks if fore < aft else fore_tasks
        detail = f"{fore:g} t fore and {aft:g} t aft differ by more than {limit:g} t"
        yield Violation("fore and aft", (44, 45), _ids(heavier_half), detail)


RULES = (
    places_and_machines_exist,
    one_container_per_slot,
    first_trip_takes_time,
    later_trips_take_time,
    crane_is_ready,
    loading_follows_handover,
    one_crane_per_bay,
    one_visit_per_bay,
    adjacent_bays_take_turns,
    cranes_keep_their_order,
    cranes_start_apart,
    nothing_hangs,
    no_heavy_on_light,
    stacks_fill_upwards,
    bays_do_not_heel,
    halves_balance,
)


def check(instance: Instance, schedule: Schedule) -> list[Violation]:
    """Return the rules that `schedule` breaks on `instance`. The list is empty when the schedule is feasible.

    Each item has the `rule`'s name, the paper's `equations`, the ids of the `containers` involved and a `detail`.
    Times and weights may be off by 0.0001, to allow for rounding.
    """
    schedule = as_tasks("check", instance, schedule)
    instance = with_checked_times(instance)
    known = [task for task in schedule if task.container in instance.by_id]
    violations = list(each_container_once(instance, schedule))
    for rule in RULES:
        violations.extend(rule(instance, known))
    return violations
