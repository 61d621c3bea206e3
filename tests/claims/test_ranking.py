"""The rules of the notebooks that compare algorithms, each shown to give every verdict."""

from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest

import qcigv_lib as qc

STUDY = qc.Study()
PAPER = STUDY.paper("table8")
HOLDS, CONTRADICTED, UNDETERMINED = "holds", "contradicted", "undetermined"
# Ten load lists, whose scatter has a mean of zero.
SCATTER = np.linspace(-1, 1, 10)
rules = cache(STUDY.rules)


@pytest.mark.parametrize(
    ("gain", "scatter", "verdict"),
    [
        (0.015, 0.002, "holds"),
        (0.003, 0.002, "holds"),
        (0.0, 0.002, "contradicted"),
        (-0.015, 0.002, "contradicted"),
        (0.0, 0.02, "undetermined"),
        (0.012, 0.02, "undetermined"),
    ],
)
def test_the_cat_map_is_more_uniform_only_if_its_distances_are_smaller(gain, scatter, verdict):
    distances = pd.DataFrame({"random": 0.04, "cat map": 0.04 - gain + scatter * np.resize([1, -1], 10)})
    effect, word = rules("cat_map").more_uniform(distances)
    assert (effect.mean, word) == (pytest.approx(gain), verdict)


def fair_verdict(words, other, above, scatter):
    """DMSSA takes 100 kWh and SSA 101, and `other` takes `above` more than DMSSA."""
    kwh = {"dmssa": np.full(10, 100.0), "ssa": np.full(10, 101.0), other: 100 + above + scatter * SCATTER}
    rows = [(7, run, name, values[run]) for name, values in kwh.items() for run in range(10)]
    runs = pd.DataFrame(rows, columns=["instance", "run", "algorithm", "energy_kwh"])
    (found,) = [each for each in rules("fair_comparison").verdicts(runs, runs, PAPER) if words in each.claim]
    return found


@pytest.mark.parametrize(
    ("above", "scatter", "word", "answer"),
    [(0.5, 0, HOLDS, "yes"), (-0.1, 0, CONTRADICTED, "no"), (0, 1, UNDETERMINED, UNDETERMINED)],
)
def test_the_fair_comparison_judges_the_rivals_that_ran_and_each_addition(above, scatter, word, answer):
    assert fair_verdict("equal evaluations", "pso", above, scatter).verdict == answer
    assert fair_verdict("random search", "random", above, scatter).verdict == answer
    for part in ("cat map", "opposition", "mutation"):
        assert fair_verdict(part, f"dmssa, no {part}", above, scatter).verdict == word


def test_a_finding_on_pso_says_that_its_settings_are_ours():
    assert "our assumed settings" in fair_verdict("equal evaluations", "pso", -0.1, 0).finding
    assert "our assumed settings" not in fair_verdict("equal evaluations", "gwo", -0.1, 0).finding


def test_an_addition_without_a_detected_benefit_gets_the_size_that_is_ruled_out():
    # Student's t of 2.262, times the scatter's standard error of 0.0213.
    found = fair_verdict("cat map", "dmssa, no cat map", 0, 0.1)
    assert found.finding.startswith("we detected no benefit, and the runs rule out one above 0.048%")
    assert "no benefit" not in fair_verdict("cat map", "dmssa, no cat map", 0.5, 0.1).finding


@pytest.mark.parametrize(
    ("unshifted", "expected"), [(1e-9, "yes"), (0.0, "yes"), (0.5, "no"), (10 ** (SCATTER - 2), UNDETERMINED)]
)
def test_zero_bias(unshifted, expected):
    levels = [["sphere"], ["dmssa", "dmssa coordinate"], range(10)]
    index = pd.MultiIndex.from_product(levels, names=["function", "algorithm", "run"])
    best = pd.DataFrame({"unshifted": np.resize(unshifted, 20), "shifted": 1.0}, index)
    assert [each.verdict for each in rules("zero_bias").verdicts(best)] == [expected] * 2


@pytest.mark.parametrize(
    ("above", "scatter", "verdict"), [(0.2, 0.1, HOLDS), (-0.2, 0.1, CONTRADICTED), (0.05, 1, UNDETERMINED)]
)
def test_a_contest_is_decided_by_the_strongest_rival(above, scatter, verdict):
    eight = pd.DataFrame({"dmssa": 100.0, "ssa": 100.5, "pso": 100 + above + scatter * SCATTER})
    found = rules("algorithms").contest(eight, 0.07)
    assert (found["strongest"], found["verdict"]) == ("pso", verdict)
    assert (found["lead_percent"], found["spread_percent"]) == pytest.approx((above, 0.5 - min(above, 0)))


def test_the_variance_is_split_among_the_choices():
    rows = [(a, b, c, 2 * a + b + a * b) for a, b, c in product((-1, 1), repeat=3)]
    shares = rules("algorithms").explained_percent(pd.DataFrame(rows, columns=[*"abc", "value"]), "value", [*"abc"])
    assert shares == pytest.approx({"a": 400 / 6, "b": 100 / 6, "c": 0, "together": 100 / 6})


def contests(as_written, per_coordinate, equal_work):
    """Each argument has a pair of leads for each test, under two settings of PSO. A lead above 1 is clear."""
    groups = {
        ("equal iterations", "as written"): as_written,
        ("equal iterations", "per coordinate"): per_coordinate,
        ("equal evaluations", "per coordinate"): equal_work,
    }
    rows = []
    for names, tests in groups.items():
        for habits, leads in enumerate(tests):
            rows += [(*names, "calibrated", habits, lead, HOLDS if lead > 1 else UNDETERMINED) for lead in leads]
    return pd.DataFrame(rows, columns=["effort", "mutation", "terminal", "habits", "lead_percent", "verdict"])


def test_a_sample_of_dmssa_counts_once_however_many_rivals_it_meets():
    tests = [(2, 2), (2, 1), (1, 1), (2, -1), (1, 0), (-1, -1)]
    counts = rules("algorithms").count_tests(contests(tests, tests, tests))
    expected = {"tests": 6, "always_first": 3, "always_clearly_first": 1, "ever_first": 5, "ever_clearly_first": 3}
    assert counts.to_dict("records") == [expected] * 3


WON, SPLIT, LOST = (1, 1), (1, -1), (-1, -1)


@pytest.mark.parametrize(
    ("tests", "words"),
    [
        (
            ([SPLIT, SPLIT], [WON, SPLIT], [SPLIT, SPLIT]),
            ("does not always rank", "in 2 of our 2", "in 1 at", "and none under"),
        ),
        (([LOST, LOST], [WON, SPLIT], [WON, SPLIT]), ("depends on", "in none of our 2", "becomes 2", "and 1 under")),
        (([WON, WON], [WON, WON], [WON, WON]), ("DMSSA ranks first", "in 2 at", "and 2 under")),
    ],
)
def test_the_answer_on_the_ranking_follows_the_tests(tests, words):
    answer = rules("algorithms").ranking_answer(contests(*tests))
    assert [each for each in words if each not in answer] == []


@pytest.mark.parametrize(
    ("benefit", "words"),
    [
        (qc.Effect(0.2, 0.1, 0.3), "save 0.20% of SSA's energy"),
        (qc.Effect(-0.2, -0.3, -0.1), "waste 0.20% of SSA's energy"),
        (qc.Effect(0.01, -0.02, 0.04), "make no difference that we can detect"),
    ],
)
def test_the_answer_on_the_additions_follows_each_interval(benefit, words):
    other = qc.Effect(0.5, 0.4, 0.6)
    answer = rules("algorithms").additions_answer
    assert f"As written, they {words}." in answer(benefit, other, other)
    assert f"additions {words} with" in answer(other, benefit, other)
    assert ("under both readings" in answer(benefit, other, other)) == words.startswith("save")
    assert f"initialisation {words}." in answer(other, other, benefit)


def newcomers_answers(new, spread=0.0, pso=100.2):
    """DMSSA per coordinate takes 100 kWh, and is the stronger reading."""
    kwh = {"dmssa coordinate": 100, "dmssa": 100.3, "pso": pso, "random": 110, "new": new, "poor": 105}
    rows = [
        (7, run, name, each + spread * SCATTER[run] * (name == "new"), 60)
        for name, each in kwh.items()
        for run in range(10)
    ]
    runs = pd.DataFrame(rows, columns=["instance", "run", "algorithm", "energy_kwh", "makespan_s"])
    judge = rules("optimisers")
    return [each.verdict for each in judge.verdicts(judge.against_dmssa(runs), ["new", "poor"], 0.05)]


@pytest.mark.parametrize(
    ("runs", "answers"),
    [
        ({"new": 99}, ["yes", "no", "yes", "yes"]),
        ({"new": 99.9}, ["yes", "no", "yes", "no"]),
        ({"new": 99, "pso": 98}, ["yes", "no", "no", "no"]),
        ({"new": 100.1}, ["no", "no", "no", "no"]),
        ({"new": 99, "spread": 3}, ["undetermined", "no", "undetermined", "undetermined"]),
    ],
)
def test_a_newcomer_is_judged_against_the_stronger_dmssa_and_all_eight(runs, answers):
    assert newcomers_answers(**runs) == answers
