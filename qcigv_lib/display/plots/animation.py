"""The terminal from above, at work. This file lays out the picture and every movement, and animation.js plays them."""

import base64
import json
import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from pathlib import Path
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

from qcigv_lib.beyond.quay.outcome import TERMS, Outcome
from qcigv_lib.display.plots.style import CLASS_COLOURS, INK, SKY, STATE_COLOURS, WIDTH_IN, colour_key, styled
from qcigv_lib.paper.model.checker import SLACK, check, each_container_once, places_and_machines_exist
from qcigv_lib.paper.model.energy import STATES, Account, Interval, energy, intervals, powers_kw
from qcigv_lib.paper.model.instance import Container, Instance, require_instance
from qcigv_lib.paper.model.schedule import Schedule, Task, as_tasks, sequences
from qcigv_lib.paper.model.times import has_own_times, with_checked_times
from qcigv_lib.support.disk import PathLike, write_file
from qcigv_lib.support.errors import InputError
from qcigv_lib.support.validate import require_number

Point = tuple[float, float]

# The picture is not to scale, or the ship would be a speck. These are its own units, with y downwards.
WIDTH = 640
HEIGHT = 424
TEXT_SIZE = 12
YARD_X = (56, 612)
YARD_Y = (14, 160)
SHIP_X = (70, 590)
SHIP_Y = (308, 372)
LANE_Y = {"vehicle_loaded": 186, "vehicle_empty": 204}
QUEUE_Y = (280, 262, 244, 226)
WATER_Y = 296
# Containers that share a point take up at most this width and height, in so many columns.
PILE_SIZE = (110, 26)
PILE_COLUMNS = 12
CHARGER_PLACES = [(x, y) for x in (16, 56) for y in QUEUE_Y[1:]]

COLOURS = {state: STATE_COLOURS[term] for state, term in TERMS.items()}
COLOURS |= {"idle": "#8C8C8C", "vehicle_charging": SKY, "crane_out": "#882255", "vehicle_out": "#882255"}
STILL_SHARE = 0.6  # A still picture shows the terminal this far through the loading.
# The key's darkest colours would vanish on a dark page. This is inline, so that it holds where scripts do not run.
OWN_BACKGROUND = f"background-color: #FFFFFF; color: {INK}; padding: 6px"


class Shape(NamedTuple):
    """A rectangle or a text, centred on (x, y). A rectangle without a colour takes that of its machine's state."""

    x: float
    y: float
    width: float = 0
    height: float = 0
    colour: str = ""
    text: str = ""
    rounding: float = 0


class Step(NamedTuple):
    """A machine keeps this state until its next step, and goes there in a straight line. `state` indexes COLOURS."""

    time_s: float
    x: int
    y: int
    state: int


class Box(NamedTuple):
    """A container's way aboard. `carrier` is its vehicle's index among the machines."""

    id: str
    carrier: int
    fetched_s: float
    handover_s: float
    stowed_s: float
    yard: Point
    slot: Point


@dataclass
class Machine:
    shapes: list[Shape]
    steps: list[Step] = field(default_factory=list)

    def add_step(self, time_s: float, place: Point, state: str) -> None:
        # Tenths of a second and whole units keep the page small.
        time_s = max(self.steps[-1].time_s, round(time_s, 1)) if self.steps else 0.0
        step = Step(time_s, round(place[0]), round(place[1]), list(COLOURS).index(state))
        if self.steps and self.steps[-1]._replace(state=step.state) == step:
            self.steps.pop()
        self.steps.append(step)

    def follow(self, interval: Interval, route: Sequence[Point]) -> None:
        """Spend the interval on the route, at an even pace."""
        covered = list(accumulate((math.dist(*leg) for leg in pairwise(route)), initial=0.0))
        for place, length in zip(route[:-1], covered, strict=False):
            self.add_step(interval.start_s + interval.duration_s * length / (covered[-1] or 1), place, interval.state)
        self.add_step(interval.start_s + interval.duration_s, route[-1], "idle")

    def at(self, time_s: float) -> tuple[Point, str]:
        """Its place and colour."""
        index = bisect_right(self.steps, time_s, key=lambda step: step.time_s) - 1
        step = self.steps[index]
        following = self.steps[min(index + 1, len(self.steps) - 1)]
        place = _between((step.x, step.y), (following.x, following.y), time_s, step.time_s, following.time_s)
        return place, list(COLOURS.values())[step.state]


def _between(first: Point, last: Point, time_s: float, start_s: float, end_s: float) -> Point:
    share = 1 if time_s >= end_s else (time_s - start_s) / (end_s - start_s)
    return first[0] + share * (last[0] - first[0]), first[1] + share * (last[1] - first[1])


class Ground:
    """Where the yard, the bays and the slots lie in the picture."""

    def __init__(self, instance: Instance) -> None:
        self.vessel = instance.scenario.vessel
        self.yard = instance.scenario.yard
        self.bay_width = (SHIP_X[1] - SHIP_X[0]) / self.vessel.bays
        self.slot_width = 0.8 * self.bay_width / self.vessel.tiers
        self.slot_height = (SHIP_Y[1] - SHIP_Y[0]) / self.vessel.stacks
        centres = np.array([*map(self.yard.centre, self.yard.blocks)]).reshape(-1, 2)
        half_block = np.array([self.yard.block_length_m, self.yard.block_width_m]) / 2
        boxes = [(box.x_m, abs(box.y_m)) for box in instance.containers]
        places = np.vstack([boxes, centres - half_block, centres + half_block])
        # The spare metre gives a size to a yard whose containers all stand in one place.
        self.x_range_m, self.y_range_m = zip(places.min(axis=0) - 1, places.max(axis=0) + 1, strict=True)

    def in_yard(self, x_m: float, y_m: float) -> Point:
        return round(np.interp(x_m, self.x_range_m, YARD_X)), round(np.interp(abs(y_m), self.y_range_m, YARD_Y[::-1]))

    def yard_places(self, containers: Sequence[Container]) -> dict[str, Point]:
        """Containers that share a point, as those of one block do, stand around it in rows."""
        sharing = defaultdict(list)
        for box in containers:
            sharing[self.in_yard(box.x_m, box.y_m)].append(box.id)
        places: dict[str, Point] = {}
        for (x, y), names in sharing.items():
            columns = min(len(names), PILE_COLUMNS)
            rows = math.ceil(len(names) / columns)
            across = min(self.slot_width + 1, PILE_SIZE[0] / columns)
            down = min(self.slot_height + 1, PILE_SIZE[1] / rows)
            for number, name in enumerate(names):
                row, column = divmod(number, columns)
                right = (column - (columns - 1) / 2) * across
                below = (row - (rows - 1) / 2) * down
                places[name] = round(x + right), round(y + below)
        return places

    def bay_x(self, bay: float) -> float:
        return SHIP_X[0] + (bay - 0.5) * self.bay_width

    def slot(self, task: Task) -> Point:
        """A bay's tiers lie side by side, so that no container hides another."""
        x = self.bay_x(task.bay) + (task.tier - (self.vessel.tiers + 1) / 2) * self.slot_width
        return round(x, 1), round(SHIP_Y[0] + (task.stack - 0.5) * self.slot_height, 1)

    def shapes(self) -> Iterator[Shape]:
        ship_y = sum(SHIP_Y) / 2
        hold_height = SHIP_Y[1] - SHIP_Y[0]
        yield Shape(WIDTH / 2, HEIGHT / 2, WIDTH, HEIGHT, "#FAF8F3")
        yield Shape(WIDTH / 2, (WATER_Y + HEIGHT) / 2, WIDTH, HEIGHT - WATER_Y, "#DDEEF8")
        yield Shape(WIDTH / 2, sum(LANE_Y.values()) / 2, WIDTH, 38, "#E9E7E2")
        for x_m, y_m in map(self.yard.centre, self.yard.blocks):
            left, bottom = self.in_yard(x_m - self.yard.block_length_m / 2, y_m - self.yard.block_width_m / 2)
            right, top = self.in_yard(x_m + self.yard.block_length_m / 2, y_m + self.yard.block_width_m / 2)
            yield Shape((left + right) / 2, (top + bottom) / 2, right - left + 8, abs(bottom - top) + 6, "#E9E7E2")
        yield Shape(WIDTH / 2, ship_y + 9, WIDTH - 30, hold_height + 32, "#BFCBD4", rounding=30)
        for bay in range(1, self.vessel.bays + 1):
            yield Shape(self.bay_x(bay), ship_y, 0.8 * self.bay_width, hold_height, "#FFFFFF")
        for bay in range(1, self.vessel.bays + 1, math.ceil(self.vessel.bays / 20)):
            yield Shape(self.bay_x(bay), SHIP_Y[1] + 13, text=str(bay))
        yield Shape(24, sum(YARD_Y) / 2, text="yard")
        yield Shape(24, QUEUE_Y[0], text="quay")
        yield Shape(44, ship_y, text="ship")
        yield Shape(51, SHIP_Y[1] + 13, text="bay")


def _crane(ground: Ground, tasks: list[Task], timeline: list[Interval], label: str) -> Machine:
    top = WATER_Y - 5
    bottom = SHIP_Y[1] + 3
    half = max(0.45 * ground.bay_width, 3)
    beams = [Shape(x, (top + bottom) / 2, 4, bottom - top) for x in (-half, half)]
    beams += [Shape(0, top + 3, 2 * half + 4, 8), Shape(0, bottom, 2 * half + 4, 4)]
    crane = Machine([*beams, Shape(0, HEIGHT - 14, text=label)])
    here = (ground.bay_x(tasks[0].bay), 0)
    lifts = 0
    crane.add_step(0, here, "idle")
    for interval in timeline:
        next_bay = ground.bay_x(tasks[min(lifts, len(tasks) - 1)].bay), 0
        if interval.state == "crane_loading":
            here = next_bay  # It is there already, unless moves take no time.
            lifts += 1
        there = next_bay if interval.state == "crane_moving" else here
        crane.follow(interval, [here, there])
        here = there
    return crane


def _stops(ground: Ground, schedule: Schedule, legs: dict[str, Interval]) -> dict[str, Point]:
    """Where each container's vehicle stands for the handover: at the first free place in the queue at its bay."""
    last_tasks = {tasks[-1] for tasks in sequences(schedule, "vehicle").values()}
    free_from_s: dict[Point, float] = defaultdict(float)
    stops: dict[str, Point] = {}
    arrival_s = {}
    for task in schedule:
        leg = legs.get(task.container)
        arrival_s[task] = leg.start_s + leg.duration_s if leg else task.handover_s
    for task in sorted(schedule, key=arrival_s.__getitem__):
        queue = [(ground.bay_x(task.bay), y) for y in QUEUE_Y]
        stop = next((place for place in queue if free_from_s[place] <= arrival_s[task]), queue[-1])
        free_from_s[stop] = math.inf if task in last_tasks else task.handover_s
        stops[task.container] = stop
    return stops


def _vehicle(
    number: int, start: Point, timeline: list[Interval], trips: dict[Interval, tuple[Point, Point]]
) -> Machine:
    """`trips` has the two ends of each loaded leg. An empty leg leads to the next one, to a charger, or back."""
    axles = [Shape(x, 0, 5, 17, INK) for x in (-5, 5)]
    # The number stands clear of a pile of containers, on an opaque tag, so that where vehicles meet one covers another.
    tag = [Shape(0, -17, 16, 14, "#FFFFFF", rounding=3), Shape(0, -17, text=str(number))]
    vehicle = Machine([*axles, Shape(0, 0, 22, 13, rounding=3), *tag])
    charger = CHARGER_PLACES[number % len(CHARGER_PLACES)]
    here = home = start
    vehicle.add_step(0, here, "idle")
    for interval, following in zip(timeline, [*timeline[1:], *timeline[-1:]], strict=True):
        there = here
        if interval in trips:
            here, there = trips[interval]
            home = there
        elif interval.state == "vehicle_empty" and following in trips:
            there = trips[following][0]
        elif interval.state == "vehicle_empty":
            to_charger = following.state in ("vehicle_queuing", "vehicle_charging")
            there = charger if to_charger else home
        corners = [(x, LANE_Y[interval.state]) for x in (here[0], there[0])] if there != here else []
        vehicle.follow(interval, [here, *corners, there])
        here = there
    return vehicle


def _movements(
    instance: Instance, schedule: Schedule, timeline: Sequence[Interval], ground: Ground
) -> tuple[list[Machine], list[Box]]:
    """A machine spends each interval of the account somewhere, and each container goes with its vehicle and crane."""
    own: dict[str, dict[int, list[Interval]]] = {"crane": defaultdict(list), "vehicle": defaultdict(list)}
    for interval in sorted(timeline, key=lambda each: each.start_s):
        if interval.duration_s > SLACK:
            own[interval.state.split("_")[0]][interval.machine].append(interval)
    jobs = sequences(schedule, "vehicle")
    legs = {}  # Each container's loaded leg, which it lacks if it stands at its bay already.
    for number, tasks in jobs.items():
        for leg in (each for each in own["vehicle"][number] if each.state == "vehicle_loaded"):
            index = bisect_right(tasks, leg.start_s + leg.duration_s / 2, key=lambda task: task.handover_s)
            if index < len(tasks):
                legs[tasks[index].container] = leg
    yard = ground.yard_places(instance.containers)
    stops = _stops(ground, schedule, legs)
    trips = {leg: (yard[name], stops[name]) for name, leg in legs.items()}

    machines = []
    boxes = []
    for number, tasks in sequences(schedule, "crane").items():
        label = f"crane {number}" if ground.vessel.bays <= 12 else f"C{number}"
        machines.append(_crane(ground, tasks, own["crane"][number], label))
    for number, spent in sorted(own["vehicle"].items()):
        tasks = jobs.get(number, [])
        for task in tasks:
            fetched_s = max(0.0, legs[task.container].start_s) if task.container in legs else task.handover_s
            times = round(fetched_s, 1), round(task.handover_s, 1), round(task.loaded_s, 1)
            boxes.append(Box(task.container, len(machines), *times, yard[task.container], ground.slot(task)))
        from_quay = not tasks or instance.first_empty_s(instance.by_id[tasks[0].container]) > 0
        start = (sum(SHIP_X) / 2, QUEUE_Y[-1]) if from_quay else yard[tasks[0].container]
        machines.append(_vehicle(number, start, spent, trips))
    # A later container is drawn over an earlier one, as it passes above it.
    return machines, sorted(boxes, key=lambda box: box.handover_s)


class Animation:
    """A loading to watch. It displays itself in a notebook, and `html` is the same as a part for any page."""

    def __init__(self, instance: Instance, schedule: Schedule, timeline: Sequence[Interval], account: Account) -> None:
        self._instance = instance
        self._account = account
        self._ground = Ground(instance)
        self._machines, self._boxes = _movements(instance, schedule, timeline, self._ground)
        self._states = {each.state for each in timeline}

    def __repr__(self) -> str:
        return f"<Animation of {self._summary()}>"

    def _repr_html_(self) -> str:
        return self.html

    @property
    def html(self) -> str:
        """The picture, the plan and the script. Where scripts do not run, the still picture remains."""
        picture = base64.b64encode(self._svg(STILL_SHARE * self._account.makespan_s).encode()).decode()
        key = [f'<span style="color:{colour}">&#9632;</span>&nbsp;{name}' for name, colour in self._key().items()]
        note = "The picture is not to scale, and a bay's tiers are drawn side by side."
        if has_own_times(self._instance):
            note += " Lifts and trips take the instance's own times, and the routes drawn are only a sketch."
        if self._instance.scenario.accounting.whole_zone:
            note += " Crane travel over empty bays is not drawn, and the meter adds it evenly over time."
        # With every < escaped, no container's id can end the script.
        plan = json.dumps(self._plan(), separators=(",", ":")).replace("<", "\\u003c")
        return (
            f'<div class="qcigv-animation tex2jax_ignore mathjax_ignore" style="{OWN_BACKGROUND}">\n'
            f'<img alt="The terminal from above, during {self._summary()}" width="{WIDTH}" '
            f'src="data:image/svg+xml;base64,{picture}">\n'
            f'<p class="still">A still picture of {self._summary()}. '
            "To play it in JupyterLab, run the notebook, or press Trust HTML if this is a page of its own. "
            "In a browser, allow scripts.</p>\n"
            f'<p class="key">{" ".join(f"<span>{entry}&emsp;</span>" for entry in key)}</p>\n'
            f'<p class="note">{note}</p>\n'
            f'<script type="application/json">{plan}</script>\n'
            f"<script>\n{Path(__file__).with_suffix('.js').read_text('utf-8')}</script>\n</div>\n"
        )

    def save(self, path: PathLike) -> None:
        """Write one HTML page, which needs no network."""
        head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        write_file(path, f'<!doctype html>\n<html lang="en">{head}<title>Loading plan</title>\n{self.html}</html>\n')

    @styled()
    def still(self, time_s: float | None = None) -> Figure:
        """The terminal as a figure, `time_s` seconds into the loading, or by default a little after halfway."""
        time_s = STILL_SHARE * self._account.makespan_s if time_s is None else time_s
        require_number("time_s", time_s, least=0)
        figure, ax = plt.subplots(figsize=(WIDTH_IN, WIDTH_IN * HEIGHT / WIDTH + 0.7))
        ax.set(xlim=(0, WIDTH), ylim=(HEIGHT, 0), aspect="equal")
        ax.set_axis_off()

        _draw(ax, self._scenery())
        for machine in self._machines:
            _draw(ax, machine.shapes, *machine.at(time_s))
        _draw(ax, self._box_shapes(time_s), edge=INK)
        colour_key(figure, self._key(), columns=3)
        return figure

    def _summary(self) -> str:
        seconds = self._account.makespan_s
        kwh = self._account.total_kwh
        return f"a loading of {len(self._boxes):,} containers in {seconds:,.0f} s, for {kwh:,.3f} kWh"

    def _key(self) -> dict[str, str]:
        key = {state.replace("_", " "): colour for state, colour in STATE_COLOURS.items()}
        key |= {"heavy container": CLASS_COLOURS[True], "light container": CLASS_COLOURS[False]}
        key["idle, at no cost"] = COLOURS["idle"]
        if "vehicle_charging" in self._states:
            key["charging"] = COLOURS["vehicle_charging"]
        if self._states & {"crane_out", "vehicle_out"}:
            key["out of service"] = COLOURS["crane_out"]
        return key

    def _scenery(self) -> Iterator[Shape]:
        yield from self._ground.shapes()
        if "vehicle_charging" in self._states:
            yield Shape(40, QUEUE_Y[-1] - 20, text="chargers")

    def _box_shapes(self, time_s: float) -> Iterator[Shape]:
        size = min(max(self._ground.slot_width, 2), 9), min(max(self._ground.slot_height, 2), 8)
        for box in self._boxes:
            place = box.yard
            if time_s >= box.fetched_s:
                place, _ = self._machines[box.carrier].at(min(time_s, box.handover_s))
            if time_s >= box.handover_s:
                place = _between(place, box.slot, time_s, box.handover_s, box.stowed_s)
            yield Shape(*place, *size, CLASS_COLOURS[self._instance.is_heavy(self._instance.by_id[box.id])])

    def _svg(self, time_s: float) -> str:
        """The script sets this same drawing in motion."""
        machines = ""
        for machine in self._machines:
            (x, y), colour = machine.at(time_s)
            machines += f'<g transform="translate({x:.0f} {y:.0f})" fill="{colour}">{_svg_of(machine.shapes)}</g>'
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" font-family="sans-serif" '
            f'font-size="{TEXT_SIZE}" text-anchor="middle">{_svg_of(self._scenery())}<g class="machines">{machines}</g>'
            f'<g class="boxes" stroke="{INK}" stroke-width="0.4">{_svg_of(self._box_shapes(time_s))}</g></svg>'
        )

    def _plan(self) -> dict[str, object]:
        account = self._account
        power = powers_kw(self._instance.scenario)
        return {
            "end": round(account.makespan_s, 1),
            "states": [{"colour": colour, "term": TERMS.get(state)} for state, colour in COLOURS.items()],
            "terms": [{"name": term, "kw": power[term], "kwh": round(account.kwh[term], 8)} for term in STATES],
            "machines": [machine.steps for machine in self._machines],
            "boxes": self._boxes,
        }


def _draw(ax: Axes, shapes: Iterable[Shape], origin: Point = (0, 0), fill: str = "", edge: str = "none") -> None:
    for x, y, width, height, colour, text, rounding in shapes:
        x = origin[0] + x
        y = origin[1] + y
        if text:
            ax.text(x, y, text, size=9, ha="center", va="center", color=INK, zorder=1)
        else:
            corner = (x - width / 2, y - height / 2)
            outline = f"round,pad=0,rounding_size={rounding}"
            ax.add_artist(FancyBboxPatch(corner, width, height, outline, fc=colour or fill, ec=edge, linewidth=0.3))


def _svg_of(shapes: Iterable[Shape]) -> str:
    parts = []
    for x, y, width, height, colour, text, rounding in shapes:
        if text:
            parts.append(f'<text x="{x:.0f}" y="{y:.0f}" dy="0.35em" fill="{INK}">{text}</text>')
        else:
            place = f'x="{x - width / 2:.4g}" y="{y - height / 2:.4g}" width="{width:.3g}" height="{height:.3g}"'
            corners = f' rx="{rounding}"' if rounding else ""
            parts.append(f'<rect {place}{corners} fill="{colour or "inherit"}"/>')
    return "".join(parts)


def animate(instance: Instance, schedule: Schedule | Outcome) -> Animation:
    """Show the terminal from above as it loads the ship, with the energy so far.

    `schedule` is a feasible schedule for `instance`, or the outcome of `simulate`. The animation displays itself in
    a notebook. Its `save(path)` writes it as a page, its `html` is the same as a part of a page, and its
    `still(time_s)` draws one moment as a figure.
    """
    require_instance("animate", instance)
    instance = with_checked_times(instance)
    if isinstance(schedule, Outcome):
        tasks = schedule.schedule
        if broken := [*each_container_once(instance, tasks), *places_and_machines_exist(instance, tasks)]:
            raise InputError(f"animate was given the outcome of another instance: {broken[0]}")
        return Animation(instance, tasks, schedule.intervals, schedule.account)
    tasks = as_tasks("animate", instance, schedule)
    if broken := check(instance, tasks):
        raise InputError(f"animate needs a feasible schedule, or the whole outcome of simulate: {broken[0]}")
    return Animation(instance, tasks, intervals(instance, tasks), energy(instance, tasks))
