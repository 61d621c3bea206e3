"""The rules of the notebooks on readings and on claims, and the scenario that the readings give."""

import numpy as np
import pandas as pd
import pytest

import qcigv_lib as qc

TARGET = pd.Series([100.0, 100.0, 400.0, 400.0], [1, 2, 3, 4])
SIZES = pd.Series([30, 30, 100, 100], TARGET.index)
LETTERS = {"h": "holds", "c": "contradicted", "u": "undetermined"}


@pytest.fixture(scope="module")
def rules():
    return qc.Study().rules("readings")


@pytest.fixture(scope="module")
def claims():
    return qc.Study().rules("claims")


def judged(letters):
    columns = {"mutation": ["as written"] * 4 + ["per coordinate"] * 4, "first_wait": [True, False] * 4}
    return pd.DataFrame(columns).iloc[: len(letters)].assign(verdict=[LETTERS[letter] for letter in letters])


@pytest.mark.parametrize(
    ("letters", "answer"),
    [
        ("hhhhhhhh", "holds under all that fit"),
        ("cccccccc", "fails under all that fit"),
        ("uuuuuuuu", "is undetermined under all that fit"),
        ("cccchhhh", "depends on the mutation"),
        ("cccuhhhh", "depends on the mutation"),
        ("ccuuhhhh", "depends on the mutation"),
        ("cucucucu", "depends on the first wait"),
        ("huhuhuhu", "depends on the first wait"),
        ("hhcchhcc", "varies, and no single choice explains it"),
        ("hhhhhhhc", "varies, and no single choice explains it"),
        ("hhuuhhuu", "never fails, but does not always show"),
        ("cccccccu", "never holds, and sometimes fails"),
        ("hc", "varies, and no single choice explains it"),
        ("", "not judged: no reading fits"),
    ],
)
def test_verdicts_are_summed_up_across_readings(rules, letters, answer):
    assert rules.across(judged(letters), ["mutation", "first_wait"])[0] == answer


def test_a_named_choice_comes_with_its_counts(rules):
    detail = rules.across(judged("hchchchu"), ["mutation", "first_wait"])[1]
    assert detail == "with it: holds under 4; without it: fails under 3, is undetermined under 1"


def test_choices_that_cannot_be_told_apart_are_all_named(rules):
    rows = judged("cccchhhh").assign(yard=lambda rows: rows.mutation)
    assert rules.across(rows, ["mutation", "first_wait", "yard"])[0] == "depends on the mutation or the yard"


def test_a_reading_fits_only_within_both_limits(rules):
    errors = pd.DataFrame({"mean_error_percent": [2.0, 2.1, 1.0, np.nan], "worst_error_percent": [4.0, 3.0, 4.1, 1.0]})
    assert rules.within(errors, rules.FITS_PERCENT).tolist() == [True, False, False, False]


def test_errors_do_not_cancel_and_steps_stay_within_a_size(rules):
    scores = rules.level_scores(
        pd.Series([101.0, 99.0] + [102.0] * 10, range(1, 13)),
        pd.Series(100.0, range(1, 13)),
        pd.Series([30] * 2 + [100] * 10, range(1, 13)),
    )
    assert scores["mean_error_percent"] == pytest.approx(22 / 12)
    assert scores["worst_error_percent"] == pytest.approx(2)
    assert scores["step_error_percent"] == pytest.approx((4 / 10) ** 0.5)
    assert scores["third_crane_kwh"] == -3


def test_a_size_that_is_left_out_does_not_steer_its_fit(rules):
    kwh = pd.DataFrame([[100, 100, 440, 440], [101, 101, 404, 404], [120, 120, 400, 400]], columns=TARGET.index)
    assert rules.best_point(kwh, TARGET) == 1
    assert list(rules.left_out_errors(kwh, TARGET, SIZES).values()) == pytest.approx([20, 10])


@pytest.mark.parametrize(
    ("offsets", "scatter", "verdict"),
    [
        ([0.5, -0.5] * 6, 0.1, "yes"),
        ([1.5, -1.5] * 6, 0.1, "no"),
        ([3] + [0] * 11, 0.1, "no"),
        ([0.9] * 12, 1, "undetermined"),
    ],
)
def test_the_target_is_met_only_with_its_intervals(rules, offsets, scatter, verdict):
    errors = pd.DataFrame(np.add.outer(np.resize([scatter, -scatter], 10), offsets))
    reading = pd.Series({"variant": "A", "mutation": "as written", "worst_error_percent": max(offsets)})
    assert rules.closeness_verdict("Close?", reading, errors).verdict == verdict


def test_gathering_keeps_each_scenario_and_mutation_apart(claims):
    def table(*rows):
        return pd.DataFrame([qc.Verdict(claim, rule, "x", word, "t", mutation=m) for claim, m, rule, word in rows])

    first = table(("A", "as written", "R.", "holds"), ("B", "", "R.", "yes"), ("A", "per coordinate", "R.", "no"))
    found = claims.gather({("n", "one"): first, ("n", "two"): table(("A", "as written", "S.", "contradicted"))})
    assert found[["claim", "mutation", "verdict: one", "verdict: two", "rule"]].to_numpy().tolist() == [
        ["A", "as written", "holds", "contradicted", "R. Under two: S."],
        ["A", "per coordinate", "no", "", "R."],
        ["B", "", "yes", "", "R."],
    ]


def test_a_users_text_cannot_break_the_table_of_claims(claims):
    assert claims.escaped("a|b\n[c](d) <i> $e$") == r"a\|b \[c\](d) &lt;i> \$e\$"


def test_closest_is_the_best_row_of_the_readings():
    readings = qc.Study().table("readings")
    best, printed = readings.loc[readings.mean_error_percent.idxmin()], qc.load_scenario("printed")
    changes = {key: best[name] for key in printed.values() if (name := key.split(".")[1]) in best}
    assert len(changes) == 9
    assert qc.load_scenario("closest") == printed.changed(changes)


def test_closest_marks_every_value_and_calls_none_printed_that_it_changed():
    inputs, printed = qc.Study("closest").inputs(), qc.Study("printed").inputs()
    assert set(inputs.mark) == {"printed", "fitted", "assumed"}
    changed = (printed.mark == "printed") & (inputs.value != printed.value)
    assert set(inputs.mark[changed]) <= {"fitted"}
