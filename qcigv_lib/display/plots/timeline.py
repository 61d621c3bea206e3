"""What each machine does over time."""

from collections import defaultdict

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from qcigv_lib.display.plots.style import STATE_COLOURS, WIDTH_IN, styled
from qcigv_lib.paper.model.energy import intervals
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.paper.model.schedule import Schedule, as_known_tasks, makespan, sequences
from qcigv_lib.paper.model.times import with_checked_times

STATE_KEY = {state.replace("_", " "): colour for state, colour in STATE_COLOURS.items()}


@styled()
def plot_timeline(instance: Instance, schedule: Schedule, ax: Axes | None = None) -> Axes:
    """Draw a Gantt chart of `schedule` on `instance`, with a row for each machine, and return its axes.

    The colours are the six states of Eqs. 1 to 6, and blank time costs no energy. The chart is drawn on the
    matplotlib axes `ax`, or without them in a new figure with a legend.
    """
    schedule = as_known_tasks("plot_timeline", instance, schedule)
    instance = with_checked_times(instance)
    machines = [(kind, number) for kind in ("crane", "vehicle") for number in sequences(schedule, kind)]
    if ax is None:
        ax = plt.subplots(figsize=(WIDTH_IN, min(1.3 + 0.2 * len(machines), 40)))[1]
        handles = [Patch(color=colour, label=state) for state, colour in STATE_KEY.items()]
        ax.legend(handles=handles, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    row_of = {machine: row for row, machine in enumerate(machines)}
    spans = defaultdict(list)
    for state, number, start, duration in intervals(instance, schedule):
        if duration > 1e-3:
            spans[state, row_of[state.split("_")[0], number]].append((start, duration))
    for (state, row), bars in spans.items():
        ax.broken_barh(bars, (row - 0.4, 0.8), facecolor=STATE_COLOURS[state], linewidth=0)
    for bay, tasks in sequences(schedule, "bay").items():
        if tasks[-1].loaded_s - tasks[0].handover_s > 0.07 * makespan(schedule):
            middle = (tasks[0].handover_s + tasks[-1].loaded_s) / 2
            row = row_of["crane", tasks[0].crane]
            ax.text(middle, row, f"bay {bay}", color="white", size=6, ha="center", va="center", clip_on=True)
    ax.set_yticks(range(len(machines)), [f"{kind} {number}" for kind, number in machines])
    ax.set(xlim=(0, makespan(schedule)), ylim=(len(machines) - 0.4, -0.6), xlabel="time (s)")
    return ax
