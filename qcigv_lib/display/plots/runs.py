"""Comparisons of algorithms, from the table of an experiment's runs."""

import warnings
from collections.abc import Hashable, Iterable
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.category import StrCategoryFormatter
from matplotlib.figure import Figure

from qcigv_lib.display.labels import BOTH_READINGS, label_text
from qcigv_lib.display.plots.style import INK, algorithm_colours, algorithm_key, line_key, panels, plain, styled
from qcigv_lib.experiments.analysis.door import checked
from qcigv_lib.experiments.analysis.statistics import best_so_far, has_history
from qcigv_lib.experiments.running.job import OBJECTIVE, SEARCH_TIME
from qcigv_lib.support.errors import InputError, InputWarning
from qcigv_lib.support.validate import require_known

LABELS = {OBJECTIVE: "objective", "energy_kwh": "energy (kWh)", "makespan_s": "makespan (s)"}
# Their numbers have no common factor, so that no two of the first 33 rivals look alike.
MARKERS = "os^vDPX<>*h"
DASHES = ("-", "--", ":")
MARKER_SPACING = 0.2  # As a share of a panel's diagonal.


@styled()
def plot_convergence(runs: pd.DataFrame, along: str = "evaluations", highlight: Hashable = None) -> Figure:
    """Draw each algorithm's best energy or objective so far, with a panel for each instance, and return the figure.

    `runs` is a table from `compare`, and `along` is the horizontal axis: `evaluations`, `iteration` or, under a time
    limit, `search_s`. A line is the mean of the runs that found a plan, and its band covers their middle half. Under a
    makespan limit, a line begins once each of its runs has a plan. Runs without a history are left out, with a warning.

    `highlight` is the label of an algorithm to pick out, in a figure that reads in greyscale. Its line is thick and
    black and has the only band, and each other line has its own marker.
    """
    if runs.empty:
        raise InputError("the table has no runs, so there is no curve to draw")
    # A cache's runs, and some stored by release 1.0, lack these labels.
    runs = runs.assign(**{name: "all" for name in ("instance", "algorithm") if name not in runs})
    runs, value = checked(runs if "energy_kwh" in runs else runs.assign(energy_kwh=np.nan))
    runs = _with_histories(runs)
    groups = [group for _, group in runs.groupby("instance", sort=False)]
    looks = _coloured(runs.algorithm) if highlight is None else _picked_out(runs.algorithm, highlight)
    height_in = 2.05 if len(groups) > 2 and highlight is None else 2.8  # Markers need more room.
    figure, axes = panels([_title(group.iloc[0]) for group in groups], 2, height_in)
    lines = {}
    for ax, group in zip(axes, groups, strict=True):
        points = _points(group, along)
        for name, own in group.groupby("algorithm", sort=False):
            curves = best_so_far(own, along, points)
            if highlight is None or name == highlight:
                quartiles = np.percentile(curves, [25, 75], axis=0)
                ax.fill_between(points, *quartiles, color=looks[name]["color"], alpha=0.13, linewidth=0)
            (lines[name],) = ax.plot(points, curves.mean(axis=0), **looks[name])
        ax.set(xlabel="search time (s)" if along == SEARCH_TIME else along, ylabel=LABELS[value])
    if highlight is None:
        algorithm_key(figure, looks, columns=min(5, len(looks)))
    else:
        line_key(figure, {name: lines[name] for name in looks}, columns=min(4, len(looks)))
    return figure


def _with_histories(runs: pd.DataFrame) -> pd.DataFrame:
    if "history" not in runs:
        raise InputError("this table has no column 'history', so there is no curve to draw")
    is_drawn = runs.history.map(has_history)
    planned = runs.history.notna() | runs.energy_kwh.notna()
    names = ", ".join(map(label_text, dict.fromkeys(runs.algorithm[planned & ~is_drawn])))
    if not is_drawn.any():
        cause = f"the runs of {names} have no history" if names else "none of these runs found a plan"
        raise InputError(f"{cause}, so there is no curve to draw")
    if names:
        message = f"the runs of {names} have no history, and are not drawn; a search gets one through own_loop"
        warnings.warn(message, InputWarning, stacklevel=4)
    return runs[is_drawn]


def _points(runs: pd.DataFrame, along: str) -> np.ndarray:
    """Where to draw the curves of one instance."""
    if along == SEARCH_TIME:
        ends = runs[SEARCH_TIME] if SEARCH_TIME in runs else [history[-1][-1] for history in runs.history]
        return np.linspace(0, np.nanmax(ends), 201)
    end = runs.evaluations.max() if along == "evaluations" else max(map(_last_iteration, runs.itertuples()))
    return np.unique(np.linspace(0, end, 201).round())


def _coloured(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """The properties of each algorithm's line, where colour alone tells them apart."""
    colours = algorithm_colours(names)
    return {name: {"color": colours[name], "linewidth": 1.7 if name in BOTH_READINGS else 1.1} for name in colours}


def _picked_out(names: Iterable[str], highlight: Any) -> dict[str, dict[str, Any]]:
    """The properties of each algorithm's line, where one stands out and none relies on its colour."""
    colours = algorithm_colours(names)
    require_known("algorithm with a plan", label_text(highlight), map(label_text, colours))
    rivals = [name for name in colours if name != highlight]
    looks = {highlight: {"color": "black", "linewidth": 2.4, "zorder": 3}}
    for place, (name, marker, dashes) in enumerate(zip(rivals, cycle(MARKERS), cycle(DASHES))):
        # Each line starts its markers elsewhere, so that lines which run together do not hide each other's.
        first_marker = MARKER_SPACING * place / len(rivals)
        looks[name] = {
            "color": colours[name],
            "linewidth": 0.9,
            "linestyle": dashes,
            "marker": marker,
            "markersize": 4.5,
            "markeredgecolor": INK,
            "markeredgewidth": 0.5,
            "markevery": (first_marker, MARKER_SPACING),
        }
    return looks


def _title(run: pd.Series) -> str:
    size = "/".join(str(run[name]) for name in ("containers", "cranes", "vehicles") if name in run)
    return f"Instance {plain(run.instance)}: {size}".removesuffix(": ")


def _last_iteration(run: Any) -> int:
    """A history keeps only the improvements, so it may end before the run did."""
    return max(run.history[-1][0], run.job.settings.get("iterations", 200) if run.job else 0)


@styled()
def plot_sweep(table: pd.DataFrame, x: str, label: str) -> Figure:
    """Draw each algorithm's mean energy and makespan against one column of a table of runs, and return the figure.

    `table` comes from `compare`, `x` names the column for the horizontal axis, and `label` is that axis's title. The
    bands cover the middle 90% of the runs. An objective of your own gets a third panel. Numbers are drawn to
    scale, and other values, such as text or tuples, in the order of the table.
    """
    table = table.reset_index(drop=x not in table.index.names or x in table)
    require_known("column", x, table.columns)
    # Each point of the sweep is a case of its own, whatever its instance is called.
    cases = list(zip(table.get("instance", table[x]), table[x], strict=True))
    fit, value = checked(table.assign(instance=cases))
    table = fit.assign(instance=table.instance) if "instance" in table else fit
    # seaborn would take a tuple for several values.
    for column in (x, "algorithm"):
        if any(isinstance(each, tuple) for each in table[column]):
            table = table.assign(**{column: [label_text(each) for each in table[column]]})
    columns = list(dict.fromkeys(name for name in (value, "energy_kwh", "makespan_s") if name in table))
    figure, axes = panels([LABELS[column].split()[0].capitalize() for column in columns], len(columns), 2.6)
    colours = algorithm_colours(table.algorithm)
    for ax, column in zip(axes, columns, strict=True):
        sns.lineplot(
            table, x=x, y=column, hue="algorithm", palette=colours, marker="o", errorbar=("pi", 90), legend=False, ax=ax
        )
        if isinstance(ax.xaxis.get_major_formatter(), StrCategoryFormatter):
            ax.set_xticks(ax.get_xticks(), [plain(tick.get_text()) for tick in ax.get_xticklabels()])
        ax.set(xlabel=plain(label), ylabel=LABELS[column])
    algorithm_key(figure, colours)
    return figure
