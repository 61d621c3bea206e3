"""The style, the colours and names that stay the same in every figure, and figures as repeatable bytes."""

import io
import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle
from string import ascii_lowercase
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import seaborn as sns
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from qcigv_lib.display.labels import algorithm_label, label_text
from qcigv_lib.paper.algorithms import ALGORITHMS
from qcigv_lib.paper.model.energy import STATES

# Paul Tol's muted palette for algorithms, and Okabe and Ito's for the rest. Both are colour-blind safe.
_MUTED = ("#882255", "#332288", "#88CCEE", "#44AA99", "#117733", "#999933", "#DDCC77", "#CC6677", "#999999")
ALGORITHM_COLOURS = dict(zip(ALGORITHMS, _MUTED, strict=True)) | {
    "anneal": "#0072B2",
    "milp": "#AA4499",
    "greedy": "#661100",
    "dmssa coordinate": "#EE7733",
}
BLUE, SKY, GREEN, YELLOW, ORANGE, RED, PINK = (
    "#0072B2", "#56B4E9", "#009E73", "#F0E442", "#E69F00", "#D55E00", "#CC79A7",
)  # fmt: skip
STATE_COLOURS = dict(zip(STATES, (BLUE, "#000000", PINK, GREEN, YELLOW, RED), strict=True))
CLASS_COLOURS = {True: ORANGE, False: "#CFE6F5"}
INK = "#222222"
FAINT = "#BBBBBB"
NAMED_COLOURS = {
    **ALGORITHM_COLOURS,
    **STATE_COLOURS,
    **{"heavy": CLASS_COLOURS[True], "light": CLASS_COLOURS[False], "ink": INK, "faint": FAINT},
    **{"blue": BLUE, "sky": SKY, "green": GREEN, "yellow": YELLOW, "orange": ORANGE, "red": RED, "pink": PINK},
}
WIDTH_IN = 7.2
STYLE = {
    **sns.axes_style("ticks"),
    **sns.plotting_context("paper", font_scale=0.9),
    "font.family": "DejaVu Sans",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "pdf.fonttype": 42,
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw in the project's style, without using or changing the user's matplotlib settings."""
    with mpl.style.context(["default", STYLE]):
        yield


def plain(text: object) -> str:
    """Escape a user's text, so that matplotlib does not read it as mathematics."""
    return label_text(text).replace("$", r"\$")


def algorithm_colours(names: Iterable[str]) -> dict[str, str]:
    spare = cycle((INK, ORANGE, RED, SKY, GREEN, PINK))
    return {name: ALGORITHM_COLOURS.get(name) or next(spare) for name in dict.fromkeys(names)}


def panels(titles: list[str], columns: int, height_in: float, **options: Any) -> tuple[Figure, list[Axes]]:
    """Panels of the given height, lettered as in the paper."""
    columns = min(columns, len(titles))
    rows = math.ceil(len(titles) / columns)
    figure, grid = plt.subplots(rows, columns, figsize=(WIDTH_IN, rows * height_in + 0.4), squeeze=False, **options)
    for ax in grid.flat[len(titles) :]:
        ax.remove()
    for ax, letter, title in zip(grid.flat, cycle(ascii_lowercase), titles, strict=False):
        ax.set_title(f"({letter}) {title}" if len(titles) > 1 else title, loc="left")
    return figure, list(grid.flat[: len(titles)])


def colour_key(figure: Figure, colours: dict[str, str], columns: int = 6) -> None:
    handles = [Patch(color=colour) for colour in colours.values()]
    _key(figure, handles, list(colours), columns)


def line_key(figure: Figure, lines: dict[str, Line2D], columns: int) -> None:
    """A legend of the algorithms' lines, which shows their dashes and markers too."""
    _key(figure, list(lines.values()), [algorithm_label(name, lines) for name in lines], columns, handlelength=3.5)


def _key(figure: Figure, handles: Sequence[Artist], labels: list[str], columns: int, **options: Any) -> None:
    note = "† a reconstruction" if any(label.endswith("†") for label in labels) else None
    figure.legend(handles, list(map(plain, labels)), loc="outside lower center", ncols=columns, title=note, **options)


def algorithm_key(figure: Figure, names: Iterable[str], columns: int = 6) -> None:
    colours = algorithm_colours(names)
    colour_key(figure, {algorithm_label(name, colours): colour for name, colour in colours.items()}, columns)


def figure_bytes(figure: Figure, kind: str, dpi: int = 200) -> bytes:
    """A PNG or PDF without dates or version stamps."""
    buffer = io.BytesIO()
    stamps = {"png": ("Software",), "pdf": ("Creator", "Producer", "CreationDate")}[kind]
    with styled(), warnings.catch_warnings():
        # An id in a script that the font lacks is still whole in the tables.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(buffer, format=kind, dpi=dpi, metadata=dict.fromkeys(stamps))
    return buffer.getvalue()
