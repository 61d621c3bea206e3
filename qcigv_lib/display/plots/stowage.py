"""Where each container ends up."""

import math
from collections.abc import Callable

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from qcigv_lib.display.plots.style import CLASS_COLOURS, INK, WIDTH_IN, colour_key, plain, styled
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.paper.model.schedule import Schedule, Task, as_known_tasks, sequences

CLASS_KEY = {"heavy": CLASS_COLOURS[True], "light": CLASS_COLOURS[False]}
MOST_LABELS = 4_000
MOST_STACKS_WITH_IDS = 8
LONGEST_ID = 11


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
    """Draw a cross-section of each bay that `schedule` fills on `instance`, and return the figure.

    Each container shows its weight in tonnes and, on a narrow ship, its id.
    """
    schedule = as_known_tasks("plot_stowage", instance, schedule)
    bays = sequences(schedule, "bay")
    stacks = instance.scenario.vessel.stacks
    tiers = max(task.tier for task in schedule)
    with_ids = stacks <= MOST_STACKS_WITH_IDS
    longest = min(LONGEST_ID, max(len(task.container) for task in schedule)) if with_ids else 2
    if len(bays) > 24:
        columns = 6
        width = 3 * WIDTH_IN
    else:
        columns = min(len(bays), 2 if longest * stacks <= 45 else 1)
        width = WIDTH_IN
    rows = math.ceil(len(bays) / columns)
    height = min(0.5 + tiers * (0.3 if with_ids else 0.14), 60 / rows)
    figure, grid = plt.subplots(rows, columns, figsize=(width, rows * height + 0.7), squeeze=False)

    def label(task: Task) -> str:
        name = task.container
        weight = instance.by_id[task.container].weight_t
        if len(schedule) > MOST_LABELS:
            return ""
        if len(name) > LONGEST_ID:
            name = "…" + name[1 - LONGEST_ID :]
        return f"{plain(name)}\n{weight:.1f}" if with_ids else f"{weight:.0f}"

    size = min(7, 0.85 * 72 * (width / columns - 0.4) / stacks / (0.66 * longest))
    for ax, (bay, tasks) in zip(grid.flat, bays.items(), strict=False):
        _draw_bay(ax, instance, tasks, tiers, label, size)
        tonnes = sum(instance.by_id[task.container].weight_t for task in tasks)
        boxes = "1 box" if len(tasks) == 1 else f"{len(tasks)} boxes"
        ax.set_title(f"bay {bay}: {boxes}, {tonnes:,.0f} t, crane {tasks[0].crane}", loc="left")
        ax.set(xlabel="stack", ylabel="tier")
    for ax in grid.flat[len(bays) :]:
        ax.remove()
    colour_key(figure, {f"{name} (weights in t)": colour for name, colour in CLASS_KEY.items()})
    return figure
