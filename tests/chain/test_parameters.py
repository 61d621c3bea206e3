"""A key of a scenario among a notebook's parameters."""

import subprocess
from pathlib import Path

import pytest

import qcigv_lib as qc
from qcigv_lib.chain.parameters import parse_parameters, require_parameters

DEFAULTS = {"scenario": "calibrated", "runs": 5}


def refusal(text, defaults=DEFAULTS):
    with pytest.raises(qc.InputError) as error:
        require_parameters(Path("notebooks/my copy.ipynb"), parse_parameters(text, defaults), defaults)
    return str(error.value)


@pytest.mark.parametrize(
    "text", ["vehicle.heavy_m_per_min: 150", "vehicle: {heavy_m_per_min: 150}", "runs: 2, heavy_m_per_min: 150"]
)
def test_the_refusal_names_the_file_to_copy_and_the_command(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words, copy, run = refusal(text).splitlines()
    assert words.startswith("vehicle.heavy_m_per_min is a key of a scenario")
    assert "heavy_m_per_min under [vehicle]" in words
    assert run.strip() == "make run NOTEBOOK='my copy' SCENARIO=mine.toml"
    subprocess.run(copy, shell=True, check=True)
    assert qc.load_scenario("mine.toml") == qc.load_scenario("calibrated")


def test_the_chosen_scenario_is_copied_and_never_over_a_users_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.toml").touch()
    assert "printed.toml mine2.toml" in refusal("scenario: printed, crane.bay_move_s: 20").replace("'", "")
    assert "cp 'my port.toml' mine2.toml" in refusal("scenario: my port.toml, crane.bay_move_s: 20")


def test_other_mistakes_get_their_own_advice():
    assert "did you mean 'crane.bay_move_s'" in refusal("crane.bay_mve_s: 20")
    assert "did you mean 'runs'" in refusal("rnus: 2")
    assert refusal("crane.bay_move_s: 20", {"runs": 5}).endswith("which takes no scenario")


def test_none_and_a_list_of_rows_mean_what_the_notebook_says():
    given = "scenario: None, sheet: 'None', reading: {rows: 4-8,12, 14-, spread: true}"
    assert parse_parameters(given, {"scenario": "printed"}) == {
        "scenario": None,
        "sheet": "None",
        "reading": {"rows": "4-8,12,14-", "spread": True},
    }


def test_any_other_comma_in_a_value_asks_for_quotes():
    with pytest.raises(qc.InputError, match="quotes around a value that holds a comma"):
        parse_parameters("reading: {sheet: Load,2}", {})
