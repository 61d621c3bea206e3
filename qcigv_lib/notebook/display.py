"""Showing what a notebook finds, and saving it in the same step."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import Image, Markdown, display
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qcigv_lib.display.labels import BOTH_READINGS, algorithm_label
from qcigv_lib.display.plots import style
from qcigv_lib.display.tables.typeset import NumberFormat, escape_markdown, to_latex, to_markdown
from qcigv_lib.experiments.analysis.verdicts import Verdict
from qcigv_lib.experiments.store.policy import Mode
from qcigv_lib.notebook import make
from qcigv_lib.notebook.sources import source_of
from qcigv_lib.notebook.study import Study
from qcigv_lib.support.digest import PACKAGE

UNITS = {"kwh": "kWh", "kw": "kW", "s": "s", "m": "m", "t": "t", "percent": "%"}


class Display:
    """Shows a notebook's text, tables, figures and verdicts, and saves them in the folders of its `study`.

    Creating one sets matplotlib to the project's style. `colours` is a dict of that style's colours, by the name of
    an algorithm, a machine state, a weight class or a plain colour.
    """

    def __init__(self, study: Study) -> None:
        self._study = study
        self.colours: dict[str, str] = dict(style.NAMED_COLOURS)
        mpl.style.use(["default", style.STYLE])

    def text(self, markdown: str) -> None:
        """Show the string `markdown` as formatted text. Use it for sentences whose numbers are computed."""
        display(Markdown(markdown))

    def label(self, name: object) -> str:
        """Return the readable form of an algorithm's or a column's `name`, such as `MSSA†` or `energy (kWh)`."""
        if not isinstance(name, str):
            return str(name)
        if (algorithm := name.lower().replace("_", " ")) in style.ALGORITHM_COLOURS:
            return algorithm_label(algorithm, among=BOTH_READINGS)
        words, _, unit = name.rpartition("_")
        return f"{words.replace('_', ' ')} ({UNITS[unit]})" if words and unit in UNITS else name.replace("_", " ")

    def table(
        self,
        table: pd.DataFrame,
        name: str | None = None,
        number_format: NumberFormat = ".3f",
        headings: Mapping[str, str] | None = None,
        note: str = "",
        typeset: bool = False,
        top_three: bool = False,
    ) -> None:
        """Show `table`, with the text `note` under it.

        With a `name` it is also saved as CSV, and if `typeset` is true, as Markdown and LaTeX too. `number_format` is
        one format, or a dict of formats by column. `headings` is a dict of headings to show in place of the columns'
        `label`; the CSV keeps the column names. `top_three` marks the three lowest values in each row. A p-value
        that its format would round to zero is written with a power of ten, if its column has a name such as `p_holm`.
        """
        named = {column: self.label(column) for column in (*table.columns, *table.index.names)} | dict(headings or {})
        shown = table, named, number_format, top_three
        markdown = to_markdown(*shown) + (f"\n{note}\n" if note else "")
        if name:
            self._study.save_table(name, table)
        if name and typeset:
            self._write("data/results", f"{name}.md", markdown)
            comment = "".join(f"% {line}\n" for line in note.splitlines())
            self._write("data/results", f"{name}.tex", comment + to_latex(*shown))
        self.text(markdown)

    def panels(
        self, titles: Sequence[str], columns: int = 2, height_in: float = 2.6, **options: Any
    ) -> tuple[Figure, list[Axes]]:
        """Return a figure as wide as the page, and a list of its axes, with a lettered panel for each of the `titles`.

        A row has `columns` panels and is `height_in` inches high. `options` go to `plt.subplots`.
        """
        return style.panels(list(titles), columns, height_in, **options)

    def legend(self, figure: Figure, names: Iterable[str], columns: int = 6) -> None:
        """Put a legend under `figure` for these `names`, which are keys of `colours`, in that many `columns`."""
        style.colour_key(figure, {self.label(name): self.colours[name] for name in names}, columns)

    def figure(self, figure: Figure, name: str | None = None) -> None:
        """Show and close `figure`. With a `name` it is also saved as PNG and PDF, or in a quick study as PNG only."""
        draft = self._study.quick or os.environ.get(make.RUNS_VARIABLE) == Mode.TEST
        screen = style.figure_bytes(figure, "png", dpi=60 if draft else 110)
        # The layout is settled by now, and is most of the cost of drawing.
        figure.set_layout_engine("none")
        if name and self._study.quick:
            self._write("figures", f"{name}.png", screen)
        for kind in ("png", "pdf") if name and not draft else ():
            self._write("figures", f"{name}.{kind}", style.figure_bytes(figure, kind))
        plt.close(figure)
        display(Image(screen))

    def source(self, *topics: str) -> None:
        """Show the library's code for each of the `topics`. The error for an unknown topic lists the known ones."""
        for topic in topics:
            path, definitions = source_of(topic)
            if path.is_relative_to(self._study.root) and "site-packages" not in path.parts:
                make.tell("input", os.path.relpath(path, self._study.root))
            code = "\n\n\n".join(definitions)
            self.text(f"```python\n# {path.relative_to(PACKAGE.parent).as_posix()}\n{code}\n```")

    def verdicts(self, notebook: str, verdicts: Iterable[Verdict]) -> None:
        """Show the `verdicts`, and save them for the audit. `notebook` is this notebook's make target."""
        table = self._study.save_table(f"verdicts/{notebook}", pd.DataFrame(verdicts))
        parts = []
        for claim, rows in table.map(escape_markdown).groupby("claim", sort=False):
            first = rows.iloc[0]
            said = f" The paper ({first['where']}): {first.paper}." if first["where"] else ""
            lines = [
                f"- {f'DMSSA {row.mutation}: ' if row.mutation else ''}**{row.verdict}**; {row.finding}."
                for row in rows.itertuples()
            ]
            parts += [f"**{claim}**{'.' * (claim[-1] != '?')}{said} *Rule:* {first.rule}", "\n".join(lines)]
        self.text("\n\n".join(parts))

    def _write(self, folder: str, name: str, content: str | bytes) -> None:
        self._study.output(f"{folder}/{self._study.name}/{name}", content)
