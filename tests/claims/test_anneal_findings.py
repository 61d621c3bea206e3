"""The rules of the notebooks on `anneal`, its trade-off and its replay, each shown to give every answer."""

from itertools import product
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import qcigv_lib as qc

STUDY = qc.Study()
ANNEAL, TRADE_OFF, REPLAY = map(STUDY.rules, ("anneal", "trade_off", "replay"))
NAMES = ANNEAL.DEFAULT, ANNEAL.FRESH, ANNEAL.EQUAL, ANNEAL.STANDBY
# Five lists. The interval of a value with this scatter reaches 0.098 to each side.
SCATTER = np.linspace(-0.1, 0.1, 5)


def pairs(saving=5.0, standby=4.0, best=99.0):
    table = pd.DataFrame(product(range(1, 4), range(1, 6)), columns=["instance", "run"])
    scatter = SCATTER[table.run - 1]
    return table.assign(
        energy_kwh=100 - saving - scatter,
        best_dmssa_kwh=best,
        saving_percent=saving + scatter,
        standby_saving_percent=standby + scatter,
        evaluations=1000.0,
        dmssa_evaluations=4.0 * table.instance,
    )


def answers(changed):
    return ANNEAL.verdicts({name: pairs() for name in NAMES} | changed)


def without_a_plan(table):
    table.loc[table.index[-1], table.columns.difference(["instance", "run", "noise"])] = np.nan
    return table


@pytest.mark.parametrize(("value", "word"), [(0.2, "yes"), (0.05, "undetermined"), (-0.2, "no")])
@pytest.mark.parametrize(
    ("question", "name", "column"),
    [
        (0, ANNEAL.FRESH, "saving"),
        (0, ANNEAL.EQUAL, "saving"),
        (1, ANNEAL.FRESH, "standby"),
        (1, ANNEAL.EQUAL, "standby"),
    ],
)
def test_a_saving_is_needed_both_with_full_effort_and_at_equal_evaluations(question, name, column, value, word):
    words = [each.verdict for each in answers({name: pairs(**{column: value}, best=101)})]
    assert words.pop(question) == word
    assert set(words) == {"yes"}


def test_a_run_without_a_plan_makes_every_answer_no():
    found = answers({name: without_a_plan(pairs()) for name in NAMES})
    assert [each.verdict for each in found] == ["no"] * 4


def test_a_saving_comes_with_its_evaluations_and_with_the_saving_at_equal_ones():
    assert answers({ANNEAL.EQUAL: pairs(-1.0)})[0].finding == (
        "it takes 5.0 (4.9 to 5.1)% less with 125 times the evaluations, "
        "and 1.0 (0.9 to 1.1)% more at equal evaluations"
    )


@pytest.mark.parametrize(("saving", "word"), [(0.5, "yes"), (0.05, "undetermined"), (-0.5, "no")])
def test_one_instance_decides_whether_all_save(saving, word):
    table = pairs(10.0)
    table.loc[table.instance == 2, "saving_percent"] = saving + SCATTER
    verdict = ANNEAL.every_instance_verdict(table)
    assert verdict.verdict == word
    assert verdict.finding.endswith("on instance 2")


def test_one_run_above_the_best_of_dmssa_is_enough_for_no():
    beaten = pairs(best=[94.0] + [99.0] * 14)
    assert ANNEAL.best_run_verdict(pairs(), pairs()).verdict == "yes"
    assert ANNEAL.best_run_verdict(beaten, pairs()).verdict == "no"
    assert ANNEAL.best_run_verdict(pairs(), beaten).verdict == "no"


def against_a_rival(**savings):
    """The rival has 200 on every count, and the single plan saves 5% unless `savings` says otherwise."""
    index = pd.MultiIndex.from_product([range(1, 4), range(1, 6)], names=["instance", "run"])
    theirs = pd.DataFrame(200.0, index, list(ANNEAL.COUNTS))
    percent = pd.DataFrame({"energy": 5.0, "standby": 5.0, "makespan": 5.0} | savings, index)
    ours = theirs - 2 * percent.add(np.tile(SCATTER, 3), axis=0)
    return ANNEAL.single_savings(theirs, ours)


@pytest.mark.parametrize("count", ANNEAL.COUNTS)
@pytest.mark.parametrize(("saving", "word", "lost"), [(0.2, "yes", 0), (0.05, "undetermined", 3), (-0.2, "no", 15)])
def test_the_single_plan_must_win_on_each_count(count, saving, word, lost):
    verdict = ANNEAL.single_plan_verdict(against_a_rival(**{count: saving}), "ours", "theirs")
    assert verdict.verdict == word
    assert verdict.finding.endswith(f"worse on some count in {lost} of 15 runs")


def test_the_single_plans_finding_gives_each_count_its_own_saving():
    finding = ANNEAL.single_plan_verdict(against_a_rival(energy=3.0, makespan=-1.0), "ours", "theirs").finding
    assert finding.startswith(
        "it takes 3.0 (2.9 to 3.1)% less energy, or 5.0 (4.9 to 5.1)% less with standby, "
        "and ends 1.0 (0.9 to 1.1)% later"
    )


def test_losses_are_counted_by_instance_and_by_run_and_include_a_missing_plan():
    table = against_a_rival(energy=[-1.0] + [5.0] * 14, makespan=[5.0] * 5 + [-1.0] * 5 + [5.0] * 5)
    assert ANNEAL.losses(table, ["energy"]) == (0, 1)
    assert ANNEAL.losses(table, list(ANNEAL.COUNTS)) == (1, 6)
    assert ANNEAL.losses(without_a_plan(table), list(ANNEAL.COUNTS)) == (2, 7)
    assert ANNEAL.single_plan_verdict(without_a_plan(against_a_rival()), "ours", "theirs").verdict == "no"


def test_the_stronger_reading_is_chosen_by_its_mean_on_each_instance():
    runs = pd.DataFrame({"instance": [1] * 4 + [2] * 4, "algorithm": list("aabb") * 2})
    chosen = ANNEAL.stronger(runs.assign(energy_kwh=[1, 9, 4, 4, 2, 2, 1, 5]))
    assert list(chosen.algorithm) == list("bbaa")


def plan(states, idle):
    table = pd.DataFrame([states], columns=ANNEAL.STATES)
    return table.assign(energy_kwh=sum(states), uncharged_idle_kwh=idle, standby_kwh=sum(states) + idle)


def test_the_sources_add_up_to_the_saving_and_may_be_negative():
    saved = ANNEAL.savings(plan([140, 6, 10, 20, 10, 14], 50), plan([140, 2, 4, 19, 9, 6], 70)).iloc[0]
    assert list(saved[ANNEAL.SOURCES]) == pytest.approx([10, 2, 1, -3])
    assert list(saved[:3]) == pytest.approx([10, 0, 4])


def test_standby_adds_a_single_vehicles_wait_for_the_last_lift_and_the_cranes_for_the_first():
    scenario = qc.load_scenario("printed")
    box = qc.Container("a", 10, 10, 500)
    instance = qc.Instance(scenario, [box], 1, 1)
    result = qc.solve(instance, "dmssa", population=10, iterations=1)
    (task,) = result.schedule
    run = {"seed": 1, "status": "feasible", "energy_kwh": result.energy_kwh, "makespan_s": result.makespan_s}
    run |= {"job": SimpleNamespace(instance=instance), "plan": {"bay": str(task.bay)}}
    table = ANNEAL.plans(pd.DataFrame([run, {"status": "no plan"}]))
    idle = scenario.crane.waiting_kw * task.handover_s + scenario.vehicle.waiting_kw * instance.handling_s(box)
    assert table.standby_kwh[0] == pytest.approx(result.energy_kwh + idle / 3600)
    assert table.loc[1].isna().all()


def unlimited(saving, added_idle):
    before = pairs().assign(energy_kwh=100.0, makespan_s=1000.0, uncharged_idle_kwh=5.0)
    after = before.assign(energy_kwh=pairs(saving).energy_kwh, makespan_s=2000.0, uncharged_idle_kwh=5 + added_idle)
    return before[["instance", "run"]].join(TRADE_OFF.without_limit(before, after))


@pytest.mark.parametrize(
    ("saving", "added_idle", "word"),
    [(1, 0.7, "yes"), (1, 1.3, "no"), (1, 1, "undetermined"), (0.05, -1, "undetermined"), (-1, -5, "no")],
)
def test_a_saving_without_a_limit_must_exist_and_survive_standby(saving, added_idle, word):
    assert TRADE_OFF.unlimited_verdict(unlimited(saving, added_idle)).verdict == word


def test_worse_unlimited_runs_are_counted_and_keep_their_sign():
    free = unlimited(-1, 2)
    assert free.saving_if_charged_kwh.sum() == pytest.approx(-45)
    finding = TRADE_OFF.unlimited_verdict(free).finding
    assert "1.00 (0.90 to 1.10)% more energy" in finding and "worse on 15 of 15 instances" in finding
    assert TRADE_OFF.unlimited_verdict(without_a_plan(unlimited(1, 0))).verdict == "no"


def replayed(planned, noisy, standby):
    return pd.concat([pairs(planned).assign(noise=0.0), pairs(noisy, standby).assign(noise=0.1)], ignore_index=True)


@pytest.mark.parametrize(
    ("planned", "noisy", "standby", "words"),
    [
        (5, 0.5, -0.5, ["yes", "no"]),
        (5, -0.5, 0.5, ["no", "yes"]),
        (5, 0.05, 0.05, ["undetermined", "undetermined"]),
    ],
)
def test_the_advantage_under_noise(planned, noisy, standby, words):
    assert [each.verdict for each in REPLAY.verdicts(replayed(planned, noisy, standby))] == words


def test_a_missing_plan_counts_against_anneal_under_noise():
    assert [each.verdict for each in REPLAY.verdicts(without_a_plan(replayed(5, 5, 5)))] == ["no", "no"]
