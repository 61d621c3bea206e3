"""The rules of the notebooks on Section 4's results and their audit, each shown to give every verdict."""

from functools import cache
from itertools import product
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import qcigv_lib as qc

STUDY = qc.Study()
PAPER, STATED = STUDY.paper("table8"), STUDY.paper("stated")
RIVALS = ["ssa", "mssa", "shssa", "pso", "woa", "gwo", "soa"]
HOLDS, CONTRADICTED, UNDETERMINED = "holds", "contradicted", "undetermined"
# Ten lists, whose scatter has a mean of zero.
SCATTER = np.linspace(-1, 1, 10)
rules = cache(STUDY.rules)


def made_up(above=None, scatter=None, start=1.0, late=None):
    """DMSSA at the printed levels and the rivals 0.5% above it, each starting `start` per cent above DMSSA's end.

    `above` and `scatter` are in per cent, by algorithm, instance or (algorithm, instance). `late` is the last step.
    """
    above, scatter, late, rows = above or {}, scatter or {}, late or {}, []
    job = SimpleNamespace(settings={"iterations": 200})
    for row, name, run in product(PAPER.itertuples(), ["dmssa", *RIVALS], range(10)):
        keys = name, row.instance, (name, row.instance)
        noise = SCATTER[run] * sum(scatter.get(key, 0) for key in keys)
        kwh = row.DMSSA * (1 + (0.5 * (name != "dmssa") + sum(above.get(key, 0) for key in keys) + noise) / 100)
        before_last = kwh * (1 + (late[name] + noise) / 100) if name in late else kwh
        history = [[0, 100, row.DMSSA * (1 + start / 100)], [100, 9000, before_last], [101, 9100, kwh]]
        rows.append((row.instance, name, run + 1, kwh, history, job))
    return pd.DataFrame(rows, columns=["instance", "algorithm", "run", "energy_kwh", "history", "job"])


def one(verdicts, words):
    (found,) = [each.verdict for each in verdicts if words in each.claim]
    return found


def test_the_margin_is_the_printed_lead_over_soa():
    rows = PAPER[PAPER.instance >= 5]
    assert rules("table8").margin_percent(PAPER) == pytest.approx(100 * (rows.SOA / rows.DMSSA - 1).mean())


@pytest.mark.parametrize(
    ("words", "above", "scatter", "expected"),
    [
        ("best on the medium", {}, {}, HOLDS),
        ("best on the medium", {"pso": -0.6}, {}, CONTRADICTED),
        ("best on the medium", {"pso": -0.5}, {"pso": 0.01}, CONTRADICTED),
        ("best on the medium", {"pso": -0.5}, {"pso": 1}, UNDETERMINED),
        ("PSO and MSSA", {"pso": -1, "mssa": -1}, {}, HOLDS),
        ("PSO and MSSA", {"pso": -1}, {}, CONTRADICTED),
        ("PSO and MSSA", {"pso": -1, "mssa": -0.5}, {"mssa": 1}, UNDETERMINED),
        ("third crane saves energy", {3: -2}, {}, HOLDS),
        ("third crane saves energy", {3: 1}, {}, CONTRADICTED),
        ("fourth crane saves energy", {}, {7: 9}, UNDETERMINED),
        ("fourth crane saves about", {}, {7: 0.1}, HOLDS),
        # The paper's saving lies outside the interval of our mean, but one list could give it.
        ("fourth crane saves about", {7: -0.1}, {7: 0.1}, HOLDS),
        ("third crane saves about", {3: -2}, {3: 0.1}, CONTRADICTED),
        ("third crane saves about", {}, {3: 1}, UNDETERMINED),
        ("Seven vehicles", {}, {}, HOLDS),
        ("Seven vehicles", {11: -0.5}, {}, CONTRADICTED),
        ("Seven vehicles", {}, {11: 1}, UNDETERMINED),
        ("Seven vehicles", {11: -0.5}, {11: 0.5}, UNDETERMINED),
        ("Three cranes and five", {}, {}, HOLDS),
        ("Three cranes and five", {1: -2}, {}, CONTRADICTED),
        ("Four cranes and six", {}, {}, HOLDS),
        ("Four cranes and six", {5: -1}, {}, CONTRADICTED),
    ],
)
def test_table8(words, above, scatter, expected):
    assert one(rules("table8").verdicts(made_up(above, scatter), PAPER, STATED), words) == expected


def test_the_verdicts_follow_the_chosen_rivals():
    runs, judge = made_up({"pso": -0.6}), rules("table8").judge
    assert one(judge(runs, runs, RIVALS, PAPER, STATED), "best on the medium") == CONTRADICTED
    without_pso = judge(runs, runs, ["ssa", "gwo"], PAPER, STATED)
    assert one(without_pso, "best on the medium") == HOLDS
    assert not any("PSO and MSSA" in each.claim for each in without_pso)


def test_the_prediction_for_one_run_is_the_textbook_interval():
    predicted = rules("table8").prediction(pd.Series([1.0, 2.0, 3.0]))
    reach = 4.302653 * np.sqrt(1 + 1 / 3)
    assert predicted == pytest.approx((2, 2 - reach, 2 + reach))


@pytest.mark.parametrize("list_scatter", [0, 0.5, 1, 3])
def test_the_prediction_covers_a_mean_of_ten_runs_on_a_new_list(list_scatter):
    rng, prediction, covered = np.random.default_rng(1), rules("table8").prediction, []
    for _ in range(400):
        values = pd.Series(rng.normal(0, list_scatter, 10) + rng.normal(0, 1, 10))
        predicted = prediction(values, repeats=pd.Series(rng.normal(0, 1, 10)))
        cell = rng.normal(0, list_scatter) + rng.normal(0, 1, 10).mean()
        covered.append(predicted.low <= cell <= predicted.high)
    assert np.mean(covered) > 0.93


def test_scatter_that_ten_runs_average_away_excuses_no_amount():
    runs, judge = made_up({7: -0.14}, {7: 0.1}), rules("table8").judge
    assert one(judge(runs, runs.head(0), RIVALS, PAPER, STATED), "fourth crane saves about") == HOLDS
    assert one(judge(runs, runs, RIVALS, PAPER, STATED), "fourth crane saves about") == CONTRADICTED


def test_only_a_contradiction_is_held_to_the_wider_interval():
    all_positive, barely = rules("table8").all_positive, pd.Series(SCATTER + 0.55)
    assert all_positive(dict.fromkeys(range(7), barely), 0) == HOLDS
    assert all_positive({0: -barely}, 0) == CONTRADICTED
    assert all_positive(dict.fromkeys(range(7), -barely), 0) == UNDETERMINED


def test_the_printed_table_can_pass_and_fail_the_same_rule():
    judge = rules("table8").printed_verdicts
    assert one(judge(PAPER, 0.07), "best on the medium") == HOLDS
    assert one(judge(PAPER.assign(GWO=PAPER.DMSSA - 1), 0.07), "best on the medium") == CONTRADICTED
    assert one(judge(PAPER.assign(PSO=PAPER.DMSSA * 0.99, MSSA=PAPER.DMSSA * 0.99), 0.07), "PSO and MSSA") == HOLDS


@pytest.mark.parametrize("topic", ["table8", "savings", "convergence"])
def test_rivals_may_have_run_only_some_instances(topic):
    runs = made_up(late={"dmssa": 0.1}).replace({"algorithm": {"dmssa": "dmssa coordinate"}})
    small = (runs.instance <= 4) & runs.algorithm.isin(["pso", "mssa"])
    some = runs[(runs.algorithm == "dmssa coordinate") | small | runs.instance.isin([6, 10])]
    whole, partial = (rules(topic).verdicts(each, PAPER, STATED) for each in (runs, some))
    assert [each.verdict for each in partial] == [each.verdict for each in whole]
    assert {each.mutation for each in partial} == {"per coordinate"}


def test_a_rival_that_never_ran_is_not_beaten():
    runs = made_up().query("algorithm != 'gwo'")
    assert one(rules("table8").verdicts(runs, PAPER, STATED), "best on the medium") == UNDETERMINED


@pytest.mark.parametrize(
    ("words", "changes", "expected"),
    [
        ("about 1%", {}, HOLDS),
        ("about 1%", {"start": 2.5}, CONTRADICTED),
        ("about 1%", {"start": 0.5}, CONTRADICTED),
        ("about 1%", {"scatter": {"dmssa": 1}}, UNDETERMINED),
        ("about 1%", {"start": 1.8, "scatter": {"dmssa": 0.5}}, UNDETERMINED),
        ("every rival", {}, HOLDS),
        ("every rival", {"above": {"woa": -0.6}}, CONTRADICTED),
        ("every rival", {"scatter": {"woa": 3}}, UNDETERMINED),
    ],
)
def test_savings(words, changes, expected):
    assert one(rules("savings").verdicts(made_up(**changes), PAPER, STATED), words) == expected


def test_a_bad_start_earns_no_saving():
    runs = made_up({"pso": -0.6})
    for history in runs.history[runs.algorithm == "dmssa"]:
        history[0][2] *= 2
    assert one(rules("savings").verdicts(runs, PAPER, STATED), "every rival") == CONTRADICTED


@pytest.mark.parametrize(
    ("late", "scatter", "expected"),
    [
        ({"dmssa": 0.1}, 0, [HOLDS]),
        ({"dmssa": 0.001}, 0, [CONTRADICTED]),
        ({"dmssa": 0.012}, 0.02, [UNDETERMINED]),
    ],
)
def test_late_dip(late, scatter, expected):
    found = rules("convergence").verdicts(made_up(scatter={"dmssa": scatter}, late=late), PAPER, STATED)
    assert [each.verdict for each in found] == expected


@pytest.mark.parametrize(
    ("words", "column", "instance", "good", "bad"),
    [
        ("cranes wait longer", "crane_waiting_s", 9, 500, 100),
        ("vehicles wait longer", "vehicle_waiting_s", 12, 500, 100),
        ("less than they work", "crane_waiting_percent", 10, 50, 150),
        ("less than they work", "vehicle_waiting_percent", 11, 50, 150),
        ("under 7000", "makespan_s", 12, 6800, 7200),
    ],
)
def test_timelines(words, column, instance, good, bad):
    plans = pd.DataFrame(product(["dmssa"], range(9, 13), range(10)), columns=["algorithm", "instance", "run"])
    seconds = ["makespan_s", "crane_waiting_s", "vehicle_waiting_s"]
    plans[seconds], plans[["crane_waiting_percent", "vehicle_waiting_percent"]] = 200.0, 10.0
    for values, expected in ((good, HOLDS), (bad, CONTRADICTED), (good + 5000 * SCATTER, UNDETERMINED)):
        plans.loc[plans.instance == instance, column] = values
        assert one(rules("timelines").judge(plans, STATED), words) == expected


def test_only_gaps_within_a_bay_count_as_a_shortage_of_vehicles(monkeypatch):
    scenario = qc.load_scenario("printed")
    boxes = qc.generate_loadlist(scenario, 5, 1)
    rows = [(1, 1, 100, 200), (1, 1, 210, 300), (6, 2, 100, 200), (6, 2, 250, 350), (7, 2, 900, 1000)]
    schedule = [
        qc.Task(box.id, bay, 1, 1, crane, crane, *times) for box, (bay, crane, *times) in zip(boxes, rows, strict=True)
    ]
    monkeypatch.setattr(qc, "rebuild", lambda run: schedule)
    run = SimpleNamespace(job=qc.Job(qc.Instance(scenario, boxes, 2, 2), "dmssa", 1), makespan_s=1000)
    times = rules("timelines").measure(run)
    assert (times["last_crane_starved_s"], times["last_crane_late_s"]) == (50 - 10, 350 - 300)
    assert times["last_crane_extra_containers"] == 3 - 2


def fleets(best_extra, scatter=0.0, **by_cranes):
    """Energy rises by 1% for each vehicle away from `best_extra` more than the cranes, or from `cranes_3` and so on."""
    rows = []
    for cranes, vehicles, run in product(range(1, 6), range(1, 11), range(10)):
        extra = by_cranes.get(f"cranes_{cranes}", best_extra)
        noise = scatter * SCATTER[run] * (-1) ** vehicles
        rows.append((30, cranes, vehicles, run, 100 + abs(vehicles - cranes - extra) + noise))
    return pd.DataFrame(rows, columns=["containers", "cranes", "vehicles", "run", "energy_kwh"])


@pytest.mark.parametrize(
    ("best_extra", "scatter", "expected"),
    [
        (2, 0, HOLDS),
        (3, 0, HOLDS),
        (2.5, 0.2, HOLDS),
        (1, 0, CONTRADICTED),
        (4, 0, CONTRADICTED),
        (1.5, 0.2, UNDETERMINED),
    ],
)
def test_the_fleet_rule_is_judged_for_enough_cranes(best_extra, scatter, expected):
    runs = fleets(best_extra, scatter, cranes_1=0, cranes_2=0)
    assert rules("fleet").rule_verdict(runs, range(2, 4), 0.07).verdict == expected


def test_one_lost_case_is_a_cost_of_the_fleet_rule_and_not_its_failure():
    found = rules("fleet").rule_verdict(fleets(2, cranes_3=1), range(2, 4), 0.07)
    assert found.verdict == HOLDS
    assert "0.33% on average over 3 cases, and 1.00% at most" in found.finding


@pytest.mark.parametrize(("best_extra", "tied"), [(2, [7]), (2.45, [7, 8])])
def test_a_tie_between_fleets_is_reported_as_one(best_extra, tied):
    fleet = rules("fleet")
    assert fleet.tied_for_best(fleet.cases(fleets(best_extra, 0.2))[30, 5]) == tied


def test_a_printed_case_counts_against_the_fleet_rule_only_if_both_its_fleets_were_run():
    judge = rules("fleet").printed_verdict
    found = judge(PAPER, range(2, 4), 0.07)
    assert (found.verdict, found.finding) == (HOLDS, "3 of 4 cases can decide, and it wins 3")
    with_five_vehicles = pd.concat([PAPER, PAPER[PAPER.instance == 6].assign(instance=13, vehicles=5)])
    assert judge(with_five_vehicles, range(2, 4), 0.07).verdict == CONTRADICTED
