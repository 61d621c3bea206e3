"""The terminal and the decoder's flow. The paper's drawings were not available, so these are reconstructed."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from qcigv_lib.model.instance import Instance
from qcigv_lib.model.scenario import Scenario
from qcigv_lib.plots.style import BLUE, CLASS_COLOURS, FAINT, INK, STATE_COLOURS, WIDTH_IN, plain, styled

DISPATCH_TEXT = {
    "soonest": "the vehicle that can deliver it soonest",
    "in_turn": "the vehicle that has been free longest",
    "least_waiting": "the vehicle that would wait least",
}


def _ground(scenario: Scenario, title: str, fill: str) -> tuple[Figure, Axes]:
    figure, ax = plt.subplots(figsize=(WIDTH_IN, 5.2))
    yard, vessel = scenario.yard, scenario.vessel
    for block in yard.blocks:
        x, y = yard.centre(block)
        corner = x - yard.block_length_m / 2, y - yard.block_width_m / 2
        ax.add_patch(Rectangle(corner, yard.block_length_m, yard.block_width_m, facecolor=fill, edgecolor=FAINT))
        ax.annotate(
            plain(block.name), (corner[0], y), (-2, 0), textcoords="offset points", ha="right", va="center", size=7
        )
    beam, pitch = vessel.stacks * (vessel.container_width_m + vessel.stack_gap_m), vessel.bay_pitch_m
    for bay in range(1, vessel.bays + 1):
        ax.add_patch(
            Rectangle((vessel.bay_x_m(bay) - pitch / 2, -beam - 4), pitch, beam, facecolor="white", edgecolor=INK)
        )
    stern = vessel.bay_x_m(vessel.bays) + pitch, -beam / 2 - 4
    ax.text(*stern, f" ship, {vessel.bays} bays", va="center")
    ax.axhspan(-beam - 25, 0, color="#DCEBF5", linewidth=0, zorder=0)
    ax.axhline(0, color=INK, linewidth=1)
    ax.set(aspect="equal", xlabel="x, along the quay (m)", ylabel="y, inland (m)")
    ax.margins(x=0.07, y=0.03)
    ax.set_title(f"{title} (reconstructed, scenario {plain(scenario.name)})", loc="left")
    return figure, ax


@styled()
def terminal(instance: Instance) -> Figure:
    """Figure 1: the blocks, the ship, the cranes and one vehicle's round trip."""
    scenario, vessel = instance.scenario, instance.scenario.vessel
    figure, ax = _ground(scenario, "The terminal", "#E8E8E8")
    runs = np.array_split(np.arange(1, vessel.bays + 1), min(instance.cranes, vessel.bays))
    cranes = [vessel.bay_x_m(int(run[0])) for run in runs]
    ax.plot(cranes, [0] * len(cranes), "^", color=BLUE, markersize=6, label="quay crane")
    x, y = max(map(scenario.yard.centre, scenario.yard.blocks), key=lambda centre: (-centre[1], centre[0]))
    lane = max(10, y / 8)
    legs = {
        "vehicle, empty": ([cranes[-1], cranes[-1], x + 8, x + 8], [8, lane, lane, y], STATE_COLOURS["vehicle_empty"]),
        "vehicle, loaded": (
            [x - 8, x - 8, cranes[0], cranes[0]],
            [y, 2 * lane, 2 * lane, 8],
            STATE_COLOURS["vehicle_loaded"],
        ),
    }
    for name, (xs, ys, colour) in legs.items():
        ax.plot(xs, ys, color=colour, linewidth=2.2, label=name)
        ax.annotate("", (xs[3], ys[3]), (xs[2], ys[2]), arrowprops={"arrowstyle": "-|>", "color": colour, "shrinkB": 0})
    figure.legend(loc="outside lower center", ncols=3)
    return figure


@styled()
def coordinates(instance: Instance) -> Figure:
    """Figure 8: each container's place in the yard, and each bay's handover point."""
    vessel = instance.scenario.vessel
    figure, ax = _ground(instance.scenario, "Coordinates", "white")
    for heavy, name, marker in ((True, "heavy container", "s"), (False, "light container", "o")):
        boxes = [box for box in instance.containers if instance.is_heavy(box) == heavy]
        places = [box.x_m for box in boxes], [box.y_m for box in boxes]
        ax.scatter(*places, 12, CLASS_COLOURS[heavy], marker=marker, edgecolors=INK, linewidths=0.4, label=name)
    points = [vessel.bay_x_m(bay) for bay in range(1, vessel.bays + 1)]
    ax.scatter(points, [0] * len(points), 9, BLUE, label="handover point", zorder=3)
    figure.legend(loc="outside lower center", ncols=3)
    return figure


@styled()
def flow(scenario: Scenario) -> Figure:
    """Figure 7: from a position to its energy."""
    steps = [
        "A position: one number in [0, A] for each container",
        "Round up to bays; move overflow to the least-filled bay",
        "Move or swap containers until fore and aft balance (Eq. 45)",
        "In each bay, heavy before light; equal runs of bays to the cranes",
        "Take the crane that is ready soonest and clear of its neighbours (Eq. 32)",
        f"Fetch its next container with {DISPATCH_TEXT[scenario.vehicle.dispatch]}",
        "R = the later of crane ready and vehicle there;  N = R + O",
        "Any containers left?",
        "Energy = f1 + f2 + f3 + f4 + f5 + f6 (Eq. 7)",
    ]
    figure, ax = plt.subplots(figsize=(WIDTH_IN, 4.8))
    arrow = {"arrowstyle": "-|>", "color": INK, "shrinkA": 0, "shrinkB": 0}
    for row, text in enumerate(steps):
        fill = "#E8E8E8" if row in (0, 8) else "#FBE7BF" if row == 7 else CLASS_COLOURS[False]
        ax.add_patch(Rectangle((0, row - 0.3), 10, 0.6, facecolor=fill, edgecolor=INK))
        ax.text(5, row, text, ha="center", va="center")
        if row:
            ax.annotate("", (5, row - 0.3), (5, row - 0.7), arrowprops=arrow)
    ax.plot([10, 10.8, 10.8], [7, 7, 4], color=INK, linewidth=1)
    ax.annotate("", (10, 4), (10.8, 4), arrowprops=arrow)
    ax.text(10.15, 6.9, "yes")
    ax.text(5.15, 7.56, "no")
    ax.set(xlim=(-0.8, 11), ylim=(8.4, -0.5))
    ax.set_title("The objective's calculation (reconstructed)")
    ax.set_axis_off()
    return figure
