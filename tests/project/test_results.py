"""The committed results, against fresh runs."""

import re
from contextlib import closing
from dataclasses import replace
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pypdfium2
import pytest
from helpers import ROOT

import qcigv_lib as qc
from qcigv_lib.chain.article import typeset
from qcigv_lib.experiments.running.compare import Where, run_jobs
from qcigv_lib.experiments.store import policy
from qcigv_lib.notebook.stores import Stores

RESULTS = ROOT / "data" / "results"
PAPER = ROOT / "data/paper/table8.csv"
BUILT_IN = ("calibrated", "printed")


def stale_solvers(name):
    stores = Stores(ROOT, ROOT, name)
    paths = [path for path in stores.folder.rglob("*.*") if "replaced" not in path.parts]
    assert paths
    found = set()
    for store in map(stores.at, paths):
        archive = store.read()
        found |= set(
            store.stale(archive, {each["job"][1] if "job" in each else "simulation" for each in archive.records})
        )
    return found


@pytest.mark.parametrize("name", [*BUILT_IN, "common"])
def test_no_committed_run_is_stale(name):
    assert stale_solvers(name) == set()


def test_a_changed_solver_would_be_noticed_in_the_committed_runs(monkeypatch):
    real = policy.probe
    monkeypatch.setattr(
        policy, "probe", lambda name, cache: {"small": "other"} if name == "milp" else real(name, cache)
    )
    assert stale_solvers("common") == {"milp"}


def test_the_stored_runs_stay_under_17_mb():
    paths = [path for name in (*BUILT_IN, "common") for path in (RESULTS / name / "runs").rglob("*.*")]
    assert 0 < sum(path.stat().st_size for path in paths if "replaced" not in path.parts) < 17e6


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_sample_of_the_committed_runs_recomputes(name):
    study = qc.Study(name)
    runs = study.runs("table8")
    # This stride meets every instance and algorithm.
    assert len(runs) == 1080 and runs[::79].algorithm.nunique() == 9 and runs[::79].instance.nunique() == 12
    sample = pd.concat([runs[::79], study.runs("anneal")[:1]])
    pairs = list(zip(run_jobs(list(sample.job), Where(workers=1)), sample.to_dict("records"), strict=True))
    assert sum(fresh["energy_kwh"] != stored["energy_kwh"] for fresh, stored in pairs) <= 1
    assert sum(fresh["plan"] == stored["plan"] for fresh, stored in pairs) >= len(pairs) - 2


def test_an_altered_energy_coefficient_does_not_recompute():
    runs = qc.Study("printed").runs("table8")[:1]
    instance = runs.job[0].instance
    altered = replace(instance, scenario=instance.scenario.changed({"vehicle.waiting_kw": 9.01}))
    with pytest.raises(qc.InputError, match="but its plan takes"):
        qc.rebuild(runs.iloc[0], altered)


@pytest.mark.parametrize("name", BUILT_IN)
def test_table_8_is_the_mean_of_its_runs(name):
    table = pd.read_csv(RESULTS / name / "table8.csv")
    assert list(table) == [*pd.read_csv(ROOT / "data/paper/table8.csv"), "DMSSA_coordinate"]
    assert np.allclose(table.iloc[:, 4:], qc.summarise(qc.Study(name).runs("table8")), rtol=0, atol=5.1e-4)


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


def test_every_result_in_the_readme_is_a_computed_one():
    readme = (ROOT / "README.md").read_text("utf-8")
    table = (RESULTS / "common/reproduction.md").read_text("utf-8")
    findings = [line for line in (RESULTS / "common/summary.md").read_text("utf-8").splitlines() if line in readme]
    assert table.count("](notebooks/") == 6 and table in readme and len(findings) >= 4
    for computed in (table, *findings):
        readme = readme.replace(computed, "")
    assert "%" not in readme


def test_every_30_container_cell_is_2_to_5_per_cent_low_as_the_notebook_says():
    ours, paper = (pd.read_csv(path).query("containers == 30") for path in (RESULTS / "calibrated/table8.csv", PAPER))
    low = 100 * (1 - ours.iloc[:, 4:12] / paper.iloc[:, 4:])
    said = f"at 30 containers it is {low.min(axis=None):.1f} to {low.max(axis=None):.1f}% lower"
    assert said in (ROOT / "notebooks/43_section4_table8.ipynb").read_text("utf-8")
    assert 2 < low.min(axis=None) < low.max(axis=None) < 5


@pytest.mark.parametrize(("folder", "kind", "count"), [(ROOT / "figures", "Figure", 11), (RESULTS, "Table", 8)])
def test_an_index_lists_the_papers_outputs_first_and_then_every_other(folder, kind, count):
    index = (folder / "README.md").read_text("utf-8")
    headings = re.findall(r"^### (\S+ \d+)?", index, re.MULTILINE)
    assert headings[:count] == [f"{kind} {number}" for number in range(1, count + 1)] and not any(headings[count:])
    assert index.count("\n![") == (count if kind == "Figure" else 0)
    listed = {folder / unquote(link) for link in re.findall(r"\]\((?!\.\.)(.+?)\)", index)}
    made = {path for name in (*BUILT_IN, "common") for path in (folder / name).rglob("*.*")}
    assert listed == {path for path in made if not {"replaced", ".ipynb_checkpoints"} & set(path.parts)}


def test_the_report_shows_no_markup_of_the_tables_that_it_reads():
    with closing(pypdfium2.PdfDocument(ROOT / "docs/report.pdf")) as pages:
        text = " ".join(page.get_textpage().get_text_bounded() for page in pages)
    assert "Does the paper reproduce?" in text
    assert re.findall(r"[`\\]|['\u2019][\d=+-]", text) == []


def test_the_report_is_what_the_results_give_and_has_at_most_six_pages():
    report = typeset(ROOT)
    assert report == (ROOT / "docs/report.pdf").read_bytes(), "run make report, and commit"
    assert 0 < len(re.findall(rb"/Type\s*/Page\b", report)) <= 6
