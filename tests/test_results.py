"""The committed results, against fresh runs."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

import qcigv_lib as qc
from qcigv_lib.experiments.job import CODE, Job, execute
from qcigv_lib.files.scenario import BUILT_IN

RESULTS = ROOT / "data" / "results"


def stored(name, archive):
    return [json.loads(line) for line in (RESULTS / name / "runs" / f"{archive}.jsonl").read_text().splitlines()[1:]]


def assert_recomputes(name, row, changes=None, **settings):
    scenario = qc.load_scenario(name).changed(changes or {})
    containers = qc.read_loadlist(ROOT / f"data/loadlists/{name}/{row['containers']}.csv", scenario)
    job = Job(
        qc.Instance(scenario, containers, row["cranes"], row["vehicles"]), row["algorithm"], row["seed"], settings
    )
    fresh = execute(job, row["key"], CODE[job.family])
    assert fresh == {key: row[key] for key in fresh}


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_sample_of_the_committed_runs_recomputes_exactly(name):
    runs = stored(name, "table8")
    assert len(runs) == 960
    # The stride is prime to the table's shape, so it meets every instance and algorithm.
    for row in runs[::73]:
        assert_recomputes(name, row)
    assert_recomputes(name, stored(name, "anneal")[0], max_makespan=runs[0]["makespan_s"])


def test_an_altered_energy_coefficient_does_not_recompute():
    with pytest.raises(AssertionError):
        assert_recomputes("printed", stored("printed", "table8")[0], {"vehicle.waiting_kw": 9.01})


@pytest.mark.parametrize("name", BUILT_IN)
def test_table_8_is_the_mean_of_its_runs(name):
    table = pd.read_csv(RESULTS / name / "table8.csv")
    means = qc.summarise(pd.DataFrame(stored(name, "table8")))
    assert list(table) == list(pd.read_csv(ROOT / "data/paper/table8.csv"))
    assert np.allclose(table.iloc[:, 4:], means, rtol=0, atol=5.1e-4)


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_built_in_scenarios_are_table_7_with_the_fitted_values(name):
    fit = pd.read_csv(RESULTS / "common/calibration_fits.csv", index_col="scenario").loc[name]
    table7 = pd.read_csv(ROOT / "data/paper/table7.csv").set_index("library").value.to_dict()
    fitted = {"yard.distance_m": fit.distance_m} | (
        {"crane.heavy_load_s": fit.heavy_load_s} if name == "calibrated" else {}
    )
    assert qc.load_scenario(name).values() == qc.load_scenario("printed").values() | table7 | fitted
    assert qc.load_scenario(name).yard.blocks == qc.load_scenario("printed").yard.blocks


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_committed_load_lists_are_the_generators(name):
    scenario = qc.load_scenario(name)
    for count in (30, 100, 250):
        assert qc.read_loadlist(ROOT / f"data/loadlists/{name}/{count}.csv", scenario) == qc.generate_loadlist(
            scenario, count
        )


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_overview_maps_every_figure_and_table_to_a_file(name):
    overview = (ROOT / "notebooks/00_overview.ipynb").read_text("utf-8")
    figures, tables = (re.findall(rf"\| {kind} \d+ \|.*?`(\w+)`", overview) for kind in ("Figure", "Table"))
    files = [ROOT / "figures" / name / f"{stem}.{ending}" for stem in figures for ending in ("png", "pdf")]
    files += [RESULTS / name / f"{stem}.{ending}" for stem in tables for ending in ("csv", "md", "tex")]
    assert (len(figures), len(tables), [path for path in files if not path.is_file()]) == (11, 8, [])


def test_the_readmes_verdicts_are_the_audits():
    audit = pd.read_csv(RESULTS / "common/claims.csv", index_col="claim")
    rows = re.findall(
        r"^\| ([^|]+) \| [^|]+ \| \*\*(.+?)\*\*: (.+?) \| \*\*(.+?)\*\* \|$",
        (ROOT / "README.md").read_text("utf-8"),
        re.M,
    )
    assert len(rows) >= 6
    for claim, *cells in rows:
        assert cells == audit.loc[claim, ["verdict: calibrated", "ours: calibrated", "verdict: printed"]].tolist()
