"""`Study.rules` in today's projects and in those of release 1.2."""

import inspect
import json
import shutil
import sys
from operator import attrgetter
from types import ModuleType

import nbformat
import pandas as pd
import pytest
from helpers import ROOT

import qcigv_lib as qc
from qcigv_lib.notebook import make

# What the notebooks and tests of release 1.2 ask for: each function's parameters, and each constant's value.
RELEASED = json.loads((ROOT / "tests/released/rules.json").read_text("utf-8"))


def shape(value):
    if not callable(value):
        return repr(value)
    parameters = inspect.signature(value).parameters.values()
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters]))


def write_notebook(root, name, imports, rules):
    cells = [
        nbformat.v4.new_code_cell(f"{imports}\nraise RuntimeError('the experiment was run')"),
        nbformat.v4.new_code_cell(rules, metadata={"tags": ["rules"]}),
    ]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), root / "notebooks" / name)


@pytest.fixture
def project(tmp_path, monkeypatch):
    """Makes an empty project, enters it and opens a study there."""

    def enter(name, evidence=None):
        root = tmp_path / name
        shutil.copytree(ROOT / "data/paper", root / "data/paper")
        (root / "notebooks").mkdir()
        if evidence is not None:
            (root / "notebooks/evidence.py").write_text(evidence)
        monkeypatch.chdir(root)
        return qc.Study()

    return enter


@pytest.mark.parametrize("topic", RELEASED)
def test_the_names_that_release_1_2_asks_for_are_given_from_any_folder(topic, tmp_path, monkeypatch):
    study = qc.Study()
    monkeypatch.chdir(tmp_path)
    rules = study.rules(topic)
    assert {name: shape(attrgetter(name)(rules)) for name in RELEASED[topic]} == RELEASED[topic]


def test_by_list_keeps_the_meaning_that_it_had_in_each_notebook():
    runs = pd.DataFrame({"algorithm": "dmssa", "instance": [1, 2, 1, 2], "run": [1, 1, 2, 2], "kwh": [1, 3, 5, 9]})
    assert qc.Study().rules("anneal").by_list(runs, "kwh").to_dict() == {1: 2, 2: 7}
    assert qc.Study().rules("table8").by_list(runs, "dmssa", "kwh")[2].to_dict() == {1: 3, 2: 9}


@pytest.mark.parametrize("imports", ["from evidence import MARGIN", "import evidence"])
def test_each_project_gets_its_own_module_and_the_process_keeps_its_own(project, monkeypatch, imports):
    studies = [project("first", "MARGIN = 1"), project("second", "MARGIN = 2")]
    for study in studies:
        write_notebook(study.root, "43_section4_table8.ipynb", imports, "")
    own, search_path = ModuleType("evidence"), list(sys.path)
    monkeypatch.setitem(sys.modules, "evidence", own)
    assert [study.rules("table8").MARGIN for study in studies] == [1, 2]
    assert sys.modules["evidence"] is own
    assert sys.path == search_path


def test_a_rule_that_fails_leaves_no_module_behind(project):
    study = project("mine", "MARGIN = 0")
    write_notebook(study.root, "43_section4_table8.ipynb", "from evidence import MARGIN", "SHARE = 1 / MARGIN")
    with pytest.raises(ZeroDivisionError):
        study.rules("table8")
    assert "evidence" not in sys.modules


def test_make_hears_of_the_notebook_and_the_module(tmp_path, monkeypatch):
    listing = tmp_path / "listing"
    monkeypatch.setenv(make.LISTING_VARIABLE, str(listing))
    qc.Study().rules("savings")
    assert make.told(listing, "input") == ["notebooks/44_section4_savings.ipynb", "notebooks/evidence.py"]


def test_a_folder_of_release_1_2_needs_no_module(project):
    study = project("released")
    write_notebook(study.root, "43_section4_table8.ipynb", "", "SMALL = [1, 2]")
    write_notebook(
        study.root, "63_beyond_anneal.ipynb", "import qcigv_lib as qc", "table8 = qc.Study().rules('table8')"
    )
    assert study.rules("anneal").table8.SMALL == [1, 2]


def test_a_missing_module_is_named(project):
    study = project("mine")
    write_notebook(study.root, "43_section4_table8.ipynb", "from evidence import SMALL", "")
    with pytest.raises(qc.InputError, match=r"evidence\.py: cannot be read"):
        study.rules("table8")


def test_a_users_notebook_takes_over_no_link_of_the_claims(project):
    study = project("mine")
    shutil.copy(ROOT / "notebooks/59_audit_claims.ipynb", study.root / "notebooks")
    for name in ("60_my_anneal.ipynb", "70_my_anneal.ipynb"):
        write_notebook(study.root, name, "", "")
    assert study.rules("claims").NOTEBOOKS["anneal"] == "63_beyond_anneal.ipynb"


def test_the_claims_link_to_every_notebook_that_has_verdicts():
    notebooks = qc.Study().rules("claims").NOTEBOOKS
    assert set(notebooks) == {path.stem for path in ROOT.glob("data/results/*/verdicts/*.csv")}
    for topic, name in notebooks.items():
        assert name.endswith(f"_{topic}.ipynb")
        assert (ROOT / "notebooks" / name).is_file()
