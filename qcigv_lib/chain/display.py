"""Showing and saving what a notebook finds."""

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import Image, Markdown, display
from matplotlib.figure import Figure

from qcigv_lib.experiments.study import Study
from qcigv_lib.experiments.tables import to_markdown
from qcigv_lib.plots.style import figure_bytes


def say(text: str) -> None:
    """Prose whose numbers are computed."""
    display(Markdown(text))


def show_table(study: Study, name: str | None, table: pd.DataFrame, number_format: str = ".3f") -> None:
    """Show a table, and save it as `<name>.csv` if it has a name."""
    if name:
        study.save_table(name, table)
    say(to_markdown(table, number_format))


def show_figure(study: Study, name: str, figure: Figure) -> None:
    """Save a figure as `<name>.png` and `<name>.pdf`, and show it. The quick budget makes a small PNG only."""
    screen = figure_bytes(figure, "png", dpi=100 if not study.quick else 70)
    # The layout is settled by now, and is most of the cost of drawing.
    figure.set_layout_engine("none")
    for kind in ("png",) if study.quick else ("png", "pdf"):
        study.write(study.figures / f"{name}.{kind}", screen if study.quick else figure_bytes(figure, kind))
    plt.close(figure)
    display(Image(screen))
