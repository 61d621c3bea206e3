"""Every entry of the published benchmark."""

import pandas as pd
import pytest
from helpers import ROOT

import qcigv_lib as qc
from qcigv_lib.cli import main

FOLDER = ROOT / "data" / "benchmark"
ENTRIES = pd.read_csv(FOLDER / "instances.csv")
SCENARIO = qc.load_scenario(FOLDER / "scenario.toml")


def instance_of(entry):
    return qc.Instance(SCENARIO, qc.read_loadlist(FOLDER / entry.loadlist, SCENARIO), entry.cranes, entry.vehicles)


def test_the_instances_are_the_twelve_calibrated_ones_with_their_published_limits():
    assert {each.instance: instance_of(each) for each in ENTRIES.itertuples()} == qc.Study("calibrated").instances()
    assert list(ENTRIES.max_makespan_s) == [2170, 2142, 1606, 1520, 4832, 4640, 3785, 3528, 7770, 7191, 6883, 6752]


@pytest.mark.parametrize("entry", list(ENTRIES.itertuples()), ids=lambda entry: entry.instance)
def test_the_best_plan_is_feasible_on_time_and_as_good_as_stated(entry):
    files = [FOLDER / entry.loadlist, FOLDER / entry.plan, "--scenario", FOLDER / "scenario.toml"]
    assert main([*map(str, ["check", *files, "--cranes", entry.cranes, "--vehicles", entry.vehicles])]) == 0
    instance = instance_of(entry)
    account = qc.energy(instance, qc.read_schedule(FOLDER / entry.plan, instance))
    assert account.makespan_s <= entry.max_makespan_s + 1e-4 and isinstance(entry.found_by, str)
    assert account.total_kwh == pytest.approx(entry.best_kwh, abs=5.1e-4)
    assert account.makespan_s == pytest.approx(entry.best_makespan_s, abs=0.051)
    assert entry.bound_kwh == pytest.approx(qc.lower_bound(instance, entry.max_makespan_s) - 5e-4, abs=6e-4)
    assert entry.bound_kwh <= account.total_kwh


def test_the_baseline_is_what_the_heuristic_gives():
    instances = {each.instance: instance_of(each) for each in ENTRIES.itertuples()}
    runs = qc.compare(instances, ["greedy"], runs=1, max_makespan=ENTRIES.set_index("instance").max_makespan_s)
    assert list(runs.energy_kwh) == pytest.approx(list(ENTRIES.greedy_kwh), abs=5.1e-4, nan_ok=True)
