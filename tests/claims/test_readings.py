"""The rules of the notebooks on readings and on claims, and the scenario `closest`."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import qcigv_lib as qc

TARGET = pd.Series([100.0, 100.0, 400.0, 400.0], [1, 2, 3, 4])
SIZES = pd.Series([30, 30, 100, 100], TARGET.index)
LETTERS = {"h": "holds", "c": "contradicted", "u": "undetermined"}


@pytest.fixture(scope="module")
def rules():
    return qc.Study().rules("readings")


@pytest.fixture(scope="module")
def claims():
    return qc.Study().rules("claims")


def two_choices(value):
    """Four terminals on two load lists. `value` is a function of the two choices and the list, each -1 or 1."""
    rows = pd.DataFrame(product([-1, 1], repeat=3), columns=["zone", "yard", "run"])
    return rows.assign(value=value(rows.zone, rows.yard, rows.run))


@pytest.mark.parametrize(
    ("value", "shares"),
    [
        (lambda zone, yard, run: 5 + zone, [100, 0, 0, 0]),
        (lambda zone, yard, run: zone + 2 * yard, [20, 80, 0, 0]),
        (lambda zone, yard, run: zone * yard, [0, 0, 100, 0]),
        (lambda zone, yard, run: yard + 3 * run, [0, 10, 0, 90]),
        (lambda zone, yard, run: zone + yard + zone * yard + zone * run, [25, 25, 25, 25]),
    ],
)
def test_variance_is_credited_to_its_source(rules, value, shares):
    found = rules.variance_shares(two_choices(value), ["zone", "yard"])
    assert found[["zone", "yard", "combinations", "list_and_search"]].tolist() == pytest.approx(shares)


def test_a_prediction_interval_holds_one_more_list_19_times_in_20(rules):
    samples = np.random.default_rng(1).normal(3, 2, (4000, 11))
    inside = []
    for *lists, one_more in samples:
        interval = rules.prediction(pd.Series(lists))
        inside.append(interval.low <= one_more <= interval.high)
    assert np.mean(inside) == pytest.approx(0.95, abs=0.01)


def test_an_amount_outside_the_interval_of_the_mean_can_still_come_from_one_list(rules):
    lists = pd.Series([1.0, 3.0] * 5)
    assert qc.Effect.of(lists).within(4, 4) == "contradicted"
    assert rules.prediction(lists).within(4, 4) == "undetermined"
    assert rules.prediction(lists).within(5, 5) == "contradicted"


@pytest.mark.parametrize(
    ("letters", "count", "detail"),
    [
        ("hhuu", "4 of 4", ""),
        ("cccc", "0 of 4", ""),
        ("cchu", "2 of 4", "by dispatch: in turn 0 of 2, soonest 2 of 2"),
        ("ucuc", "2 of 4", "by yard: rows 2 of 2, strip 0 of 2"),
    ],
)
def test_terminals_are_counted_by_the_choice_that_separates_them(rules, letters, count, detail):
    rows = pd.DataFrame(product(["in_turn", "soonest"], ["rows", "strip"]), columns=["dispatch", "yard"])
    rows["verdict"] = [LETTERS[letter] for letter in letters]
    assert rules.across(rows, ["dispatch", "yard"]) == (f"one load list could give it in {count} terminals", detail)


def test_the_straight_line_weighs_errors_in_per_cent(rules):
    sizes = pd.Series([30, 30, 100, 100, 250])
    line = rules.straight_line(pd.Series([100.0, 200.0, 400.0, 400.0]), sizes)
    # 120 has the least sum of squared relative errors against 100 and 200.
    assert [line(30), line(100)] == pytest.approx([120, 400])


def test_a_line_does_not_see_the_size_that_it_predicts(rules):
    sizes = pd.Series([10, 20, 30])
    assert rules.line_without_each_size(pd.Series([10.0, 20.0, 60.0]), sizes).tolist() == pytest.approx([-20, 35, 30])


def test_the_misfit_is_the_root_mean_square_or_the_mean_of_the_errors(rules):
    kwh = pd.DataFrame([[101, 93, 404, 428]], columns=TARGET.index)
    assert rules.misfit(kwh, TARGET)[0] == pytest.approx(5)
    assert rules.misfit(kwh, TARGET, power=1)[0] == pytest.approx(4)


def test_the_rough_sum_takes_the_longer_lift_and_charges_the_vehicles_for_a_cranes_wait(rules):
    table7 = pd.Series({"t1": 50, "t2": 100, "E1": 72, "E3": 54, "E4": 9})
    rows = pd.DataFrame({"containers": [10], "cranes": 2, "vehicles": 4, "DMSSA": 31.0})
    # The lift takes 2 kWh and two vehicles 0.5 kWh. The remaining 0.6 kWh are 30 s at 54 + 2 * 9 kW.
    found = rules.rough_sum(table7, rows).iloc[0]
    assert [found.together_kwh, found.wait_needed_s] == pytest.approx([2.5, 30])


def test_a_reading_fits_only_within_both_limits(rules):
    errors = pd.DataFrame({"mean_error_percent": [2.0, 2.1, 1.0, np.nan], "worst_error_percent": [4.0, 3.0, 4.1, 1.0]})
    assert rules.within(errors, rules.FITS_PERCENT).tolist() == [True, False, False, False]


def test_errors_do_not_cancel_and_steps_stay_within_a_size(rules):
    scores = rules.level_scores(
        pd.Series([101.0, 99.0] + [102.0] * 10, range(1, 13)),
        pd.Series(100.0, range(1, 13)),
        pd.Series([30] * 2 + [100] * 10, range(1, 13)),
    )
    assert scores["mean_error_percent"] == pytest.approx(22 / 12)
    assert scores["worst_error_percent"] == pytest.approx(2)
    assert scores["step_error_percent"] == pytest.approx((4 / 10) ** 0.5)
    assert scores["third_crane_kwh"] == -3


def test_a_size_that_is_left_out_does_not_steer_its_fit(rules):
    kwh = pd.DataFrame([[100, 100, 440, 440], [101, 101, 404, 404], [120, 120, 400, 400]], columns=TARGET.index)
    assert rules.best_point(kwh, TARGET) == 1
    assert list(rules.left_out_errors(kwh, TARGET, SIZES).values()) == pytest.approx([20, 10])


@pytest.mark.parametrize(
    ("offsets", "scatter", "verdict"),
    [
        ([0.5, -0.5] * 6, 0.1, "yes"),
        ([1.5, -1.5] * 6, 0.1, "no"),
        ([15] + [0] * 11, 0.1, "no"),
        ([0.9] * 12, 1, "undetermined"),
    ],
)
def test_a_terminal_beats_the_line_only_with_its_whole_interval(rules, offsets, scatter, verdict):
    errors = pd.DataFrame(np.add.outer(np.resize([scatter, -scatter], 10), offsets))
    reading = pd.Series({"variant": "T01", "line_error_percent": 1.0})
    assert rules.closeness_verdict("Close?", reading, errors).verdict == verdict


def test_gathering_keeps_each_scenario_and_mutation_apart(claims):
    def table(*rows):
        return pd.DataFrame([qc.Verdict(claim, rule, "x", word, "t", mutation=m) for claim, m, rule, word in rows])

    first = table(("A", "as written", "R.", "holds"), ("B", "", "R.", "yes"), ("A", "per coordinate", "R.", "no"))
    found = claims.gather({("n", "one"): first, ("n", "two"): table(("A", "as written", "S.", "contradicted"))})
    assert found[["claim", "mutation", "verdict: one", "verdict: two", "rule"]].to_numpy().tolist() == [
        ["A", "as written", "holds", "contradicted", "R. Under two: S."],
        ["A", "per coordinate", "no", "", "R."],
        ["B", "", "yes", "", "R."],
    ]


def test_a_users_text_cannot_break_the_table_of_claims(claims):
    assert claims.escaped("a|b\n[c](d) <i> $e$") == r"a\|b \[c\](d) &lt;i> \$e\$"


def test_closest_keeps_its_released_values():
    changes = {"crane.heavy_load_s": 160.0, "yard.distance_m": 195.0, "vehicle.dispatch": "least_waiting"}
    changes |= {"accounting.whole_zone": True, "accounting.first_empty_leg": True}
    assert qc.load_scenario("closest") == qc.load_scenario("printed").changed(changes)


def test_closest_misses_the_papers_makespan_as_its_file_says():
    study = qc.Study()
    limit_s = study.paper("stated").set_index("name").value.instance_12_makespan_s
    assert study.table("readings_fits").set_index("model").makespan_s["closest"] > limit_s


def test_the_readings_hold_every_terminal_once_under_the_released_columns():
    readings = qc.Study().table("readings")
    assert " ".join(readings) == (
        "variant mutation fit dispatch whole_zone first_empty_leg first_wait yard memory followers beta heavy_load_s "
        "distance_m depth_m heavy_from_t bay_move_s free_values at_a_limit mean_error_percent worst_error_percent "
        "step_error_percent third_crane_kwh fourth_crane_kwh last_two_vehicles_kwh left_out_30_error_percent "
        "left_out_100_error_percent left_out_250_error_percent spread_percent gain_percent makespan_s fits"
    )
    assert (
        readings.value_counts(["dispatch", "whole_zone", "first_empty_leg", "first_wait", "yard"]).tolist() == [1] * 64
    )


def test_closest_marks_every_value_and_calls_none_printed_that_it_changed():
    inputs, printed = qc.Study("closest").inputs(), qc.Study("printed").inputs()
    assert set(inputs.mark) == {"printed", "fitted", "assumed"}
    changed = (printed.mark == "printed") & (inputs.value != printed.value)
    assert set(inputs.mark[changed]) <= {"fitted"}
