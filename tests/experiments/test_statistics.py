import math

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from scipy import stats

import qcigv_lib as qc
from qcigv_lib.experiments.analysis import statistics
from qcigv_lib.experiments.analysis.significance import friedman, rank_sum, signed_rank


def test_one_stratum_is_the_rank_sum_test():
    a, b = np.array([1, 2, 2, 5, 7.0]), np.array([2, 6, 8, 9.0])
    exact = stats.mannwhitneyu(a, b, method=stats.PermutationMethod())
    assert statistics.van_elteren([(a, b)]) == pytest.approx(exact.pvalue)
    assert statistics.a12(a, b) == pytest.approx(1 - exact.statistic / 20)
    many = np.tile(a, 3), np.tile(b, 3)
    approximate = stats.mannwhitneyu(*many, use_continuity=False, method="asymptotic")
    assert statistics.van_elteren([many]) == pytest.approx(approximate.pvalue)


def test_holms_correction():
    assert statistics.holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])


def test_rank_tests_tell_better_from_worse_and_from_equal():
    offsets = {"ours": 0, "slow": 9, "twin": 0, "fast": -9}
    rows = [(i, name, 100 * i + k + offset) for i in (1, 2) for name, offset in offsets.items() for k in range(5)]
    table = qc.rank_tests(pd.DataFrame(rows, columns=["instance", "algorithm", "energy_kwh"]), "ours")
    assert table.reference_is.to_dict() == {"slow": "better", "twin": "not separable", "fast": "worse"}
    assert table.a12.tolist() == [1, 0.5, 0]


def test_an_effect_is_students_interval():
    values = [0.3, -0.1, 0.4, 0.2, 0.9]
    for comparisons, level in ((1, 0.95), (5, 0.99)):
        expected = stats.ttest_1samp(values, 0).confidence_interval(level)
        assert qc.Effect.of(values, comparisons) == pytest.approx((0.34, *expected))
    assert f"{qc.Effect(1, 0.5, 1.5):.1f}" == "1.0 (0.5 to 1.5)"


@pytest.mark.parametrize(
    ("low", "high", "positive", "within"),
    [
        (1, 2, "holds", "holds"),
        (0.01, 0.05, "holds", "contradicted"),
        (-1, 2, "undetermined", "undetermined"),
        (-1, 0.05, "contradicted", "contradicted"),
        (-2, -1, "contradicted", "contradicted"),
        (4, 5, "holds", "contradicted"),
    ],
)
def test_an_interval_gives_each_verdict(low, high, positive, within):
    effect = qc.Effect((low + high) / 2, low, high)
    assert (effect.positive(margin=0.1), effect.within(0.5, 3)) == (positive, within)


@pytest.mark.parametrize("values", [[], [5.0], [5.0, 5.1, math.nan]])
def test_too_little_evidence_decides_nothing(values):
    assert qc.Effect.of(values).positive(0.1) == qc.Effect.of(values).within(0, 9) == "undetermined"


def test_a_claim_with_parts_needs_them_all():
    parts = [["holds"] * 2, ["holds", "undetermined"], ["undetermined", "contradicted"], []]
    assert [*map(qc.Effect.all_of, parts)] == ["holds", "undetermined", "contradicted", "undetermined"]


def table_of(values, **columns):
    """Runs on one instance, from each algorithm's list of energies."""
    rows = [("a", name, run, kwh) for name, own in values.items() for run, kwh in enumerate(own, 1)]
    return pd.DataFrame(rows, columns=["instance", "algorithm", "run", "energy_kwh"]).assign(**columns)


@pytest.mark.parametrize("sizes", [(1, 1), (1, 10), (3, 3), (5, 8), (10, 10), (30, 25)])
def test_the_rank_sum_test_is_scipys(sizes):
    rng = np.random.default_rng(1)
    a, b = (rng.normal(shift, size=size) for shift, size in enumerate(sizes))
    expected = stats.mannwhitneyu(a, b)
    assert rank_sum(a, b) == (pytest.approx(expected.pvalue), expected.statistic < len(a) * len(b) / 2)


@pytest.mark.parametrize(
    ("size", "method"), [(3, stats.PermutationMethod()), (6, stats.PermutationMethod()), (12, "auto")]
)
def test_the_rank_sum_test_with_ties_is_exact_on_small_samples(size, method):
    a, b = np.random.default_rng(1).integers(3, size=(2, size)) + np.array([[0], [1]])
    assert rank_sum(a, b).p == pytest.approx(stats.mannwhitneyu(a, b, method=method).pvalue)
    assert rank_sum(np.ones(3), np.full(3, 2)).p == pytest.approx(0.1)
    assert rank_sum(np.ones(size), np.ones(size)).p == 1


@pytest.mark.parametrize("count", [1, 2, 8, 30, 80])
@pytest.mark.parametrize("spread", [4, 10**6], ids=["ties and zeros", "distinct"])
def test_a_paired_test_is_scipys_in_any_order_of_the_rows(count, spread):
    rng = np.random.default_rng(count)
    ours = rng.integers(10**7, size=count)
    differences = np.append(1, rng.integers(-spread // 2, spread, size=count - 1))
    runs = table_of({"ours": ours, "rival": ours + differences}).sample(frac=1, random_state=1)
    (test,) = qc.rank_tests(runs, "ours", paired=True).itertuples()
    assert test.p == test.p_holm == pytest.approx(stats.wilcoxon(differences[differences != 0]).pvalue)
    assert test.a12 == pytest.approx((1 + np.sign(differences).mean()) / 2)


def test_equal_differences_tie_although_their_floats_differ():
    a = np.array([0.1, 0.2, 100.7, 5.0, 6.0])
    b = np.array([0.2, 0.3, 100.6, 5.5, 5.8])
    assert signed_rank(a, b).p == stats.wilcoxon([1, 1, -1, 5, -2]).pvalue
    assert signed_rank(a, a).p == 1


def test_pairing_finds_a_small_steady_difference_among_large_ones():
    days = np.arange(15) * 10.0 + 400
    gaps = np.linspace(0.1, 1, 15)
    runs = table_of({"ours": days, "slow": days + gaps, "twin": days, "fast": days - gaps})
    assert set(qc.rank_tests(runs, "ours").reference_is) == {"not separable"}
    tests = qc.rank_tests(runs, "ours", paired=True)
    assert tests.reference_is.to_dict() == {"slow": "better", "twin": "not separable", "fast": "worse"}
    assert tests.p_holm.tolist() == pytest.approx([3 / 2**14, 1, 3 / 2**14])


def test_pairs_are_matched_within_their_instance_and_day():
    first = table_of({"ours": [10, 20, 30], "rival": [11, 22, 27]}, day=0)
    second = table_of({"rival": [44, 55, 66], "ours": [40, 50, 60]}, day=1)
    for runs in (pd.concat([first, second]), pd.concat([first, second.assign(day=0, instance="b")])):
        assert qc.rank_tests(runs, "ours", paired=True).p.rival == stats.wilcoxon([1, 2, -3, 4, 5, 6]).pvalue


def test_a_run_without_a_plan_loses_its_pair_by_the_most():
    runs = table_of({"ours": [1, 2, 3, None, None, 6], "rival": [None, None, 4, None, 1, 9]})
    assert qc.rank_tests(runs, "ours", paired=True).p.rival == stats.wilcoxon([99, 99, 1, -99, 3]).pvalue


def test_a_paired_test_ranks_by_the_objective():
    runs = table_of({"ours": range(11, 19), "rival": range(1, 9)}, objective_value=lambda runs: -runs.energy_kwh)
    assert qc.rank_tests(runs, "ours", paired=True).reference_is.rival == "better"
    assert qc.rank_tests(runs, "ours", "energy_kwh", paired=True).reference_is.rival == "worse"


def test_identical_runs_make_one_pair():
    runs = table_of({"ours": [1] * 8, "rival": [2] * 8}, history="same", plan="same", job=None)
    with pytest.warns(qc.InputWarning, match="identical"):
        assert qc.rank_tests(runs, "ours", paired=True).p.rival == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda runs: runs[1:], "'rival' has run 1 on instance 'a', and 'ours' does not"),
        (lambda runs: runs[:-1], "'ours' has run 2 on instance 'a', and 'rival' does not"),
        (lambda runs: pd.concat([runs, runs[2:].assign(instance=7)]), "run 1 on instance 7, and 'ours' does not"),
        (lambda runs: pd.concat([runs, runs.assign(energy_kwh=9)]), "'ours' has 2 rows for run 1 on instance 'a'"),
        (lambda runs: runs.drop(columns="run"), "no column 'run'"),
        (lambda runs: runs.drop(columns="instance"), "no column 'instance'"),
        (lambda runs: runs.assign(energy_kwh="low"), "does not hold numbers"),
    ],
)
def test_runs_that_cannot_be_paired_are_refused(change, message):
    with pytest.raises(qc.InputError, match=message):
        qc.rank_tests(change(table_of({"ours": [1, 2], "rival": [3, 4]})), "ours", paired=True)


def on_lists(scenario, seeds):
    instances = [qc.Instance(scenario, qc.generate_loadlist(scenario, 4, seed), 1, 1) for seed in seeds]
    return table_of({"ours": [1, 2], "rival": [3, 4]}, job=[qc.Job(each, "ssa", 1) for each in instances])


@pytest.mark.filterwarnings("error")
def test_only_shared_load_lists_or_days_give_a_warning(printed):
    plain = table_of({"ours": [1, 2], "rival": [3, 4]})
    shared = {
        "different load lists": on_lists(printed, [1, 2, 1, 2]),
        "different days": plain.assign(day=plain.run, run=1),
        "simulations with the same number": plain.assign(standby_kwh=5.0),
    }
    expected = qc.rank_tests(plain, "ours")
    for words, runs in shared.items():
        with pytest.warns(qc.InputWarning, match=f"{words}.*paired=True"):
            pd.testing.assert_frame_equal(qc.rank_tests(runs, "ours"), expected)
        pd.testing.assert_frame_equal(qc.rank_tests(runs, "ours", paired=False), expected)
        assert qc.rank_tests(runs, "ours", paired=True).p.rival == 0.5
    for runs in (on_lists(printed, [1, 1, 1, 1]), on_lists(printed, [1, 2, 3, 4]), plain.assign(job=None)):
        pd.testing.assert_frame_equal(qc.rank_tests(runs, "ours"), expected)


def test_on_fresh_lists_the_paired_test_agrees_with_the_intervals_of_table_8():
    results = ROOT / "data/results/calibrated"
    runs = qc.read_runs(results / "runs/table8_lists.jsonl.gz").query("instance >= 5")
    tests = qc.rank_tests(runs[runs.algorithm != "dmssa coordinate"], "dmssa", paired=True)
    leads = pd.read_csv(results / "table8_leads.csv").query("reference == 'dmssa' and instances != 'small'")
    # Those intervals are not widened for several comparisons, so they go with the p before its correction.
    ahead_of_dmssa = tests.index[(tests.p < 0.05) & (tests.a12 < 0.5)]
    assert set(ahead_of_dmssa) == set(leads.rival[leads.high < 0]) != set()


@pytest.mark.parametrize("paired", [False, True])
def test_labels_may_be_tuples(paired):
    runs = table_of({(0.6, "x"): range(8), (0.8, "x"): range(10, 18), (1, "y"): range(8)}, instance=[(30, 2)] * 24)
    tests = qc.rank_tests(runs, (0.6, "x"), paired=paired)
    assert tests.reference_is.to_dict() == {(0.8, "x"): "better", (1, "y"): "not separable"}
    with pytest.raises(qc.InputError, match="unknown algorithm 'ps0'"):
        qc.rank_tests(runs, "ps0")


@pytest.mark.parametrize("levels", [3, 1000], ids=["ties", "distinct"])
def test_friedmans_test_is_scipys(levels):
    means = pd.DataFrame(np.random.default_rng(1).integers(levels, size=(12, 5)))
    assert friedman(means.rank(axis=1)) == pytest.approx(tuple(stats.friedmanchisquare(*means.T.to_numpy())))


def test_friedmans_test_of_two_algorithms_is_the_sign_test():
    ranks = pd.DataFrame([[1, 2]] * 9 + [[2, 1]] * 2 + [[1.5, 1.5]])
    assert friedman(ranks) == pytest.approx(tuple(stats.chisquare([9, 2])))
    assert friedman(ranks[-1:]) == (0, 1)
