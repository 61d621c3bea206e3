"""Each rule can give each of its verdicts."""

import pandas as pd
import pytest
from helpers import ROOT

from qcigv_lib.experiments import claims, questions
from qcigv_lib.experiments.claims import FAILS, HOLDS, PARTLY

TABLE8 = pd.read_csv(ROOT / "data/paper/table8.csv")


def column(name, values):
    return pd.DataFrame({"instance": range(1, 13), name: (values * 12)[:12]})


def rivals(*words):
    return pd.DataFrame(
        {"rival": ["ssa", "pso"], "reference_is": words, "a12": 0.5, "p_holm": 0.1, "rival_above_percent": 0.0}
    )


@pytest.mark.parametrize(("errors", "verdict"), [([1, -1], HOLDS), ([0, 0, 0, -4], PARTLY), ([4], FAILS)])
def test_levels(errors, verdict):
    assert claims.levels(column("DMSSA", errors))[1] == verdict


@pytest.mark.parametrize(("gains", "verdict"), [([1.0], HOLDS), ([1.0, 2.0], PARTLY), ([0.5], FAILS)])
def test_gain(gains, verdict):
    assert claims.gain(0.83, 1.28, column("gain_percent", gains))[1] == verdict


def test_the_papers_own_table_gives_its_stated_savings_and_fleet():
    assert claims.crane_saving(2, 3, 1.068, TABLE8) == ("saves 1.068 kWh", HOLDS)
    assert claims.crane_saving(6, 7, 1.068, TABLE8) == ("saves 5.388 kWh", PARTLY)
    assert claims.crane_saving(3, 2, 1.068, TABLE8) == ("costs 1.068 kWh", FAILS)
    assert [claims.vehicles_for_five(count, TABLE8)[1] for count in (7, 8, 10)] == [HOLDS, PARTLY, FAILS]


def test_the_papers_text_against_its_table():
    assert claims.own_table_winner(TABLE8) == ("lowest in 8 of 8 rows", HOLDS)
    assert claims.own_table_small(TABLE8) == ("PSO is lower in 1 of 4 rows, MSSA is lower in 3 of 4 rows", PARTLY)
    fleets = TABLE8.assign(energy_kwh=TABLE8.DMSSA)
    assert claims.fleet_rule(2, 3, fleets) == ("in 3 of 5 cases; the best is 1 to 2 more", PARTLY)
    assert [claims.fleet_rule(*extra, fleets)[1] for extra in ((1, 2), (3, 4))] == [HOLDS, FAILS]


@pytest.mark.parametrize(("second", "verdict"), [("better", HOLDS), ("not separable", PARTLY), ("worse", FAILS)])
def test_best_of_all(second, verdict):
    assert claims.beats_all(rivals("better", second))[1] == verdict
    assert claims.beats("pso", rivals("better", second))[1] == (HOLDS if verdict == HOLDS else FAILS)


@pytest.mark.parametrize(("limit", "verdict"), [(7200, HOLDS), (7000, PARTLY), (6800, FAILS)])
def test_makespan(limit, verdict):
    assert claims.makespan_under(limit, column("makespan_s", [6900]).assign(longest_makespan_s=7100))[1] == verdict


@pytest.mark.parametrize(("wins", "p", "verdict"), [(70, 0.01, HOLDS), (30, 0.01, FAILS), (55, 0.3, FAILS)])
def test_evenness(wins, p, verdict):
    assert claims.cat_map_evenness(pd.DataFrame([{"seeds": 100, "cat_map_wins": wins, "p": p}]))[1] == verdict


@pytest.mark.parametrize(("saving", "lacking", "answer"), [(3.1, 0, "yes"), (2.9, 0, "no"), (5, 1, "no")])
def test_a_run_without_a_plan_counts_against_anneal(saving, lacking, answer):
    row = {
        "experiment": "x",
        "saving_percent": saving,
        "saving_of_excess_percent": 50,
        "runs": 9,
        "runs_without_plan": lacking,
    }
    assert questions.anneal_saving("x", pd.DataFrame([row]))[1] == answer
