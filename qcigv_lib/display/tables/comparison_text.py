"""A comparison in words and numbers: its cells, its last rows, and the note that explains them."""

import math
from collections.abc import Callable

from qcigv_lib.display.labels import algorithm_label, label_text
from qcigv_lib.display.tables.typeset import p_text
from qcigv_lib.experiments.analysis.comparison import LOSS, TIE, WIN, Comparison, Entry
from qcigv_lib.experiments.analysis.significance import friedman
from qcigv_lib.experiments.analysis.verdicts import ALPHA
from qcigv_lib.experiments.running.job import OBJECTIVE, SEARCH_TIME
from qcigv_lib.support.errors import InputError

QUANTITIES = {
    "energy_kwh": "energy in kWh",
    "standby_kwh": "energy with standby in kWh",
    "makespan_s": "makespan in s",
    OBJECTIVE: "objective",
    SEARCH_TIME: "search time in s",
}
SIGNIFICANT_DIGITS = 5
# Outside this range, means are written with a power of ten.
LEAST_PLAIN = 1e-3
MOST_PLAIN = 1e9
# Every note has these words, by which a file is known to hold a comparison.
SIGNATURE = "is better, and the best of a row"
# Turns plain text, or a formatted number, into a file's markup.
Escape = Callable[[str], str]


def checked_format(comparison: Comparison, number_format: str | None) -> str:
    """The user's format, or else one that gives the smallest instance's means five significant digits."""
    if number_format is not None:
        try:
            format(1.0, number_format)
        except (TypeError, ValueError):
            raise InputError(f"number_format must be a format such as '.2f' or '.3e', got {number_format!r}") from None
        return number_format
    rows = ([abs(entry.mean) for entry in row.values() if entry.planned] for row in comparison.entries.values())
    sizes = [max(means) for means in rows if any(means)] or [1.0]
    if min(sizes) < LEAST_PLAIN or max(sizes) >= MOST_PLAIN:
        return f".{SIGNIFICANT_DIGITS - 1}e"
    whole_digits = math.floor(math.log10(min(sizes))) + 1
    return f".{max(0, SIGNIFICANT_DIGITS - whole_digits)}f"


def headings(comparison: Comparison) -> list[str]:
    return [algorithm_label(name, comparison.algorithms) for name in comparison.algorithms]


def entry_text(entry: Entry, number_format: str, text: Escape = str, number: Escape = str) -> str:
    """The mean and the deviation, and how many runs they rest on if some found no plan."""
    if not entry.planned:
        return "no plan"
    words = number(format(entry.mean, number_format))
    if entry.planned > 1:
        words += text(" ± ") + number(format(entry.deviation, number_format))
    if entry.planned < entry.runs:
        words += f" ({entry.planned} of {entry.runs})"
    return words


def last_rows(comparison: Comparison) -> dict[str, list[str]]:
    """The counts, the mean ranks and the times, each with a cell for every algorithm."""
    counts = [[comparison.count(rival, sign) for sign in (WIN, TIE, LOSS)] for rival in comparison.algorithms[1:]]
    rows = {"wins/ties/losses": ["", *("/".join(map(str, each)) for each in counts)]}
    if len(comparison.ranks):
        rows["mean rank"] = [f"{rank:.2f}" for rank in comparison.ranks.mean()]
    if comparison.seconds:
        times = map(comparison.seconds.get, comparison.algorithms)
        rows["mean time (s)"] = ["" if seconds is None else f"{seconds:.3f}" for seconds in times]
    return rows


def friedman_text(comparison: Comparison, text: Escape = str, number: Escape = str) -> str:
    instances, algorithms = comparison.ranks.shape
    if instances < 2:
        return "needs two instances"
    statistic, p = friedman(comparison.ranks)
    # Far enough out, the tail is too small for a float.
    p_words = f"p = {number(p_text(p))}" if p else text("p < ") + number("1e-300")
    return text(f"χ²({algorithms - 1}) = {statistic:.2f}, ") + p_words


def note(comparison: Comparison, best_mark: str) -> str:
    """What the cells hold and which tests were used. `best_mark` ends the sentence on the best of a row."""
    entries = [entry for row in comparison.entries.values() for entry in row.values()]
    fewest = min(entry.runs for entry in entries)
    most = max(entry.runs for entry in entries)
    runs = f"{most} runs" if fewest == most else f"{fewest} to {most} runs"
    quantity = QUANTITIES.get(comparison.value, f"column {label_text(comparison.value)}")
    reference = headings(comparison)[0]
    test = "signed-rank test on paired runs" if comparison.paired else "rank-sum test"
    sentences = [
        f"Mean ± standard deviation of the {quantity} over {runs}." if most > 1 else f"The {quantity} of one run.",
        f"{'Higher' if comparison.higher_is_better else 'Lower'} {SIGNATURE} {best_mark}.",
        f"{WIN} means that {reference} is significantly better than the rival (a win), {LOSS} that it is "
        f"significantly worse (a loss), and {TIE} that these runs cannot tell (a tie), by Wilcoxon's two-sided {test} "
        f"at the {ALPHA:.0%} level, with Holm's correction over the rivals in each row.",
    ]
    if not comparison.can_separate:
        sentences.append("With so few distinct runs, this test cannot find any difference within a row.")
    sentences += _on_effort(comparison)
    if any(entry.planned < entry.runs for entry in entries):
        sentences.append(
            "Where some runs found no plan, the mean is of the others, which are counted in brackets. A run without a "
            "plan ranks last in the tests, and an algorithm with a larger share of them ranks behind in its row."
        )
    if len(comparison.ranks) > 1:
        sentences.append(
            "The ranks are those of the means in each row. Friedman's test is corrected for ties, and takes the rows "
            "as independent."
        )
    if len(comparison.ranks) < len(comparison.entries):
        sentences.append("A blank cell has no runs, and its row is left out of the ranks.")
    if comparison.seconds:
        sentences.append("A time is the mean over an algorithm's timed runs, without compile time.")
    if any(heading.endswith("†") for heading in headings(comparison)):
        sentences.append("† marks a reconstruction.")
    return " ".join(sentences)


def _on_effort(comparison: Comparison) -> list[str]:
    """A sentence on each way in which the entrants were not treated alike."""
    names = dict(zip(comparison.algorithms, headings(comparison), strict=True))
    evaluations, limits, time_limits = comparison.effort
    sentences = []
    if time_limits:
        seconds = [f"{names[name]} {limit:g} s" for name, limit in time_limits.items()]
        is_equal = len(time_limits) == len(names) and len(set(time_limits.values())) == 1
        allowed = f"{max(time_limits.values()):g} s each" if is_equal else ", ".join(seconds)
        sentences.append(f"The runs had a time limit ({allowed}), and so do not repeat exactly.")
    if evaluations:
        counts = [f"{names[name]} {f'{mean:,.0f}' if mean else 'not reported'}" for name, mean in evaluations.items()]
        sentences.append(f"The entrants made different numbers of evaluations, on average: {'; '.join(counts)}.")
    if limits:
        each = [f"{names[name]} {limit}" for name, limit in limits.items()]
        sentences.append(f"The entrants had different makespan limits: {'; '.join(each)}.")
    return sentences
