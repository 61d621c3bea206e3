"""Stacks for a bay in any loading order, against a list of every way to stack it."""

from itertools import combinations, product

import numpy as np
import pytest
from helpers import SIX

import qcigv_lib as qc
from qcigv_lib.beyond import stacking
from qcigv_lib.beyond.ordered import stack_search
from qcigv_lib.paper.decoder.arrays import load_arrays


def one_bay(weights, stacks, tiers, sensitivity_t):
    vessel = {"bays": 1, "stacks": stacks, "tiers": tiers, "moment_sensitivity_t": sensitivity_t, "heavy_from_t": 15}
    scenario = SIX.scenario.changed({f"vessel.{key}": value for key, value in vessel.items()})
    return qc.Instance(scenario, [qc.Container(f"C{k}", weight, 0, 100) for k, weight in enumerate(weights)], 1, 1)


def in_list_order(size):
    return *np.ones((3, size), int), np.arange(size)


def least_sensitivity_t(weights, stacks, tiers):
    """The tightest limit that some way of stacking meets, or infinity if every way has heavy on light."""
    ways = np.array(list(product(range(stacks), repeat=len(weights))))
    sound = np.all([(ways == stack).sum(axis=1) <= tiers for stack in range(stacks)], axis=0)
    for earlier, later in combinations(range(len(weights)), 2):
        if weights[earlier] < 15 <= weights[later]:
            sound &= ways[:, earlier] != ways[:, later]
    moments = abs((ways[sound] - (stacks - 1) / 2) @ weights)
    return moments.min(initial=np.inf) * 2 / (stacks - 1)


def random_bays(count):
    rng = np.random.default_rng(1)
    for _ in range(count):
        stacks, tiers = rng.integers(2, 5).item(), rng.integers(1, 5).item()
        size = min(stacks * tiers, rng.integers(1, 8))
        yield rng.uniform(3, 30, size).round(1), stacks, tiers


def test_a_bay_whose_stacks_must_each_hold_both_classes_is_stacked():
    instance = one_bay([23.7, 11.2, 19.0, 11.8], stacks=2, tiers=2, sensitivity_t=10)
    first, second, third, fourth = qc.schedule_from_orders(instance, *in_list_order(4))
    assert first.stack == second.stack != third.stack == fourth.stack
    assert np.isfinite(qc.Problem(instance).account_of_orders(*in_list_order(4)).total_kwh)


@pytest.mark.parametrize("heavy_first", [False, True])
def test_a_small_bay_is_stacked_at_the_tightest_limit_that_can_be_met_and_at_none_below(heavy_first):
    for weights, stacks, tiers in random_bays(100):
        if heavy_first:
            weights = weights[np.argsort(weights < 15, kind="stable")]
        least = least_sensitivity_t(weights, stacks, tiers)
        orders = in_list_order(len(weights))
        if least == np.inf:
            with pytest.raises(qc.NoPlanError, match="heavy containers below light ones in bay 1"):
                qc.schedule_from_orders(one_bay(weights, stacks, tiers, 1000), *orders)
            continue
        tight = one_bay(weights, stacks, tiers, least)
        assert qc.check(tight, qc.schedule_from_orders(tight, *orders)) == []
        if least > 0.01:
            with pytest.raises(qc.NoPlanError, match=r"heeling moment of bay 1.*light ones$"):
                qc.schedule_from_orders(one_bay(weights, stacks, tiers, least - 0.01), *orders)


def test_the_exhaustive_search_alone_is_exact():
    for weights, stacks, tiers in random_bays(200):
        least_moment = least_sensitivity_t(weights, stacks, tiers) * (stacks - 1) / 2
        work = stack_search.new_stacking(load_arrays(one_bay(weights, stacks, tiers, 0)))
        work.weight[:] = weights
        work.heavy[:] = weights >= 15
        for margin in (1e-6, -1e-6):
            limit = min(1000, max(1e-9, least_moment + margin))
            outcome = stack_search._try_every_way(work, len(weights), tiers, limit)
            assert outcome == (stack_search.FOUND if least_moment <= limit else stack_search.IMPOSSIBLE)


def test_the_milp_alone_is_exact():
    for weights, stacks, tiers in random_bays(25):
        least = least_sensitivity_t(weights, stacks, tiers)
        for sensitivity_t in (min(least, 1000) + 0.01, np.clip(least - 0.01, 0, 1000)):
            load = load_arrays(one_bay(weights, stacks, tiers, sensitivity_t))
            chosen, proved_impossible = stacking._stack_by_milp(load, np.arange(len(weights)))
            assert proved_impossible == (chosen is None) == (sensitivity_t < least)


def test_a_bay_that_the_search_gives_up_on_is_still_stacked(monkeypatch):
    monkeypatch.setattr(stacking, "search_stacks", lambda *_: stack_search.GAVE_UP)
    instance = one_bay([23.7, 11.2, 19.0, 11.8], stacks=2, tiers=2, sensitivity_t=10)
    assert qc.check(instance, qc.schedule_from_orders(instance, *in_list_order(4))) == []


def test_a_bay_too_large_to_search_in_full_is_not_called_impossible(monkeypatch):
    monkeypatch.setattr(stacking, "STACKING_LIMIT_S", 0.0)
    # Even weights and one odd one, in stacks with odd multiples of half a pitch as their arms, can never be level.
    weights = [*range(38, 2, -2), 3]
    with pytest.raises(qc.NoPlanError, match="though some may exist"):
        qc.schedule_from_orders(one_bay(weights, 4, 5, 0), *in_list_order(len(weights)))
