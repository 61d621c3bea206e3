"""The rule of the notebook on the choices that decide the energy, shown to give every answer."""

from itertools import product

import pandas as pd
import pytest

import qcigv_lib as qc

CHOICES = qc.Study().rules("choices")


def pairs(leads, scatter):
    """The control saves 1% everywhere. `leads` has the free search's lead under each condition."""
    rows = []
    for (condition, lead), instance, run in product(enumerate(leads), (1, 2), range(1, 6)):
        noise = scatter * (-1) ** run * run
        rows.append((f"condition {condition}", instance, run, "decoder", 1.0))
        rows.append((f"condition {condition}", instance, run, "free", 1.0 + lead + noise))
    return pd.DataFrame(rows, columns=["condition", "instance", "run", "algorithm", "saving_percent"])


@pytest.mark.parametrize(
    ("leads", "scatter", "answer", "ahead"),
    [([2, 1], 0.01, "yes", 2), ([2, -0.5], 0.01, "no", 1), ([2, 0.1], 0.1, "undetermined", 1)],
)
def test_a_free_search_must_lead_the_control_under_every_condition(leads, scatter, answer, ahead):
    verdict = CHOICES.lead_verdict("Does it lead?", pairs(leads, scatter), "free")
    assert verdict.verdict == answer
    assert f"ahead under {ahead} of 2 conditions" in verdict.finding
    assert "under 'condition 1'" in verdict.finding
