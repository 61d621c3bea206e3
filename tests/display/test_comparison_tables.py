"""The journal's table of `write_comparison`, and LaTeX in general. No test here needs TeX."""

import csv
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import qcigv_lib as qc
from qcigv_lib.display.tables import latex
from qcigv_lib.display.tables.typeset import to_latex, to_markdown

SPREAD = np.arange(10.0)


def runs_of(cells):
    """From each instance's dict of each algorithm's energies."""
    rows = [
        (instance, name, run, kwh)
        for instance, row in cells.items()
        for name, own in row.items()
        for run, kwh in enumerate(own, 1)
    ]
    return pd.DataFrame(rows, columns=["instance", "algorithm", "run", "energy_kwh"])


RUNS = runs_of(
    {
        "small": {"pso": SPREAD + 120, "mine": SPREAD + 100, "mssa": SPREAD + 101},
        "large": {"pso": SPREAD + 220, "mine": SPREAD + 200, "mssa": SPREAD + 180},
    }
)


@pytest.fixture
def write(tmp_path):
    def written(runs, suffix=".md", reference="mine", **options):
        path = tmp_path / f"table{suffix}"
        table = qc.write_comparison(path, runs, reference, **options)
        return table, path.read_text("utf-8-sig")

    return written


def test_the_table_has_means_signs_counts_and_ranks(write):
    table, _ = write(RUNS)
    expected = stats.friedmanchisquare([104.5, 204.5], [124.5, 224.5], [105.5, 184.5])
    assert list(table.columns) == ["mine", "pso", "mssa"]
    assert table.T.to_dict("list") == {
        "small": ["104.50 ± 3.03*", "124.50 ± 3.03 +", "105.50 ± 3.03 ="],
        "large": ["204.50 ± 3.03", "224.50 ± 3.03 +", "184.50 ± 3.03* −"],
        "wins/ties/losses": ["", "2/0/0", "0/1/1"],
        "mean rank": ["1.50", "3.00", "1.50"],
        "Friedman's test": [f"χ²(2) = {expected.statistic:.2f}, p = {expected.pvalue:.3f}", "", ""],
    }


def test_each_format_marks_the_best_and_names_the_tests(write):
    texts = {suffix: write(RUNS, suffix)[1] for suffix in (".md", ".TEX", ".csv")}
    assert "| large | 204.50 ± 3.03 | 224.50 ± 3.03 + | **184.50 ± 3.03** − |" in texts[".md"]
    assert r"& 224.50 $\pm$ 3.03 $+$ & \textbf{\boldmath 184.50 $\pm$ 3.03} $-$ \\" in " ".join(texts[".TEX"].split())
    assert re.findall(r"\\(\w+)rule", texts[".TEX"]) == ["top", "mid", "mid", "bottom"]
    assert "large,204.50 ± 3.03,224.50 ± 3.03 +,184.50 ± 3.03* −" in texts[".csv"]
    assert "mean rank,1.50,3.00,1.50" in texts[".csv"]
    for text in texts.values():
        assert all(words in text for words in ("rank-sum", "Holm", "Friedman", "10 runs", "marks a reconstruction"))
        assert "cannot find any" not in text


def test_signs_are_corrected_over_the_rivals_of_a_row(write):
    assert 0.05 / 2 < stats.mannwhitneyu(SPREAD, SPREAD + 3.5).pvalue < 0.05
    row = {"mine": SPREAD, "near": SPREAD + 3.5}
    assert write(runs_of({1: row, 2: row}))[0].near[1].endswith("+")
    assert write(runs_of({1: row | {"twin": SPREAD}}))[0].near[1].endswith("=")


def test_paired_signs_come_from_the_signed_rank_test(write):
    table, text = write(RUNS, paired=True)
    assert table.mssa.small.endswith("+") and "signed-rank" in text and "rank-sum" not in text
    with pytest.raises(qc.InputError, match="not written: the runs cannot be paired"):
        write(RUNS[1:], paired=True)
    with pytest.warns(qc.InputWarning, match="paired=True"):
        write(RUNS.assign(day=RUNS.run))


def test_times_are_shown_for_the_algorithms_that_have_them(write):
    table, _ = write(RUNS.assign(search_s=(RUNS.run / 10).where(RUNS.algorithm != "pso")))
    assert table.loc["mean time (s)"].tolist() == ["0.550", "", "0.550"]


def test_one_run_on_one_instance_claims_nothing(write):
    table, text = write(runs_of({1: {"mine": [100.0], "pso": [200.0]}}))
    assert table.loc[1].tolist() == ["100.00*", "200.00 ="]
    assert "needs two instances" in text and "cannot find any difference" in text


def test_equal_means_share_the_best_place_in_any_order(write):
    table, _ = write(runs_of({1: {"mine": [0.1, 0.2, 0.3], "pso": [0.3, 0.2, 0.1]}}))
    assert table.loc[1].tolist() == ["0.20000 ± 0.10000*", "0.20000 ± 0.10000* ="]
    assert table.loc["mean rank"].tolist() == ["1.50", "1.50"]


def test_failing_to_find_a_plan_is_no_way_to_win(write):
    table, text = write(runs_of({1: {"mine": SPREAD + 100, "lucky": [50] + [None] * 9, "lost": [None] * 10}}))
    assert table.loc[1].tolist() == ["104.50 ± 3.03*", "50.00 (1 of 10) +", "no plan +"]
    assert table.loc["mean rank"].tolist() == ["1.00", "2.00", "3.00"] and "found no plan" in text


def test_an_instance_that_the_reference_lacks_has_no_signs_and_no_ranks(write):
    table, text = write(RUNS.query("algorithm != 'mine' or instance == 'small'"))
    assert table.loc["large"].tolist() == ["", "224.50 ± 3.03", "184.50 ± 3.03*"]
    assert table.loc["mean rank"].tolist() == ["1.00", "3.00", "2.00"] and "left out of the ranks" in text


def test_an_objective_of_any_size_keeps_its_digits(write):
    runs = RUNS.assign(objective_value=RUNS.energy_kwh * -1e-9)
    table, text = write(runs, ".tex")
    assert table.pso.small == "-1.2450e-07 ± 3.0277e-09* −"
    assert r"$-$1.2450${}\times10^{-7}$" in text and "of the objective" in text
    assert write(runs, value="energy_kwh", number_format=".0f")[0].pso.small == "124 ± 3 +"


def test_a_tiny_p_of_friedmans_test_has_a_power_of_ten(write):
    runs = runs_of({number: {"mine": [1], "b": [2], "c": [3]} for number in range(50)})
    assert f"{stats.chi2.sf(100, 2):.1e}" == "1.9e-22"
    assert "p = 1.9e-22" in write(runs)[1] and r"p = 1.9${}\times10^{-22}$" in write(runs, ".tex")[1]


def test_latex_continues_a_wide_table_in_even_blocks(write):
    runs = runs_of({1: {name: [1.0] for name in ["mine", *"abcd"]}})

    def heads(**options):
        return [
            line.replace("&", " ").split()[1:-1]
            for line in write(runs, ".tex", **options)[1].splitlines()
            if line.startswith(" instance")
        ]

    assert heads() == [["mine", "a", "b"], ["c", "d"]]
    assert heads(columns=5) == [["mine", *"abcd"]]


def test_labels_stay_text(write):
    runs = runs_of({"[1]": {"=a_b|%": SPREAD, (0.5, "*x*"): SPREAD}, "3/4": {"=a_b|%": SPREAD}})
    texts = {suffix: write(runs, suffix, "=a_b|%")[1] for suffix in (".md", ".tex", ".csv")}
    assert r"| instance | =a_b\|% | (0.5, \*x\*) |" in texts[".md"] and r"| \[1\] |" in texts[".md"]
    assert texts[".tex"].count(r"=a\_b$|$\%") == 2 and "{}[1]" in texts[".tex"]
    rows = list(csv.reader(texts[".csv"].splitlines()))
    assert rows[0][1] == "'=a_b|%" and rows[2][0] == "'3/4" and rows[3][2] == "'0/1/0"


@pytest.mark.parametrize(
    ("runs", "options", "message"),
    [
        (RUNS, {"suffix": ".xlsx"}, "must end in .tex"),
        (RUNS, {"reference": "mien"}, "did you mean 'mine'"),
        (RUNS, {"value": "energy"}, "unknown column"),
        (RUNS, {"number_format": "%.2f"}, "number_format must be"),
        (RUNS, {"columns": 0}, "columns must be"),
        (RUNS, {"paired": "no"}, "paired must be"),
        (RUNS[RUNS.algorithm == "mine"], {}, "needs a rival"),
        ("runs.jsonl", {}, "a table of runs is needed"),
    ],
)
def test_bad_arguments_write_nothing(write, tmp_path, runs, options, message):
    with pytest.raises(qc.InputError, match=f"table.*: not written: .*{message}"):
        write(runs, **options)
    assert list(tmp_path.iterdir()) == []


def test_a_manuscript_is_not_replaced(write, tmp_path):
    (tmp_path / "table.tex").write_text("my paper")
    with pytest.raises(qc.InputError, match="left as it is"):
        write(RUNS, ".tex")
    assert (tmp_path / "table.tex").read_text() == "my paper"


def test_a_small_p_value_is_never_printed_as_zero():
    tests = pd.DataFrame(
        {"gap": [2e-22, 1], "p": [2e-22, 0.25], "p_holm": [0.0004, 0.0006]}, pd.Index(list("ab"), name="rival")
    )
    assert "| a | 0.000 | 2.0e-22 | 4.0e-04 |\n| b | 1.000 | 0.250 | 0.001 |" in to_markdown(tests, {}, ".3f")
    for table in (tests, tests.T.rename_axis("measure")):
        assert to_latex(table, {}, ".3f").count(r"2.0${}\times10^{-22}$") == 1


def test_latex_aligns_numbers_right_and_text_left():
    table = pd.DataFrame({"id": ["007", "8"], "count": [1, 20], "kwh": [-1.5, None], "ok": [True, False]})
    source = to_latex(table, {}, ".1f")
    assert source.startswith(r"\begin{tabular}{lrrl}") and "$-$1.5" in source


def test_latex_wraps_long_text_and_breaks_a_long_table():
    table = pd.DataFrame({"claim": ["many words " * 20] * 60, "kwh": 1.0})
    assert re.search(r"\\begin\{tabular\}\{p\{.*\}r\}", to_latex(table[:5], {}, "g"))
    assert r"\begin{longtable}" in to_latex(table, {}, "g")


@pytest.mark.parametrize(
    ("words", "source"),
    [("a--b", "a-{}-b"), ("β₁ ≥ Δ", r"$\beta$$_1$ $\ge$ $\Delta$"), ("a\0\tb", "a  b"), ("e\u0301", "é")],
)
def test_latex_prints_signs_as_they_were_typed(words, source):
    assert latex.text(words) == source


def test_latex_says_when_it_needs_another_engine():
    assert "XeLaTeX" in to_latex(pd.DataFrame({"港口": [1]}), {}, "g")
    assert "%" not in to_latex(pd.DataFrame({"Göteborg α": [1]}), {}, "g")
    assert "XeLaTeX" in to_latex(pd.DataFrame({"Il-Ħamrun": [1]}), {}, "g")
    for label in ("Vađa", "Elbląg", "„Nord“", "«Sud»"):
        assert r"\usepackage[T1]{fontenc}" in to_latex(pd.DataFrame({label: [1]}), {}, "g")
