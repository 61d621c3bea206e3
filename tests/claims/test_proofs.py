"""The rules of the notebooks on the MILP and the lower bound, each shown to give every verdict."""

from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest

import qcigv_lib as qc

rules = cache(qc.Study().rules)


def bounded_runs(gaps, label="dmssa", instances=(1, 2)):
    """A load list for each gap, in per cent."""
    rows = [
        (label, number, run, number * (100 + gap), number * 100)
        for number, (run, gap) in product(instances, enumerate(gaps, 1))
    ]
    return pd.DataFrame(rows, columns=["algorithm", "instance", "run", "energy_kwh", "bound_kwh"])


@pytest.mark.parametrize(
    ("gaps", "answer"),
    [
        ([1.9, 2.0, 2.1, 2.0], "yes"),
        ([0.0, 0.001, 0.002, 0.001], "no"),
        ([0.0, 4.0, 0.0, 1.0], "undetermined"),
        ([1.0], "undetermined"),
    ],
)
def test_the_bound_leaves_room_only_if_the_whole_interval_is_above_it(gaps, answer):
    (verdict,) = rules("bound").verdicts(bounded_runs(gaps))
    assert verdict.verdict == answer
    assert f"{np.mean(gaps):.2f} (" in verdict.finding


def test_more_instances_on_the_same_lists_do_not_narrow_the_interval():
    (verdict,) = rules("bound").verdicts(bounded_runs([0.0, 4.0, 0.0, 1.0], instances=range(1, 51)))
    assert verdict.verdict == "undetermined"


def test_a_run_without_a_bound_is_not_passed_over():
    runs = bounded_runs([1.9, 2.0, 2.1, 2.0])
    runs.loc[0, "bound_kwh"] = np.nan
    assert rules("bound").verdicts(runs)[0].verdict == "undetermined"


def test_each_reading_gets_its_own_answer():
    runs = pd.concat([bounded_runs([0.0, 0.0, 0.0]), bounded_runs([1.0, 1.1, 1.2], "dmssa coordinate")])
    answers = {each.mutation: each.verdict for each in rules("bound").verdicts(runs.reset_index())}
    assert answers == {"as written": "no", "per coordinate": "yes"}


def test_the_stronger_reading_has_the_lower_mean_on_that_instance():
    energies = {
        (1, "dmssa"): [10, 10],
        (1, "dmssa coordinate"): [8, 14],
        (1, "pso"): [1, 1],
        (2, "dmssa"): [20, 20],
        (2, "dmssa coordinate"): [19, 19],
    }
    rows = [(*key, kwh) for key, values in energies.items() for kwh in values]
    runs = pd.DataFrame(rows, columns=["instance", "algorithm", "energy_kwh"])
    assert rules("bound").stronger_readings(runs).to_dict() == {1: "dmssa", 2: "dmssa coordinate"}


@pytest.mark.parametrize(
    ("decoder_kwh", "status", "answer", "words"),
    [
        ([10.0, 10.5], "optimal", "yes", "on 1 of 2, with losses from 0.0 to 5.0%"),
        ([10.0, 10.5], "feasible", "yes", "on 1 of 2"),
        ([10.0, 10.0001], "optimal", "no", "on 0 of 2"),
        ([10.0, 10.0], "feasible", "undetermined", "on 0 of 2"),
        ([10.0, 9.0], "optimal", "undetermined", "from -10.0 to 0.0%"),
    ],
)
def test_the_decoder_is_cleared_only_by_matching_proven_optima(decoder_kwh, status, answer, words):
    table = pd.DataFrame({"decoder_kwh": decoder_kwh, "optimum_in_time_kwh": 10.0, "status_in_time": status})
    verdict = rules("milp").decoder_verdict(table)
    assert verdict.verdict == answer
    assert words in verdict.finding


@pytest.mark.parametrize(
    ("unlinked_kwh", "violations", "answer"),
    [(9.0, 3, "yes"), (10.0, 0, "no"), (10.0, 3, "no"), (9.0, 0, "undetermined"), (11.0, 3, "undetermined")],
)
def test_the_link_is_needed_if_a_faulty_plan_undercuts_the_optimum(unlinked_kwh, violations, answer):
    table = pd.DataFrame([{"unlinked_kwh": unlinked_kwh, "violations": violations, "optimum_kwh": 10.0}])
    assert rules("milp").link_verdict(table).verdict == answer
