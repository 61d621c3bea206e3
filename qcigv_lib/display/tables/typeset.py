"""Any pandas table as Markdown or LaTeX."""

import re
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import pandas as pd

from qcigv_lib.display.tables import latex
from qcigv_lib.support.frames import flat

NumberFormat = str | Mapping[str, str]
# The paper's marks for first, second and third.
MARKDOWN_MARKS = ("**{}**", "*{}*", "<ins>{}</ins>")
LATEX_MARKS = (r"\textbf{{{}}}", r"\textit{{{}}}", r"\underline{{{}}}")
# Such as `p`, `p_holm`, `p (Holm)` and `pvalue`.
P_VALUE = re.compile(r"(?<![a-z\d])p(val(ue)?s?)?(?![a-z\d])", re.IGNORECASE)


class _Markup(NamedTuple):
    """How a format writes text, a formatted number, and the marks for the top three."""

    text: Callable[[str], str]
    number: Callable[[str], str]
    marks: tuple[str, ...]


def _shown(value: Any, number_format: str) -> str:
    if pd.isna(value):
        return ""
    # Adding zero turns −0.0 into 0.0.
    return format(value + 0.0, number_format) if isinstance(value, float) else str(value)


def p_text(p: float, number_format: str = ".3f") -> str:
    """A p-value in that format, or with a power of ten if the format would show nothing but zeros."""
    text = _shown(p, number_format)
    return format(p, ".1e") if 0 < p < 1 and not re.search("[1-9]", text) else text


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _cell(value: Any, number_format: str, is_p_value: bool, markup: _Markup) -> str:
    if not _is_number(value):
        return markup.text(_shown(value, number_format))
    return markup.number(p_text(value, number_format) if is_p_value else _shown(value, number_format))


def _cells(
    table: pd.DataFrame,
    headings: Mapping[Any, str],
    number_format: NumberFormat,
    top_three: bool,
    markup: _Markup,
) -> tuple[list[str], list[list[str]]]:
    labels = flat(table.iloc[:, :0])
    formats = [number_format if isinstance(number_format, str) else number_format.get(name, ".3f") for name in table]
    rows = []
    for left, values in zip(labels.astype(object).to_numpy(), table.astype(object).to_numpy(), strict=True):
        # A table may have been transposed.
        is_row_of_p_values = any(P_VALUE.search(str(label)) for label in left)
        cells = []
        for name, value, own_format in zip(table, values, formats, strict=True):
            is_p_value = is_row_of_p_values or bool(P_VALUE.search(str(name)))
            cells.append(_cell(value, own_format, is_p_value, markup))
        if top_three:
            places = pd.Series([*map(float, map(format, values, formats))]).rank(method="min")
            marks = markup.marks
            cells = [marks[int(n) - 1].format(cell) if n <= 3 else cell for n, cell in zip(places, cells, strict=True)]
        rows.append([*(_cell(value, "g", False, markup) for value in left), *cells])
    return [markup.text(str(headings.get(name, name))) for name in (*labels.columns, *table.columns)], rows


def escape_markdown(text: str) -> str:
    line = " ".join(text.splitlines())  # A line break would end a table's row.
    return re.sub(r"([\\`*|\[\]$]|\b_|_\b)", r"\\\1", line).replace("&", "&amp;").replace("<", "&lt;")


def markdown_rows(rows: list[list[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def to_markdown(
    table: pd.DataFrame, headings: Mapping[Any, str], number_format: NumberFormat, top_three: bool = False
) -> str:
    markup = _Markup(escape_markdown, escape_markdown, MARKDOWN_MARKS)
    names, rows = _cells(table, headings, number_format, top_three, markup)
    return markdown_rows([names, ["---"] * len(names), *rows])


def to_latex(
    table: pd.DataFrame, headings: Mapping[Any, str], number_format: NumberFormat, top_three: bool = False
) -> str:
    names, rows = _cells(table, headings, number_format, top_three, _Markup(latex.text, latex.number, LATEX_MARKS))
    columns = [column.dropna() for _, column in flat(table).items()]
    are_numbers = [all(map(_is_number, column)) for column in columns]
    return latex.plain_table(names, rows, are_numbers)
