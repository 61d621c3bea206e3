"""The check that a table passes before a summary, a test or a plot."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from helpers import generated

import qcigv_lib as qc


def table(runs=4, instances=("S1", "S2", "S3"), rivals=("ga",)):
    """Every run of `mine` is lower than every run of a rival."""
    rows = [
        (instance, name, run, 100.0 + 10 * place + run)
        for instance in instances
        for place, name in enumerate(("mine", *rivals))
        for run in range(1, runs + 1)
    ]
    return pd.DataFrame(rows, columns=["instance", "algorithm", "run", "energy_kwh"])


def own_runs(containers, algorithms, evaluations, **more):
    ships = {"a": generated(containers, 3, 5)}
    return qc.compare(ships, algorithms, runs=4, evaluations=evaluations, workers=1, **more)


@pytest.fixture(params=["rank_tests", "write_comparison", "summarise"])
def use(request, tmp_path):
    return {
        "rank_tests": lambda runs: qc.rank_tests(runs, runs.algorithm.iloc[0]),
        "write_comparison": lambda runs: qc.write_comparison(tmp_path / "t.md", runs, runs.algorithm.iloc[0]),
        "summarise": qc.summarise,
    }[request.param]


@pytest.mark.parametrize("make", [table, lambda: own_runs(12, ["pso", "gwo"], 200)])
def test_the_same_runs_twice_count_once(use, make):
    runs = make()
    with pytest.warns(qc.InputWarning, match=rf"rows {len(runs)}, .* repeat earlier runs"):
        twice = use(pd.concat([runs, runs]))
    pd.testing.assert_frame_equal(twice, use(runs))


def test_one_label_for_two_instances_or_two_budgets_is_named(use):
    with pytest.warns(qc.InputWarning, match="'a' stands for different instances in rows 0, 4"):
        use(pd.concat([own_runs(12, ["pso"], 100), own_runs(14, ["gwo"], 100)]))
    with pytest.warns(qc.InputWarning, match="'pso' stands for runs with different budgets or settings in rows 0, 8"):
        use(pd.concat([own_runs(12, ["pso", "gwo"], 100), own_runs(12, ["pso"], 900)]))


def test_two_ships_of_one_size_under_one_label_are_named_and_the_plots_check_too():
    other = qc.compare({"a": generated(12, 3, 5, "calibrated")}, ["gwo"], runs=4, evaluations=100)
    runs = pd.concat([own_runs(12, ["pso"], 100), other])
    for plot in (qc.plot_convergence, lambda runs: qc.plot_sweep(runs, "vehicles", "vehicles")):
        with pytest.warns(qc.InputWarning, match="different instances"):
            plt.close(plot(runs))


def test_a_load_list_for_each_run_is_quiet():
    with warnings.catch_warnings(action="error"):
        tests = qc.rank_tests(qc.Study("calibrated").runs("table8_lists"), "dmssa", paired=True)
    assert set(tests.instances) == {12}


def test_blank_labels_are_refused_and_labels_that_look_alike_are_named(use):
    runs = table()
    with pytest.raises(qc.InputError, match=r"'instance' is blank in rows 1, 2, 3, .* ffill"):
        use(runs.assign(instance=runs.instance.mask(runs.run > 1)))
    for first, second in (("S1", "s1"), (1, "1")):
        labels = pd.Series([first] * 4 + [second] * 4 + ["S2"] * 8, dtype=object)
        with pytest.warns(qc.InputWarning, match=f"labels {first!r} .* and {second!r} .* look alike"):
            use(runs.head(16).assign(instance=labels))


def test_a_blank_in_a_run_with_a_plan_is_no_failure():
    runs = table(rivals=("ga", "untimed")).assign(status="feasible", search_s=lambda runs: runs.energy_kwh)
    runs.loc[runs.algorithm == "untimed", "search_s"] = np.nan
    with pytest.warns(qc.InputWarning, match="of 'untimed', have a plan but no 'search_s'"):
        assert list(qc.rank_tests(runs, "mine", "search_s").index) == ["ga"]


def test_a_blank_that_may_be_a_failure_is_named():
    runs = table()
    with pytest.warns(qc.InputWarning, match="blank in rows 3, 7, .* dropna"):
        qc.rank_tests(runs.assign(energy_kwh=runs.energy_kwh.mask(runs.run == 4)), "mine")


def test_values_that_differ_in_the_last_bit_tie(tmp_path):
    runs = table(runs=10)
    runs["energy_kwh"] = np.where(runs.algorithm == "mine", np.nextafter(127.3, 200), 127.3)
    assert qc.rank_tests(runs, "mine").loc["ga", ["p", "a12", "instances_won"]].tolist() == [1, 0.5, 0]
    assert qc.write_comparison(tmp_path / "t.md", runs, "mine").ga["wins/ties/losses"] == "0/3/0"


def test_four_runs_against_four_get_the_same_exact_test_in_both(tmp_path):
    runs = table(instances=["S1"], rivals=("ga", "sa"))
    tests = qc.rank_tests(runs, "mine")
    assert list(tests.p) == pytest.approx([2 / 70] * 2) and set(tests.reference_is) == {"not separable"}
    assert "cannot find any difference" in qc.write_comparison(tmp_path / "t.md", runs, "mine").attrs["note"]
    assert qc.rank_tests(table(runs=3, instances=["S1", "S2"]), "mine").p["ga"] == pytest.approx(2 / 400)


@pytest.mark.parametrize(
    "theirs",
    [
        lambda runs: runs.rename(columns={"energy_kwh": "objective_value"}),
        lambda runs: runs.rename(columns=str.title),
        lambda runs: runs.astype({"energy_kwh": str}),
    ],
)
def test_somebody_elses_table_is_read(theirs):
    assert qc.rank_tests(theirs(table()), "mine").loc["ga", ["instances_won", "reference_is"]].tolist() == [3, "better"]
    assert qc.summarise(theirs(table())).loc["S1", "ga"] == 112.5


@pytest.mark.parametrize(
    ("theirs", "hint"),
    [
        (lambda runs: qc.summarise(runs).reset_index(), "melt"),
        (lambda runs: runs.rename(columns={"energy_kwh": "cost"}), "value='cost'"),
        (lambda runs: runs.assign(energy_kwh="12,5"), "rows 0, 1, .* decimal=','"),
    ],
)
def test_a_table_that_cannot_be_read_gets_a_way_forward(theirs, hint):
    for function in (qc.summarise, lambda runs: qc.rank_tests(runs, "mine")):
        with pytest.raises(qc.InputError, match=hint):
            function(theirs(table()))


def test_higher_may_be_better(tmp_path):
    runs = table(runs=6).rename(columns={"energy_kwh": "hypervolume"})
    tests = qc.rank_tests(runs, "ga", "hypervolume", higher_is_better=True)
    assert tests.loc["mine", ["instances_won", "a12", "reference_is"]].tolist() == [3, 1, "better"]
    cells = qc.write_comparison(tmp_path / "t.md", runs, "ga", "hypervolume", higher_is_better=True)
    assert cells.loc["S1"].tolist() == ["113.50 ± 1.87*", "103.50 ± 1.87 +"]
    assert "Higher is better" in cells.attrs["note"] and "corrected for ties" in cells.attrs["note"]


def test_the_note_says_when_the_entrants_were_not_treated_alike(tmp_path):
    def note(algorithms, **settings):
        runs = own_runs(12, algorithms, 300, **settings)
        return qc.write_comparison(tmp_path / "t.md", runs, "pso").attrs["note"]

    assert "The entrants" not in note(["pso", "anneal"], max_makespan=5000)
    assert "makespan limits: PSO none; anneal one that it chose itself" in note(["pso", "anneal"])
    assert "on average: PSO 300; more 900" in note({"pso": "pso", "more": ("pso", {"evaluations": 900})})
