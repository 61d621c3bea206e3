"""The rules of the notebook on the running quay, each shown to give every answer."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import qcigv_lib as qc

QUAY = qc.Study().rules("quay")
LISTS = range(1, 7)


def scatter(run, size):
    return size * (-1) ** run * (1 + run / 10)


def days(kwh, seconds, spread=0.0, conditions=("noise",)):
    """On the days that both met, DMSSA takes 100 kWh in 100 s. `kwh` has a value for each condition."""
    rows = []
    for run, (condition, own) in product(LISTS, zip(conditions, np.atleast_1d(kwh), strict=True)):
        rows += [(run, condition, "anneal", 0, own + scatter(run, spread), seconds)]
        rows += [(run, condition, "DMSSA", day, 100 + 50 * day, 100) for day in (0, 1)]
    table = pd.DataFrame(rows, columns=["run", "condition", "solver", "day", "energy_kwh", "makespan_s"])
    return table.assign(instance=7, way="live", standby_kwh=table.energy_kwh)


def on_target(trials):
    return QUAY.target_verdict(QUAY.leads(trials, "anneal", "DMSSA"), "anneal", "DMSSA", "live").verdict


@pytest.mark.parametrize(
    ("given", "answer"), [((97, 99), "yes"), ((101, 99), "no"), ((97, 101), "no"), ((99, 99, 2), "undetermined")]
)
def test_a_lead_needs_both_the_energy_and_the_makespan(given, answer):
    assert on_target(days(*given)) == answer


@pytest.mark.parametrize("solver", ["anneal", "DMSSA"])
def test_a_day_that_stalls_is_not_passed_over(solver):
    trials = pd.concat([days(90, 90), days(90, 90).assign(day=lambda table: table.day + 2)], ignore_index=True)
    trials.loc[trials.index[trials.solver == solver][0], ["energy_kwh", "makespan_s"]] = np.nan
    assert on_target(trials) == "no"


@pytest.mark.parametrize(
    ("kwh", "spread", "answer"), [((97, 98), 0, "yes"), ((90, 101), 0, "no"), ((90, 99), 3, "undetermined")]
)
def test_a_lead_under_every_disturbance_needs_each_of_them(kwh, spread, answer):
    (verdict,) = QUAY.lead_verdicts(days(kwh, 100, spread, ("wind", "lane")), "anneal")
    assert verdict.verdict == answer and verdict.finding.endswith("with lane")


@pytest.mark.parametrize(("seventh", "spread", "answer"), [(99, 0, "yes"), (101, 0, "no"), (99, 3, "undetermined")])
def test_the_best_fleet_changes_only_if_another_is_clearly_better(seventh, spread, answer):
    rows = [(QUAY.CALM, "planned", vehicles, run, 94 + vehicles) for vehicles in (6, 7) for run in LISTS]
    for run in LISTS:
        rows += [(QUAY.NOISY, "live", 6, run, 100), (QUAY.NOISY, "live", 7, run, seventh + scatter(run, spread))]
        rows += [(QUAY.NOISY, "planned", 6, run, 100), (QUAY.NOISY, "planned", 7, run, 50)]
    table = pd.DataFrame(rows, columns=["condition", "way", "vehicles", "run", "energy_kwh"]).assign(containers=100)
    assert QUAY.fleet_verdict(table, "live").verdict == answer


@pytest.mark.parametrize(
    ("slack", "standby", "kept"),
    [
        ((90, 100), (95, 80), "slack"),
        ((90, 101), (95, 80), "standby"),
        ((90, 102), (95, 103), "slack"),
        ((np.nan,) * 2, (95, 120), "plain"),
    ],
)
def test_a_rehearsal_keeps_the_least_energy_that_is_on_time_or_else_the_quickest(slack, standby, kept):
    rows = [
        ("DMSSA", "plain", 100, 100),
        ("anneal", "plain", 80, 110),
        ("anneal", "slack", *slack),
        ("anneal", "standby", *standby),
    ]
    table = pd.DataFrame(rows, columns=["solver", "made", "energy_kwh", "makespan_s"]).assign(
        instance=1, run=1, way="live"
    )
    assert QUAY.chosen(table).set_index("solver").made.to_dict() == {"DMSSA": "plain", "anneal": kept}


def test_a_cost_is_measured_from_each_lists_own_plan():
    plans = pd.DataFrame({"instance": 7, "run": [2, 1], "energy_kwh": [200, 100], "makespan_s": 50})
    rows = [(run, run * (100 + day)) for run in (1, 2) for day in range(1, 40)]
    trials = pd.DataFrame(rows, columns=["run", "energy_kwh"]).assign(instance=7, makespan_s=55, condition="", way="")
    assert list(QUAY.cost_effects(trials, plans).percent) == pytest.approx([20, 38, 10, 10])
