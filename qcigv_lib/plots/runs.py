"""Comparisons of algorithms, from the table of an experiment's runs."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qcigv_lib.experiments.statistics import best_so_far, gains
from qcigv_lib.plots.style import (
    ALGORITHM_COLOURS,
    FAINT,
    INK,
    algorithm_colours,
    algorithm_key,
    algorithm_label,
    panels,
    plain,
    styled,
)


def _by_instance(runs: pd.DataFrame, columns: int, height_in: float) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]]]:
    groups = [group for _, group in runs.groupby("instance", sort=False)]
    titles = [
        f"Instance {plain(r.instance)}: {r.containers}/{r.cranes}/{r.vehicles}" for r in (g.iloc[0] for g in groups)
    ]
    figure, axes = panels(titles, columns, height_in)
    return figure, list(zip(axes, groups, strict=True))


def _names(ax: Axes, names: list[str]) -> None:
    ax.set_yticks(range(len(names)), [plain(algorithm_label(name)) for name in names])
    ax.set(ylim=(len(names) - 0.5, -0.5), ylabel="")


@styled()
def before_and_after(runs: pd.DataFrame) -> Figure:
    """Figure 9: from the best of the first population to the result, as means over the runs."""
    figure, parts = _by_instance(gains(runs), 3, 1.95)
    colours = algorithm_colours(runs.algorithm)
    for ax, group in parts:
        grouped = group.groupby("algorithm", sort=False)
        before, after, rows = grouped.before_kwh.mean(), grouped.energy_kwh.mean(), range(grouped.ngroups)
        ax.hlines(rows, after, before, color=FAINT)
        ax.scatter(
            before,
            rows,
            18,
            "white",
            edgecolors=INK,
            linewidths=0.7,
            zorder=2,
            label="before: best of the first population",
        )
        ax.scatter(after, rows, 24, [colours[name] for name in after.index], zorder=3, label="after the search")
        _names(ax, list(after.index))
        ax.set_xlabel("energy (kWh)")
        ax.xaxis.set_major_locator(MaxNLocator(3))
    figure.legend(
        *parts[0][0].get_legend_handles_labels(), loc="outside lower center", ncols=2, title="† a reconstruction"
    )
    return figure


@styled()
def plot_convergence(runs: pd.DataFrame, along: str = "evaluations") -> Figure:
    """The mean best energy so far, and a band of the middle half of the runs. `along` may be `iteration`."""
    runs = runs.dropna(subset="history")
    figure, parts = _by_instance(runs, 2, 2.05 if runs.instance.nunique() > 2 else 2.8)
    colours = algorithm_colours(runs.algorithm)
    for ax, group in parts:
        end = group.evaluations.max() if along == "evaluations" else group.job.iloc[0].settings.get("iterations", 200)
        points = np.unique(np.linspace(0, end, 201).round())
        for name, own in group.groupby("algorithm", sort=False):
            curves = best_so_far(own, along, points)
            ax.fill_between(
                points, *np.percentile(curves, [25, 75], axis=0), color=colours[name], alpha=0.13, linewidth=0
            )
            ax.plot(points, curves.mean(axis=0), color=colours[name], linewidth=1.7 if name == "dmssa" else 1.1)
        ax.set(xlabel=along, ylabel="energy (kWh)")
    algorithm_key(figure, colours, columns=min(8, len(colours)))
    return figure


@styled()
def against_reference(experiments: dict[str, pd.DataFrame], reference: str) -> Figure:
    """Each run as a per cent above the reference's mean on its instance."""
    figure, axes = panels(list(experiments), 2, 3.4, sharex=True)
    for ax, runs in zip(axes, experiments.values(), strict=True):
        base = runs[runs.algorithm == reference].groupby("instance").energy_kwh.mean()
        above = runs.assign(above=100 * (runs.energy_kwh / runs.instance.map(base) - 1))
        names = list(dict.fromkeys(runs.algorithm))
        palette = {name: ALGORITHM_COLOURS.get(name, "white") for name in names}
        sns.boxplot(
            above,
            x="above",
            y="algorithm",
            hue="algorithm",
            palette=palette,
            saturation=1,
            fliersize=2,
            linewidth=0.7,
            ax=ax,
        )
        ax.axvline(0, color=INK, linewidth=0.7, linestyle="--", zorder=0)
        _names(ax, names)
        ax.set_xlabel(f"energy above {algorithm_label(reference)}'s mean (%)")
    figure.supxlabel("† a reconstruction; white boxes are DMSSA with one part changed", size=7.5)
    return figure


@styled()
def shifted_and_not(medians: pd.DataFrame, floor: float = 1e-12) -> Figure:
    """Median best values, with columns `unshifted` and `shifted` and rows by function and algorithm."""
    functions = list(medians.index.unique("function"))
    figure, axes = panels(functions, 3, 2.5, sharey=True)
    for ax, function in zip(axes, functions, strict=True):
        values = medians.loc[function, ["unshifted", "shifted"]].clip(lower=floor)
        rows, colours = range(len(values)), list(algorithm_colours(values.index).values())
        ax.hlines(rows, values.unshifted, values.shifted, color=FAINT)
        ax.scatter(values.unshifted, rows, 20, "white", edgecolors=INK, zorder=2, label="optimum in its usual place")
        ax.scatter(values.shifted, rows, 24, colours, zorder=3, label="optimum shifted")
        ax.set(xscale="log", xlabel="median best value")
        _names(ax, list(values.index))
    note = f"† a reconstruction; values below {floor:g} are drawn at {floor:g}"
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, title=note)
    return figure
