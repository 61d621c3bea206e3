"""Text, numbers and tables in LaTeX, for pdfLaTeX without any package unless a comment in the table names one."""

import re
import unicodedata

from tabulate import tabulate

_SMALL_GREEK = """alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon
    varphi chi psi omega"""
_CAPITAL_GREEK = "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
_MATHEMATICS = {
    **dict(zip("αβγδεζηθικλμνξπρστυφχψω", _SMALL_GREEK.split(), strict=True)),
    **dict(zip("ΓΔΘΛΞΠΣΦΨΩ", _CAPITAL_GREEK.split(), strict=True)),
    **{"±": "pm", "×": "times", "·": "cdot", "≤": "le", "≥": "ge", "≠": "ne", "≈": "approx", "→": "to", "∞": "infty"},
}
SIGNS = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{sign: f"${sign}$" for sign in "<>|"},
    **{sign: f"$\\{name}$" for sign, name in _MATHEMATICS.items()},
    **{chr(ord("₀") + digit): f"$_{digit}$" for digit in range(10)},
    **{"−": "$-$", "²": "$^2$", "†": r"\dag{}", "–": "--"},
}
# TeX would join each of these pairs into another sign.
LIGATURE = re.compile(r"(?<=[-–])(?=[-–])|(?<=,)(?=,)|(?<=')(?=')")
POWER_OF_TEN = re.compile(r"(?<=\d)[eE]([-+]\d+)")
# pdfLaTeX knows most accented Latin letters and common punctuation, but some only in the font encoding T1.
OTHER_SCRIPT = re.compile(r"[^\x00-\u017f\u2010-\u2026€]|[ĦħĸĿŀŉŦŧſ‗\u201b‟‣\u2024‥]")
ONLY_IN_T1 = re.compile(r"[«»ÐÞðþĄąĐđĘęĮįŊŋŲų\u201a„]")
# About what a page of the class `article` holds, in its usual type and in small type.
PAGE_HEIGHT_LINES = 45
LINE_SIGNS = 72
SMALL_LINE_SIGNS = 100
GAP_SIGNS = 2
SMALL_TYPE = r"\begingroup\scriptsize\setlength{\tabcolsep}{3pt}"
# A column of text is wrapped only if it is wider than this.
NARROW_SIGNS = 14


def text(words: str) -> str:
    """`words` as LaTeX that prints them as they are, on one line."""
    line = " ".join(unicodedata.normalize("NFC", words).splitlines())
    printable = "".join(sign if sign.isprintable() else " " for sign in line)
    pieces = ("".join(SIGNS.get(sign, sign) for sign in piece) for piece in LIGATURE.split(printable))
    escaped = "{}".join(pieces)
    # At the start of a row, LaTeX would take these signs for an option of the line break before them.
    return "{}" + escaped if escaped.lstrip().startswith(("[", "*")) else escaped


def number(formatted: str) -> str:
    """A formatted number with a true minus sign, and with a power of ten in place of `e-22`."""
    mantissa, *exponent = POWER_OF_TEN.split(formatted, maxsplit=1)
    digits = text(mantissa.replace("-", "−"))
    return rf"{digits}${{}}\times10^{{{int(exponent[0])}}}$" if exponent else digits


def rows(cells: list[list[str]], are_numbers: list[bool]) -> list[str]:
    """A line for each row of `cells`, padded so that the source reads as a table too."""
    sides = ["right" if is_number else "left" for is_number in are_numbers]
    lines = tabulate(cells, tablefmt="latex_raw", colalign=sides, disable_numparse=True).splitlines()
    return lines[2:-2]  # Without the environment and its rules.


def with_advice(source: str) -> str:
    """The table, after a comment if it has letters that pdfLaTeX cannot print."""
    if OTHER_SCRIPT.search(source):
        return f"% Some labels need XeLaTeX or LuaLaTeX, and a font that has their letters.\n{source}"
    if ONLY_IN_T1.search(source):
        return f"% Some labels need \\usepackage[T1]{{fontenc}}.\n{source}"
    return source


def plain_table(headings: list[str], cells: list[list[str]], are_numbers: list[bool]) -> str:
    """A table with numbers to the right. If it is wider than a page, it gets small type and its text is wrapped."""
    widths = [GAP_SIGNS + max(map(_printed_length, column)) for column in zip(headings, *cells, strict=True)]
    shares = _shares_of_the_line(widths, are_numbers)
    columns = "".join(map(_column, are_numbers, shares))
    heading, *body = rows([headings, *cells], are_numbers)
    head = [r"\hline", heading, r"\hline"]
    if len(body) <= PAGE_HEIGHT_LINES:
        lines = [rf"\begin{{tabular}}{{{columns}}}", *head, *body, r"\hline", r"\end{tabular}"]
    else:
        lines = [rf"\begin{{longtable}}{{{columns}}}", *head, r"\endhead", *body, r"\hline", r"\end{longtable}"]
        lines.insert(0, r"% Needs \usepackage{longtable}, and no table environment.")
    if sum(widths) > LINE_SIGNS:
        lines = [SMALL_TYPE, *lines, r"\endgroup"]
    if sum(widths) > SMALL_LINE_SIGNS and not any(shares):
        lines.insert(0, r"% This table is wide. Turn the page, or scale it with \resizebox.")
    return with_advice("\n".join(lines) + "\n")


def _printed_length(cell: str) -> int:
    return len(re.sub(r"\\[a-zA-Z]+|[\\{}$]", "", cell))


def _column(is_number: bool, share: float) -> str:
    if share:
        return rf"p{{\dimexpr{share:.3f}\linewidth-2\tabcolsep}}"
    return "r" if is_number else "l"


def _shares_of_the_line(widths: list[int], are_numbers: list[bool]) -> list[float]:
    """The share of the line for each column that is to be wrapped, and zero for the others."""
    wrapped = [width > NARROW_SIGNS and not is_number for width, is_number in zip(widths, are_numbers, strict=True)]
    room = SMALL_LINE_SIGNS - sum(width for width, wraps in zip(widths, wrapped, strict=True) if not wraps)
    can_wrap = any(wrapped) and room >= sum(wrapped) * NARROW_SIGNS / 2
    if sum(widths) <= SMALL_LINE_SIGNS or not can_wrap:
        return [0.0] * len(widths)
    # The root keeps a column with one long cell from squeezing the others.
    weights = [width**0.5 if wraps else 0.0 for width, wraps in zip(widths, wrapped, strict=True)]
    return [room / SMALL_LINE_SIGNS * weight / sum(weights) for weight in weights]
