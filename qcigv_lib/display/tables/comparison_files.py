"""A comparison as LaTeX, Markdown or CSV."""

import math
import re
from collections.abc import Callable, Hashable
from decimal import Decimal
from pathlib import Path

import pandas as pd

from qcigv_lib.display.labels import label_text
from qcigv_lib.display.tables import latex
from qcigv_lib.display.tables.comparison_text import (
    SIGNATURE,
    checked_format,
    entry_text,
    friedman_text,
    headings,
    last_rows,
    note,
)
from qcigv_lib.display.tables.typeset import escape_markdown, markdown_rows
from qcigv_lib.experiments.analysis.comparison import LOSS, Comparison, Entry, comparison_of
from qcigv_lib.experiments.analysis.samples import warn_of_pairs
from qcigv_lib.experiments.analysis.statistics import comparable
from qcigv_lib.experiments.running.records import without_repeats
from qcigv_lib.support.csv_out import csv_text
from qcigv_lib.support.disk import PathLike, as_path, located, read_bytes, write_file
from qcigv_lib.support.errors import InputError
from qcigv_lib.support.validate import require_whole

FRIEDMAN = "Friedman's test"
BOLD = "is bold"
STARRED = "has an asterisk"
SUFFIXES = (".tex", ".md", ".csv")
# With more algorithms than this, a table needs small type to fit the width of a page.
MOST_IN_LARGER_TYPE = 3


def write_comparison(
    path: PathLike,
    runs: pd.DataFrame,
    reference: Hashable,
    value: str | None = None,
    *,
    paired: bool | None = None,
    number_format: str | None = None,
    columns: int = 4,
    higher_is_better: bool = False,
) -> pd.DataFrame:
    """Write a journal's table of the algorithm named `reference` against the others in the table `runs`.

    Each cell has the mean ± the standard deviation on one instance, and the best of a row is bold. A rival has + if
    the reference is significantly better, − if it is significantly worse, and = otherwise, by Wilcoxon's rank-sum
    test at the 5% level with Holm's correction within the row. The last rows count those signs, and give the mean
    ranks with Friedman's test, and the mean times if `runs` has the column `search_s`. A note explains all this,
    and says if the entrants had different numbers of evaluations or different makespan limits.

    - `path` ends in `.tex` for LaTeX with booktabs, `.md` for Markdown, or `.csv`, where an asterisk stands for bold.
      An earlier comparison there is replaced, but no other file is.
    - `value` names the column to compare, by default what the runs minimised. Lower is better in it, unless
      `higher_is_better` is true.
    - `paired` is as in `rank_tests`. If it is true, each sign comes from a signed-rank test.
    - `number_format`, such as `".3f"`, replaces the default, which gives at least five significant digits.
    - `columns` is the most algorithms that LaTeX sets side by side. Any others continue in blocks below.

    Returns the cells as text, as in the CSV file, with the note in `attrs["note"]`.
    """
    suffix = Path(path).suffix.lower()
    former = read_bytes(path) if as_path(path).is_file() else b""
    with located(f"{path}: not written"):
        if suffix not in SUFFIXES:
            raise InputError("its name must end in .tex for LaTeX, .md for Markdown, or .csv")
        if former and SIGNATURE.encode() not in former:
            raise InputError("it holds something other than a comparison, and is left as it is; choose another name")
        require_whole("columns", columns, 1)
        runs, value = comparable(runs, reference, value, paired, higher_is_better)
        if paired is None:
            warn_of_pairs(runs, reference)
        comparison = comparison_of(runs, without_repeats(runs), reference, value, bool(paired), higher_is_better)
        number_format = checked_format(comparison, number_format)
    table = _as_table(comparison, number_format)
    if suffix == ".tex":
        content = _as_latex(comparison, number_format, columns)
    elif suffix == ".md":
        content = _as_markdown(comparison, number_format)
    else:
        content = _as_csv(comparison, table)
    write_file(path, content)
    return table


def _body(comparison: Comparison, cell: Callable[[Entry], str]) -> list[list[str]]:
    """A row of cells for each instance, which are blank where an algorithm did not run."""
    rows = comparison.entries.values()
    return [[cell(row[name]) if name in row else "" for name in comparison.algorithms] for row in rows]


def _summary(comparison: Comparison) -> dict[str, list[str]]:
    """The last rows, for a format in which no cell can span several columns."""
    blanks = [""] * (len(comparison.algorithms) - 1)
    return last_rows(comparison) | {FRIEDMAN: [friedman_text(comparison), *blanks]}


def _as_table(comparison: Comparison, number_format: str) -> pd.DataFrame:
    def cell(entry: Entry) -> str:
        star = "*" if entry.is_best else ""
        return f"{entry_text(entry, number_format)}{star} {entry.sign}".rstrip()

    summary = _summary(comparison)
    labels = pd.Index([*comparison.entries, *summary], name="instance", tupleize_cols=False)
    names = pd.Index(comparison.algorithms, tupleize_cols=False)
    table = pd.DataFrame([*_body(comparison, cell), *summary.values()], labels, names)
    table.attrs["note"] = note(comparison, STARRED)
    return table


def _as_csv(comparison: Comparison, table: pd.DataFrame) -> str:
    def field(cell: str) -> str | Decimal:
        """A rank or a time is a number, and so gets no mark that would keep it as text."""
        return Decimal(cell) if re.fullmatch(r"\d+\.\d+", cell) else cell

    rows = [[label_text(label), *map(field, cells)] for label, *cells in table.itertuples()]
    blanks = [""] * (len(table.columns) - 1)
    return csv_text(["instance", *headings(comparison)], [*rows, ["note", table.attrs["note"], *blanks]])


def _as_markdown(comparison: Comparison, number_format: str) -> str:
    def cell(entry: Entry) -> str:
        words = entry_text(entry, number_format)
        return f"{f'**{words}**' if entry.is_best else words} {entry.sign}".rstrip()

    rows = [["instance", *map(escape_markdown, headings(comparison))], ["---", *["---:"] * len(comparison.algorithms)]]
    for instance, cells in zip(comparison.entries, _body(comparison, cell), strict=True):
        rows.append([escape_markdown(label_text(instance)), *cells])
    for label, cells in _summary(comparison).items():
        rows.append([label, *map(escape_markdown, cells)])
    return f"{markdown_rows(rows)}\n{escape_markdown(note(comparison, BOLD))}\n"


def _as_latex(comparison: Comparison, number_format: str, most_columns: int) -> str:
    def cell(entry: Entry) -> str:
        words = entry_text(entry, number_format, latex.text, latex.number)
        # The three signs are equally wide, so with a blank of that width all numbers line up.
        sign = f"${entry.sign.replace(LOSS, '-')}$" if entry.sign else r"\phantom{$+$}"
        return rf"\textbf{{\boldmath {words}}} {sign}" if entry.is_best else f"{words} {sign}"

    head = ["instance", *map(latex.text, headings(comparison))]
    labels = [latex.text(label_text(instance)) for instance in comparison.entries]
    body = [[label, *cells] for label, cells in zip(labels, _body(comparison, cell), strict=True)]
    foot = [[label, *cells] for label, cells in last_rows(comparison).items()]

    blocks = math.ceil(len(comparison.algorithms) / most_columns)
    width = math.ceil(len(comparison.algorithms) / blocks)
    lines = [
        r"% Needs \usepackage{booktabs}. Put it in a table environment with \input.",
        latex.SMALL_TYPE if len(comparison.algorithms) > MOST_IN_LARGER_TYPE else r"\begingroup\footnotesize",
        rf"\begin{{tabular}}{{@{{}}l{'r' * width}@{{}}}}",
    ]
    for first in range(0, len(comparison.algorithms), width):
        block = [[label, *cells[first : first + width]] for label, *cells in (head, *body, *foot)]
        heading, *rows = latex.rows(block, [False] + [True] * (len(block[0]) - 1))
        lines += [r"\toprule", heading, r"\midrule", *rows[: len(body)], r"\midrule", *rows[len(body) :]]
    lines += [
        rf" {FRIEDMAN} & \multicolumn{{{width}}}{{l}}{{{friedman_text(comparison, latex.text, latex.number)}}} \\",
        r"\bottomrule",
        r"\end{tabular}\par\smallskip",
        rf"\noindent\parbox{{\linewidth}}{{{latex.text(note(comparison, BOLD))}}}",
        r"\par\endgroup",
    ]
    return latex.with_advice("\n".join(lines) + "\n")
