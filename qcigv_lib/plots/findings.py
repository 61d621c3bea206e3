"""Figures for the calibration, the fleet, the bound and what lies beyond the paper."""

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from qcigv_lib.plots.style import (
    ALGORITHM_COLOURS,
    BLUE,
    FAINT,
    INK,
    ORANGE,
    RED,
    algorithm_colours,
    algorithm_key,
    panels,
    plain,
    styled,
)

FIT_COLOURS = {"printed": ORANGE, "calibrated": BLUE}
# Per cent: finer where the differences that matter lie.
ERROR_LEVELS = [0, 1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 100]


@styled()
def calibration(surface: pd.DataFrame, fits: pd.DataFrame, errors: pd.DataFrame) -> Figure:
    figure, (contour, bars) = panels(["Error on instances 9–12", "DMSSA against Table 8"], 2, 2.9)
    grid = surface.pivot(index="heavy_load_s", columns="distance_m", values="rms_error_percent")
    shades = sns.color_palette("Greys", len(ERROR_LEVELS))
    filled = contour.contourf(grid.columns, grid.index, grid, ERROR_LEVELS, colors=shades)
    figure.colorbar(filled, label="root mean square error (%)")
    contour.axhline(fits.heavy_load_s["printed"], color=ORANGE, linestyle="--", linewidth=1)
    for name, fit in fits.iterrows():
        contour.plot(fit.distance_m, fit.heavy_load_s, "o", color=FIT_COLOURS[name], markeredgecolor="white")
    contour.set(xlabel="yard distance (m)", ylabel="heavy loading time (s)")
    sns.barplot(
        errors,
        x="instance",
        y="error_percent",
        hue="scenario",
        palette=FIT_COLOURS,
        saturation=1,
        errorbar=None,
        ax=bars,
    )
    bars.axvspan(7.5, 11.5, color=FAINT, alpha=0.3, linewidth=0, zorder=0)
    bars.axhline(0, color=INK, linewidth=0.7)
    bars.set(ylabel="error (%)", xlabel="instance (shaded: used in the fit)")
    bars.legend(loc="upper left")
    return figure


@styled()
def fleet_map(means: pd.DataFrame) -> Figure:
    """Energy above each row's best. Boxes mark two or three more vehicles than cranes."""
    loads = list(means.groupby("containers"))
    figure, axes = panels([f"{count} containers" for count, _ in loads], 1, 2.3)
    for ax, (_, cells) in zip(axes, loads, strict=True):
        kwh, seconds = (cells.pivot(index="cranes", columns="vehicles", values=v) for v in ("energy_kwh", "makespan_s"))
        above = 100 * (kwh.div(kwh.min(axis=1), axis=0) - 1)
        text = kwh.map("{:.1f}".format) + "\n" + seconds.map("{:,.0f} s".format)
        bar = {"label": "above the row's best (%)", "extend": "max", "pad": 0.015}
        sns.heatmap(
            above, vmin=0, vmax=10, cmap="Blues", annot=text, fmt="", annot_kws={"size": 6}, cbar_kws=bar, ax=ax
        )
        for row, cranes in enumerate(kwh.index):
            ax.add_patch(Rectangle((cranes + 1, row), 2, 1, fill=False, edgecolor=ORANGE, linewidth=1.5, clip_on=False))
            ax.plot(kwh.loc[cranes].argmin() + 0.1, row + 0.22, "*", color=RED, markersize=6)
        ax.tick_params(axis="y", rotation=0)
    figure.supxlabel("Cells: energy (kWh) and makespan. Star: least energy in the row. Box: the paper's rule.", size=8)
    return figure


@styled()
def above_bound(table: pd.DataFrame) -> Figure:
    """Columns `instance`, `algorithm` and `gap_percent`."""
    figure, (ax,) = panels(["Energy above the lower bound, at DMSSA's makespan"], 1, 2.6)
    sns.barplot(
        table,
        x="instance",
        y="gap_percent",
        hue="algorithm",
        palette=ALGORITHM_COLOURS,
        saturation=1,
        errorbar=("pi", 100),
        err_kws={"linewidth": 0.8},
        legend=False,
        ax=ax,
    )
    ax.set(ylabel="above the bound (%)", xlabel="instance (bars: mean of the runs; whiskers: range)")
    algorithm_key(figure, table.algorithm)
    return figure


@styled()
def energy_shares(table: pd.DataFrame) -> Figure:
    """Columns of per cent, stacked for each instance."""
    figure, (ax,) = panels(["Where DMSSA's energy lies"], 1, 2.6)
    table.plot.bar(
        stacked=True, color=[FAINT, "#666666", ALGORITHM_COLOURS["dmssa"]], rot=0, width=0.75, legend=False, ax=ax
    )
    ax.set(ylabel="share of the energy (%)", ylim=(0, 100))
    figure.legend(loc="outside lower center", ncols=3)
    return figure


@styled()
def trade_off(curve: pd.DataFrame, dmssa: pd.Series) -> Figure:
    """`curve` has a row for each makespan limit, and `dmssa` describes one plan."""
    figure, (charged, standing) = panels(["As Eq. 7 counts it", "If idle machines stood by throughout"], 2, 2.7)
    for ax, idle in ((charged, 0), (standing, 1)):
        kwh = curve.energy_kwh + idle * curve.uncharged_idle_kwh
        ax.plot(curve.limit_s, kwh, "o-", color=ALGORITHM_COLOURS["anneal"], markersize=4, label="anneal")
        point = dmssa.makespan_s, dmssa.energy_kwh + idle * dmssa.uncharged_idle_kwh
        ax.plot(*point, "D", color=ALGORITHM_COLOURS["dmssa"], label="DMSSA, at its makespan")
        ax.set(xlabel="makespan limit (s)", ylabel="energy (kWh)")
    charged.plot(curve.limit_s, curve.bound_kwh, color=INK, linestyle="--", linewidth=1, label="lower bound")
    charged.legend()
    return figure


@styled()
def plot_sweep(table: pd.DataFrame, x: str, label: str) -> Figure:
    """Each algorithm's mean against the column `x`, with a band of the middle 90%."""
    figure, axes = panels(["Energy", "Makespan"], 2, 2.6)
    colours = algorithm_colours(table.algorithm)
    for ax, column, name in zip(axes, ("energy_kwh", "makespan_s"), ("energy (kWh)", "makespan (s)"), strict=True):
        sns.lineplot(
            table, x=x, y=column, hue="algorithm", palette=colours, marker="o", errorbar=("pi", 90), legend=False, ax=ax
        )
        ax.set(xlabel=plain(label), ylabel=name)
    algorithm_key(figure, colours)
    return figure
