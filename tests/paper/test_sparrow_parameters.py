"""The paper's ST, PD and SD as options of the four sparrow searches."""

import math
from functools import partial

import numpy as np
import pytest

import qcigv_lib as qc

every_sparrow = pytest.mark.parametrize("name", ["dmssa", "ssa", "mssa", "shssa"])
POPULATION = 20


def batches(name, iterations=6, **options):
    """Each matrix of positions that the search evaluates after its start."""
    seen = []

    def sphere(positions):
        seen.append(positions.copy())
        return ((positions - 1) ** 2).sum(axis=1)

    search = qc.Search(sphere, [-50] * 4, [50] * 4, seed=1, population=POPULATION, iterations=iterations)
    search.run(partial(qc.ALGORITHMS[name], **options))
    return seen[1:]


@every_sparrow
def test_the_defaults_are_the_papers_values(name):
    stated = batches(name, safety_threshold=0.6, finder_share=0.7, scout_share=0.2)
    assert np.array_equal(np.concatenate(batches(name)), np.concatenate(stated))


@every_sparrow
@pytest.mark.parametrize(
    ("finder_share", "scout_share", "sizes"),
    [(0.7, 0.2, [14, 6, 4]), (0.2, 0.5, [4, 16, 10]), (0.001, 0.001, [1, 19]), (1, 0, [20]), (1, 1, [20, 20])],
)
def test_the_shares_set_the_numbers_of_finders_followers_and_scouts(name, finder_share, scout_share, sizes):
    seen = batches(name, iterations=1, finder_share=finder_share, scout_share=scout_share)
    mutations = [1] if name in ("dmssa", "shssa") else []
    assert [len(batch) for batch in seen] == sizes + mutations


@every_sparrow
def test_the_safety_threshold_chooses_the_finders_branch(name):
    # The first branch draws the last finders onto the origin, and the second moves them by about 1.
    shrunk = batches(name, iterations=1, safety_threshold=1)[0]
    shifted = batches(name, iterations=1, safety_threshold=0)[0]
    assert (abs(shrunk).max(axis=1) < 0.01).any()
    assert not (abs(shifted).max(axis=1) < 0.01).any()


@every_sparrow
@pytest.mark.parametrize("options", [{"finder_share": 1, "scout_share": 0}, {"finder_share": 0.1, "scout_share": 1}])
def test_extreme_shares_spend_the_budget_and_give_a_plan(example, name, options):
    assert qc.solve(example, name, population=10, evaluations=200, **options).evaluations == 200


@every_sparrow
@pytest.mark.parametrize("option", ["safety_threshold", "finder_share", "scout_share"])
@pytest.mark.parametrize("value", [-0.1, 70, math.nan, "0.5", True, None])
def test_a_value_that_is_no_share_is_refused(name, option, value):
    with pytest.raises(qc.InputError, match=f"{option} must be .* got {value!r}"):
        batches(name, **{option: value})


def test_a_flock_without_finders_is_refused():
    with pytest.raises(qc.InputError, match="finder_share must be above zero"):
        batches("dmssa", finder_share=0)
