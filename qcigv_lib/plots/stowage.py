"""Where each container ends up, and which crane puts it there."""

import math
from collections.abc import Callable

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from qcigv_lib.model.instance import Instance
from qcigv_lib.model.schedule import Schedule, Task, sequences
from qcigv_lib.plots.style import BLUE, CLASS_COLOURS, FAINT, INK, WIDTH_IN, colour_key, panels, plain, styled

CLASS_KEY = {"heavy": CLASS_COLOURS[True], "light": CLASS_COLOURS[False]}
MOST_LABELS, MOST_STACKS_WITH_IDS = 4_000, 8


def _draw_bay(
    ax: Axes, instance: Instance, tasks: list[Task], tiers: int, label: Callable[[Task], str], size: float
) -> None:
    cells = [Rectangle((task.stack - 0.5, task.tier - 0.5), 1, 1) for task in tasks]
    colours = [CLASS_COLOURS[instance.is_heavy(instance.by_id[task.container])] for task in tasks]
    ax.add_collection(PatchCollection(cells, facecolor=colours, edgecolor="white", linewidth=0.6))
    for task in tasks:
        if text := label(task):
            ax.text(task.stack, task.tier, text, size=size, ha="center", va="center", color=INK, in_layout=False)
    ax.set(xlim=(0.5, instance.scenario.vessel.stacks + 0.5), ylim=(0.5, tiers + 0.5))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))


@styled()
def plot_stowage(instance: Instance, schedule: Schedule) -> Figure:
    """A cross-section of each bay in use, with weights in tonnes and, on a narrow ship, the ids."""
    bays, stacks = sequences(schedule, "bay"), instance.scenario.vessel.stacks
    tiers, with_ids = max(task.tier for task in schedule), stacks <= MOST_STACKS_WITH_IDS
    longest = min(11, max(len(task.container) for task in schedule)) if with_ids else 2
    columns = 6 if len(bays) > 24 else min(len(bays), 2 if longest * stacks <= 45 else 1)
    rows, width = math.ceil(len(bays) / columns), WIDTH_IN if len(bays) <= 24 else 3 * WIDTH_IN
    height = min(0.5 + tiers * (0.3 if with_ids else 0.14), 60 / rows)
    figure, grid = plt.subplots(rows, columns, figsize=(width, rows * height + 0.7), squeeze=False)

    def label(task: Task) -> str:
        name, weight = task.container, instance.by_id[task.container].weight_t
        if len(schedule) > MOST_LABELS:
            return ""
        return f"{plain(name if len(name) <= 11 else '…' + name[-10:])}\n{weight:.1f}" if with_ids else f"{weight:.0f}"

    size = min(7, 0.85 * 72 * (width / columns - 0.4) / stacks / (0.66 * longest))
    for ax, (bay, tasks) in zip(grid.flat, bays.items(), strict=False):
        _draw_bay(ax, instance, tasks, tiers, label, size)
        tonnes = sum(instance.by_id[task.container].weight_t for task in tasks)
        ax.set_title(f"bay {bay}: {len(tasks)} boxes, {tonnes:,.0f} t, crane {tasks[0].crane}", loc="left")
        ax.set(xlabel="stack", ylabel="tier")
    for ax in grid.flat[len(bays) :]:
        ax.remove()
    colour_key(figure, {f"{name} (weights in t)": colour for name, colour in CLASS_KEY.items()})
    return figure


@styled()
def loading_order(instance: Instance, schedule: Schedule) -> Figure:
    """Figure 5: the fullest bay, with each container's turn and weight, and the moment as it fills."""
    vessel = instance.scenario.vessel
    tasks = max(sequences(schedule, "bay").values(), key=len)
    figure, (section, course) = panels([f"Bay {tasks[0].bay}: turn and weight", "Heeling moment"], 2, 2.6)
    weight = {task: instance.by_id[task.container].weight_t for task in tasks}
    _draw_bay(
        section,
        instance,
        tasks,
        tasks[-1].tier + 1,
        lambda t: f"{tasks.index(t) + 1}\n{weight[t]:.1f} t",
        38 / max(6, vessel.stacks),
    )
    centre, pitch = (vessel.stacks + 1) / 2, vessel.container_width_m + vessel.stack_gap_m
    section.axvline(centre, color=INK, linestyle="-.", linewidth=0.8)
    section.set(xlabel="stack (larboard to starboard)", ylabel="tier", ylim=(0.5, max(t.tier for t in tasks) + 0.5))
    moments = [0.0]
    for task in tasks:
        moments.append(moments[-1] + weight[task] * (task.stack - centre) * pitch)
    limit = (centre - 1) * pitch * vessel.moment_sensitivity_t
    course.axhspan(-limit, limit, color=FAINT, alpha=0.35, linewidth=0, label="allowed at the end (Eq. 43)")
    course.plot(moments, marker="o", markersize=3, color=BLUE)
    course.set(xlabel="containers loaded", ylabel="moment to starboard (t·m)")
    course.margins(y=0.2)
    course.legend(loc="upper left")
    colour_key(figure, CLASS_KEY)
    return figure


@styled()
def crane_areas(instance: Instance, schedule: Schedule) -> Figure:
    """Figure 6: the containers in each bay, and each crane's way over its bays."""
    figure, (ax,) = panels(["Each crane's bays and direction"], 1, 2.4)
    bays = sequences(schedule, "bay")
    heavy = [sum(instance.is_heavy(instance.by_id[task.container]) for task in tasks) for tasks in bays.values()]
    ax.bar(list(bays), [len(tasks) for tasks in bays.values()], color=CLASS_COLOURS[False])
    ax.bar(list(bays), heavy, color=CLASS_COLOURS[True])
    top = max(map(len, bays.values()))
    for crane, tasks in sequences(schedule, "crane").items():
        left, right = min(task.bay for task in tasks) - 0.46, max(task.bay for task in tasks) + 0.46
        ax.add_patch(Rectangle((left, 0), right - left, 1.3 * top, fill=False, edgecolor=INK, linestyle="--"))
        ax.text((left + right) / 2, 1.2 * top, f"crane {crane}", ha="center", va="center")
        ends = (tasks[-1].bay + 0.2, 1.09 * top), (tasks[0].bay - 0.2, 1.09 * top)
        ax.annotate("", *ends, arrowprops={"arrowstyle": "->", "color": INK})
    count = instance.scenario.vessel.bays
    ax.set(xlabel="bay", ylabel="containers", xticks=range(1, count + 1), xlim=(0.4, count + 0.6), ylim=(0, 1.33 * top))
    colour_key(figure, CLASS_KEY)
    return figure
