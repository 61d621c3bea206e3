"""Tables as CSV, Markdown and LaTeX."""

import re
from collections.abc import Callable
from typing import Any

import pandas as pd
from tabulate import tabulate

from qcigv_lib.files.csv_out import csv_text

# The paper's marks for first, second and third.
MARKDOWN_MARKS = ("**{}**", "*{}*", "<ins>{}</ins>")
LATEX_MARKS = (r"\textbf{{{}}}", r"\textit{{{}}}", r"\underline{{{}}}")
LATEX_SIGNS = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{sign: f"${sign}$" for sign in "<>|"},
    **{"α": r"$\alpha$", "±": r"$\pm$", "×": r"$\times$", "−": "$-$", "≤": r"$\le$", "→": r"$\to$"},
    **{"†": r"\dag{}", "–": "--", "·": r"$\cdot$"},
}


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    return table.reset_index(drop=table.index.names == [None])


def _shown(value: Any, number_format: str) -> str:
    if pd.isna(value):
        return ""
    # Adding zero turns −0.0 into 0.0.
    return format(value + 0.0, number_format) if isinstance(value, float) else str(value)


def to_csv(table: pd.DataFrame) -> str:
    """Seven significant digits, which every machine agrees on."""

    def cell(value: Any) -> Any:
        if not isinstance(value, float) or pd.isna(value):
            return value if isinstance(value, int) else _shown(value, "")
        rounded = float(_shown(value, ".7g"))
        return int(rounded) if rounded.is_integer() else rounded

    flat = _flat(table)
    return csv_text(list(flat.columns), ([cell(value) for value in row] for row in flat.itertuples(index=False)))


def _cells(
    table: pd.DataFrame, escape: Callable[[str], str], marks: tuple[str, ...], number_format: str, top_three: bool
) -> tuple[list[str], list[list[str]]]:
    cells = table.astype(object).map(lambda value: escape(_shown(value, number_format)))
    if top_three:
        places = table.map(lambda value: float(format(value, number_format))).rank(axis=1, method="min")
        for place, mark in enumerate(marks, 1):
            cells = cells.mask(places == place, cells.map(mark.format))
    labels = _flat(table.iloc[:, :0]).astype(object).map(lambda value: escape(_shown(value, "g")))
    rows = [left + right for left, right in zip(labels.to_numpy().tolist(), cells.to_numpy().tolist(), strict=True)]
    return [escape(str(name)) for name in (*labels.columns, *table.columns)], rows


def _escape_markdown(text: str) -> str:
    return re.sub(r"([\\`*|\[\]$]|\b_|_\b)", r"\\\1", text).replace("&", "&amp;").replace("<", "&lt;")


def _escape_latex(text: str) -> str:
    return "".join(LATEX_SIGNS.get(sign, sign) for sign in text)


def to_markdown(table: pd.DataFrame, number_format: str = ".3f", top_three: bool = False) -> str:
    headings, rows = _cells(table, _escape_markdown, MARKDOWN_MARKS, number_format, top_three)
    return "".join(f"| {' | '.join(row)} |\n" for row in (headings, ["---"] * len(headings), *rows))


def to_latex(table: pd.DataFrame, number_format: str = ".3f", top_three: bool = False) -> str:
    headings, rows = _cells(table, _escape_latex, LATEX_MARKS, number_format, top_three)
    return tabulate(rows, headings, "latex_raw", disable_numparse=True) + "\n"
