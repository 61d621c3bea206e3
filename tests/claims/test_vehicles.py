"""The rules of the notebook on cranes and vehicles."""

import numpy as np
import pandas as pd
import pytest

import qcigv_lib as qc


@pytest.fixture(scope="module")
def rules():
    return qc.Study().rules("vehicles")


def runs_of(kwh_by_fleet):
    """One terminal and load. The keys are cranes and vehicles, and each value has an energy for each load list."""
    rows = []
    for (cranes, vehicles), energies in kwh_by_fleet.items():
        rows += [("T01", 30, cranes, vehicles, run, kwh) for run, kwh in enumerate(energies, 1)]
    return pd.DataFrame(rows, columns=["variant", "containers", "cranes", "vehicles", "run", "energy_kwh"])


def test_a_load_list_has_no_say_in_the_choice_of_its_own_fleet(rules):
    runs = runs_of({(2, 3): [100, 100, 100], (2, 4): [101, 101, 90]})
    assert rules.with_best_fleet(runs).energy_kwh.tolist() == [101, 101, 100]


def test_a_crane_is_not_credited_with_mending_a_bad_fleet(rules):
    runs = runs_of({(2, 3): [100, 100], (2, 4): [125, 125], (3, 4): [110, 110], (3, 5): [102, 102]})
    assert rules.saved_by_a_crane(runs[runs.vehicles == 4]).tolist() == pytest.approx([12, 12])
    assert rules.saved_by_a_crane(rules.with_best_fleet(runs)).tolist() == pytest.approx([-2, -2])


def test_a_crane_is_compared_only_within_one_load(rules):
    small = runs_of({(2, 4): [100], (3, 4): [99]})
    medium = runs_of({(3, 6): [400], (4, 6): [392]}).assign(containers=100)
    saved = rules.saved_by_a_crane(pd.concat([small, medium]))
    assert saved.to_dict() == pytest.approx({("T01", 30, 1, 3): 1, ("T01", 100, 1, 4): 2})


def test_a_round_trip_is_measured_in_lifts(rules):
    scenario = qc.load_scenario("printed")
    light_box = qc.Container("a", 10, scenario.vessel.bay_x_m(5), 700)
    # 700 m take 120 s empty and 150 s loaded, and the lift takes 111 s.
    assert rules.trip_in_lifts(qc.Instance(scenario, [light_box], 1, 1)) == pytest.approx(270 / 111)


def test_only_the_rule_with_hindsight_gets_the_better_of_two_fleets(rules):
    vehicles = np.arange(1, 13)
    sweep = pd.DataFrame({"energy_kwh": 100 + abs(vehicles - 10), "makespan_s": 1000 - 10 * vehicles}, vehicles)
    found = pd.DataFrame(rules.follow_rules(sweep, rules.fleets_by_rule(cranes=4, trip=2.2))).set_index("rule")
    assert found.vehicles.tolist() == [10, 9, 6, 7, 7, 8, 12]
    assert found.lost_percent.tolist() == pytest.approx([0, 1, 4, 3, 3, 2, 2])
    assert found.longer_percent[rules.HINDSIGHT] == pytest.approx(100 * 30 / 900)


# With 25 cranes, the spares are three times the normal quantile, which is 1 at 0.84 and -2 at 0.023.
@pytest.mark.parametrize(("crane_kw", "vehicle_kw", "vehicles"), [(20, 10, 50), (84, 8, 53), (23, 488, 44)])
def test_the_spares_follow_the_prices_of_waiting(rules, crane_kw, vehicle_kw, vehicles):
    assert rules.newsvendor_fleet(25, 2.0, crane_kw, vehicle_kw) == vehicles


def test_the_newsvendor_keeps_at_least_one_vehicle(rules):
    assert rules.newsvendor_fleet(2, 0.3, crane_kw=1, vehicle_kw=100) == 1


@pytest.mark.parametrize(("trivial", "expected"), [(2, "yes"), (0.5, "no"), (np.linspace(0, 2, 10), "undetermined")])
def test_a_rule_must_beat_the_trivial_one_too(rules, trivial, expected):
    lost = pd.DataFrame({"ours": 1.0, "theirs": 3.0, "trivial": trivial}, range(10))
    assert rules.rule_verdict(lost, "ours", ["theirs", "trivial"], "Better?", "table").verdict == expected
