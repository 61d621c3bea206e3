import json
import os
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import SIX, generated
from scipy import stats

import qcigv_lib as qc
from qcigv_lib.experiments import job, runner, statistics, store, tables

INSTANCES = {"six": SIX, "thirty": generated(30, 2, 3)}


def run(algorithms=("dmssa", "pso"), instances=INSTANCES, **options):
    return qc.compare(instances, algorithms, **{"runs": 2, "evaluations": 300, "workers": 1, **options})


def results(runs):
    return runs.drop(columns="job").sort_values(["instance", "algorithm", "run"]).to_dict("records")


def in_a_cell(source):
    namespace = {"__name__": "__main__"}
    exec(source, namespace)
    return namespace["mine"]


@pytest.fixture
def executed(monkeypatch):
    jobs = []
    monkeypatch.setattr(runner, "execute", lambda *call: jobs.append(call[0]) or job.execute(*call))
    return jobs


def test_results_do_not_depend_on_workers_or_order():
    mine = in_a_cell("def mine(search):\n    search.evaluate(search.uniform())")
    backwards = run(["pso", mine], dict(reversed(INSTANCES.items())), workers=2)
    assert results(run([mine, "pso"])) == results(backwards)
    assert pd.concat([backwards, run([mine, "pso"], seed=1)]).seed.is_unique


def test_an_interrupted_experiment_resumes(tmp_path, monkeypatch, executed):
    def interrupted(*call):
        if len(executed) == 3:
            raise KeyboardInterrupt
        return counting(*call)

    counting = runner.execute
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(runner, "execute", interrupted)
        run(cache=tmp_path)
    with next(tmp_path.iterdir()).open("a") as journal:
        journal.write('\n{"key":"torn')
    resumed = run(cache=tmp_path)
    run(cache=tmp_path)
    assert len(executed) == 8
    assert results(resumed) == results(run())


def test_changed_inputs_or_library_code_are_run_again(tmp_path, monkeypatch, executed):
    heavier = [replace(SIX.containers[0], weight_t=22.1), *SIX.containers[1:]]
    for instance in (
        SIX,
        replace(SIX, scenario=SIX.scenario.changed({"vehicle.empty_kw": 15})),
        replace(SIX, containers=heavier),
        SIX,
    ):
        run(["pso"], {1: instance}, runs=1, cache=tmp_path)
    run(["pso"], {1: SIX}, runs=1, cache=tmp_path, evaluations=301)
    monkeypatch.setitem(job.CODE, "swarm", "other")
    run(["pso"], {1: SIX}, runs=1, cache=tmp_path)
    assert len(executed) == 5


def test_a_users_function_is_run_again_when_it_or_its_helpers_change(tmp_path, executed):
    source = "SIZE = 5\ndef draw(s):\n    return s.uniform(SIZE + 0)\ndef mine(s):\n    s.evaluate(draw(s))"
    sources = [source, "\n\n" + source, source.replace("= 5", "= 6"), source.replace("+ 0", "+ 2")]
    counts = [run([in_a_cell(each)], {1: SIX}, runs=1, cache=tmp_path).evaluations[0] for each in sources]
    assert (counts, len(executed)) == ([5, 5, 6, 7], 3)


def test_a_worker_with_other_code_is_refused():
    with pytest.raises(qc.InputError, match="other qcigv code"):
        job.execute(job.Job(SIX, "pso", 1), "key", "other")


def test_each_run_rebuilds_to_the_schedule_that_solve_gives():
    for row in run(["dmssa", "anneal"]).itertuples():
        assert qc.rebuild(row) == qc.solve(row.job.instance, row.algorithm, seed=row.seed, evaluations=300).schedule


def test_a_tampered_run_does_not_rebuild():
    with pytest.raises(qc.InputError, match=r"says 1\.0 kWh"):
        qc.rebuild(run().assign(energy_kwh=1.0).iloc[0])


def test_archives_are_reused_and_a_damaged_or_newer_one_is_named(tmp_path, executed):
    path, jobs = tmp_path / "runs.jsonl", runner.grid(INSTANCES, ["pso"], 1, iterations=1)
    first, again = (runner.run_jobs(jobs, workers=1, archive=path) for _ in range(2))
    assert len(executed) == 2 and results(first) == results(again)
    path.write_text(path.read_text()[:-20])
    with pytest.raises(qc.InputError, match=r"runs\.jsonl, line 3"):
        store.read_archive(path)
    path.write_text(json.dumps({"format": 2, "code": {}}))
    with pytest.raises(qc.InputError, match="format 2"):
        store.read_archive(path)


def test_a_dask_cluster_gives_the_same_runs_even_if_a_worker_dies(tmp_path):
    from distributed import LocalCluster

    marker, parent = tmp_path / "died", os.getpid()

    def mine(search):
        if os.getpid() != parent and not marker.exists():
            marker.touch()
            os._exit(1)
        search.evaluate(search.uniform())

    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        spread = run(["dmssa", mine], scheduler=cluster.scheduler_address)
    assert marker.exists()
    assert results(spread) == results(run(["dmssa", mine]))


def test_one_stratum_is_the_rank_sum_test():
    a, b = np.array([1, 2, 2, 5, 7.0]), np.array([2, 6, 8, 9.0])
    expected = stats.mannwhitneyu(a, b, use_continuity=False, method="asymptotic")
    assert statistics.van_elteren([(a, b)]) == pytest.approx(expected.pvalue)
    assert statistics.a12(a, b) == pytest.approx(1 - expected.statistic / 20)


def test_holms_correction():
    assert statistics.holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])


def test_rank_tests_tell_better_from_worse_and_from_equal():
    offsets = {"ours": 0, "slow": 9, "twin": 0, "fast": -9}
    rows = [(i, name, 100 * i + k + offset) for i in (1, 2) for name, offset in offsets.items() for k in range(5)]
    table = qc.rank_tests(pd.DataFrame(rows, columns=["instance", "algorithm", "energy_kwh"]), "ours")
    assert table.reference_is.to_dict() == {"slow": "better", "twin": "not separable", "fast": "worse"}
    assert table.a12.tolist() == [1, 0.5, 0]


def test_the_top_three_are_marked_and_text_is_escaped():
    table = pd.DataFrame([[3.0, 1.0, 4.0, 2.0]], pd.Index(["=a|<b>_%"], name="id"), list("wxyz"))
    assert r"| =a\|&lt;b>\_% | <ins>3</ins> | **1** | 4 | *2* |" in tables.to_markdown(table, "g", top_three=True)
    latex = " ".join(tables.to_latex(table, "g", top_three=True).split())
    assert r"=a$|$$<$b$>$\_\% & \underline{3} & \textbf{1} & 4 & \textit{2}" in latex
    assert tables.to_csv(-table) == "id,w,x,y,z\n'=a|<b>_%,-3,-1,-4,-2\n"
