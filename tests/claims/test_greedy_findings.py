"""The rule of the notebook on the constructive heuristic, shown to give every answer."""

import pandas as pd
import pytest

import qcigv_lib as qc


@pytest.mark.parametrize(
    ("kwh", "answer"), [([97, 97.1, 96.9], "yes"), ([103, 103.1, 102.9], "no"), ([97, 104, 98], "undetermined")]
)
def test_the_heuristic_must_lead_in_every_comparison(kwh, answer):
    rules = qc.Study().rules("greedy")
    rival = pd.DataFrame({"instance": 1, "run": [1, 2, 3], "energy_kwh": 100.0, "makespan_s": 100.0})
    kind = rules.against(rival, rival.assign(energy_kwh=[90, 90.1, 89.9]))
    stern = rules.against(rival, rival.assign(energy_kwh=kwh))
    verdict = rules.lead_verdict("?", {("a", "kind"): kind, ("a", "stern"): stern}, "greedy")
    assert verdict.verdict == answer and verdict.finding.endswith("for: a, stern")
    assert rules.summary(stern)["lost"] == sum(each > 100 for each in kwh)
