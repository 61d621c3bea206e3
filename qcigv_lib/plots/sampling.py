"""Sequences and distributions (Section 3.2)."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qcigv_lib.plots.style import BLUE, GREEN, INK, ORANGE, panels, styled

SEQUENCE_COLOURS = {"cat map": BLUE, "random": ORANGE}


@styled()
def sequence(name: str, values: np.ndarray) -> Figure:
    """Figures 2 and 3."""
    figure, (points, counts) = panels([f"{name.capitalize()}: the population", "Frequencies"], 2, 2.3)
    sns.scatterplot(
        x=np.arange(1, len(values) + 1), y=values, s=6, linewidth=0, color=SEQUENCE_COLOURS[name], ax=points
    )
    sns.histplot(values, bins=10, binrange=(0, 1), color=SEQUENCE_COLOURS[name], ax=counts)
    counts.axhline(len(values) / 10, color=INK, linestyle="--", label="perfectly even")
    points.set(xlabel="individual", ylabel="value")
    counts.set(xlabel="value", ylabel="individuals", ylim=(0, 0.145 * len(values)))
    counts.legend(loc="upper right")
    return figure


@styled()
def evenness(table: pd.DataFrame) -> Figure:
    figure, axes = panels(["Distance from an even spread", "Share in the upper half"], 2, 2.2)
    for ax, column in zip(axes, ("distance", "upper_half"), strict=True):
        sns.ecdfplot(table, x=column, hue="sequence", palette=SEQUENCE_COLOURS, legend=ax is axes[0], ax=ax)
        ax.xaxis.set_major_locator(MaxNLocator(6))
    axes[0].set(xlabel="Kolmogorov distance", ylabel="share of seeds at or below")
    axes[1].set(xlabel="share of values above 0.5", ylabel="")
    return figure


@styled()
def densities(table: pd.DataFrame) -> Figure:
    """Figure 4."""
    figure, (ax,) = panels(["The t distribution lies between Cauchy's and Gauss's"], 1, 2.8)
    sns.lineplot(table, palette=[ORANGE, GREEN, BLUE], ax=ax)
    ax.set(xlabel="x", ylabel="probability density")
    return figure
