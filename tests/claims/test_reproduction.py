"""The one-word verdicts of the table that sets the paper's results beside ours."""

import pytest

import qcigv_lib as qc

YES, NO, OPEN = "holds", "contradicted", "undetermined"


@pytest.mark.parametrize(
    ("printed", "calibrated", "word"),
    [
        ((YES, YES), (YES, YES), "reproduced"),
        ((NO, NO), (YES, YES), "only under `calibrated`"),
        ((NO, NO), (NO, NO), "not reproduced"),
        ((NO, NO), (NO, OPEN), "not as written"),
        ((YES, NO), (YES, NO), "depends on the reading"),
        ((OPEN, OPEN), (NO, NO), "undetermined"),
    ],
)
def test_a_result_is_reproduced_only_under_both_scenarios_and_readings(printed, calibrated, word):
    readings = ["as written", "per coordinate"]
    verdicts = {"printed": printed, "calibrated": calibrated}
    by_reading = {name: dict(zip(readings, each, strict=True)) for name, each in verdicts.items()}
    assert qc.Study().rules("reproduction").in_a_word(by_reading) == word
