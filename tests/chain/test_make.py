"""make and its steps. Most tests use one tiny notebook, since the real ones have tests of their own."""

import io
import json
import math
import os
import shutil
import subprocess
import sys
import time
import venv
from contextlib import closing

import nbformat
import numpy as np
import pytest
from helpers import EXAMPLE, ROOT, make
from matplotlib.image import imsave
from nbformat.sign import NotebookNotary

import qcigv_lib as qc
from qcigv_lib.chain import supported
from qcigv_lib.chain.manifest import write_manifest
from qcigv_lib.chain.parameters import parse_parameters
from qcigv_lib.chain.verify import compare_folders
from qcigv_lib.notebook.project import lay_out

TINY = """
import pathlib, sys
from qcigv_lib.notebook.make import tell
name = f"{'build/quick/' * (budget == 'quick')}data/results/{pathlib.Path(scenario).stem}/tiny.csv"
pathlib.Path("..", name).parent.mkdir(parents=True, exist_ok=True)
pathlib.Path("..", name).write_text(f"size\\n{size!r}\\n")
tell("output", name)
"""


def write_notebook(project, name, code, parameters='scenario = "calibrated"\nbudget = "paper"\nsize = 590.25'):
    cells = [nbformat.v4.new_code_cell(parameters, metadata={"tags": ["parameters"]}), nbformat.v4.new_code_cell(code)]
    kernel = {"name": "python3", "language": "python", "display_name": "Python 3"}
    nbformat.write(
        nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel, "authors": ["me"]}),
        project / "notebooks" / name,
    )


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / "b{2024} ü"
    lay_out(folder, template=ROOT)
    write_notebook(folder, "33_section3_distributions.ipynb", TINY)
    return folder


def test_make_reruns_only_what_is_stale_and_verify_names_a_tampered_result(project):
    table, copy = (project / f"data/results/{name}/tiny.csv" for name in ("calibrated", "printed"))
    assert make(project, "distributions").stdout.count("33_section3") == 2
    assert table.read_text() == copy.read_text() == "size\n590.25\n"
    assert "33_section3" not in make(project, "distributions").stdout
    copy.unlink()
    assert make(project, "distributions").returncode == 0 and copy.is_file()
    table.write_text("size\n590.26\n")
    done = make(project, "verify", "ONLY=distributions")
    named = [line for line in done.stdout.splitlines() if "recomputed '" in line]
    assert done.returncode != 0 and len(named) == 1 and "tiny.csv, line 2: here '590.26" in named[0]


def test_a_released_name_runs_with_other_values_and_none_of_the_users_settings(project, tmp_path, monkeypatch):
    spec = tmp_path / "jupyter/kernels/python3/kernel.json"
    spec.parent.mkdir(parents=True)
    spec.write_text(json.dumps({"argv": ["false", "{connection_file}"], "display_name": "x", "language": "python"}))
    (tmp_path / "matplotlibrc").write_text("lines.linewidth: 9")
    (temporary := tmp_path / ("临时" * 14)).mkdir()
    for name, path in {"JUPYTER_PATH": spec.parents[2], "MATPLOTLIBRC": tmp_path, "TMPDIR": temporary}.items():
        monkeypatch.setenv(name, str(path))
    code = f"{TINY}\nimport matplotlib\nassert matplotlib.rcParams['lines.linewidth'] == 1.5"
    write_notebook(project, name := "33_section3_distributions.ipynb", code)
    before = (project / "notebooks" / name).read_bytes()
    done = make(project, "run", "NOTEBOOK=05_distributions", "PARAMETERS=size: 1e4", "BUDGET=quick")
    assert done.returncode == 0, done.stderr
    assert (project / "build/quick/data/results/calibrated/tiny.csv").read_text() == "size\n10000\n"
    assert (project / "build/notebooks/own/run/05_distributions.ipynb").is_file()
    assert (project / "notebooks" / name).read_bytes() == before


@pytest.mark.parametrize(
    ("code", "parameters", "message"),
    [
        ("import os; os._exit(1)", "", "its kernel ended"),
        ("1 / 0", "", "ZeroDivisionError: division by zero (the traceback is in build/notebooks"),
        ("", "sice: 7", "did you mean 'size'"),
    ],
)
def test_a_failure_is_one_line(project, code, parameters, message):
    write_notebook(project, "mine.ipynb", code)
    done = make(project, "run", "NOTEBOOK=mine", f"PARAMETERS={parameters}")
    assert done.returncode != 0 and message in done.stderr and len(done.stderr.splitlines()) == 2, done.stderr


def test_a_mistyped_variable_is_an_error(project):
    assert "unknown variable SENARIO" in make(project, "SENARIO=printed").stderr


def test_a_users_scenario_gets_its_own_folder_and_a_bad_one_a_message(project):
    mine, text = project / "my ship.toml", (EXAMPLE / "scenario.toml").read_text()
    mine.write_text(text)
    done = make(project, "tables", "SCENARIO=my ship.toml")
    assert done.returncode != 0 and "cannot fit" in done.stderr and "Traceback" not in done.stderr
    mine.write_text(text.replace("tiers = 2", "tiers = 40"))
    assert make(project, "tables", "SCENARIO=my ship.toml").returncode == 0
    assert "C,5,tiers,vessel.tiers,40" in (project / "data/results/my_ship/table7.csv").read_text()


def test_a_scenario_may_not_replace_the_projects_results(project, monkeypatch):
    monkeypatch.chdir(project)
    shutil.copy(EXAMPLE / "scenario.toml", "printed.toml")
    with pytest.raises(qc.InputError, match="rename the file"):
        qc.Study("printed.toml")


def test_a_folder_of_the_first_release_is_told_how_to_renew(tmp_path):
    shutil.copytree(ROOT / "tests/released/folder", tmp_path, dirs_exist_ok=True)
    (tmp_path / "installed.mk").write_text(f"INSTALLED_PYTHON := {sys.executable}\n")
    done = make(tmp_path, "tables")
    assert done.returncode != 0 and done.stderr.count("qcigv init NEW_FOLDER") == 1 and "Traceback" not in done.stderr
    by_hand = subprocess.run([sys.executable, "-c", "import qcigv_lib.chain.display"], capture_output=True, text=True)
    assert "InputError: this folder's notebooks are from qcigv 1.0" in by_hand.stderr


def test_parameters_keep_the_types_that_their_writer_means():
    given = "a: 1e4, b: 2.5e-3, c: inf, d: 2024-01-05, e: [1e3, '1e3'], f: {spread: true}, g: info, h: 1e"
    assert repr(list(parse_parameters(given, {}).values())) == repr(
        [10000, 0.0025, math.inf, "2024-01-05", [1000, "1e3"], {"spread": True}, "info", "1e"]
    )


@pytest.mark.parametrize(
    ("python", "system", "processor", "advice"),
    [
        ((3, 10), "Linux", "x86_64", "PYTHON=python3.12"),
        ((3, 15), "Linux", "x86_64", "3.11 to 3.14"),
        ((3, 12), "Darwin", "x86_64", "conda"),
        ((3, 12), "Windows", "AMD64", "WSL"),
    ],
)
def test_an_unsupported_machine_gets_advice(python, system, processor, advice):
    assert advice in supported.advice(python, system, processor)
    assert supported.advice((3, 14), "Darwin", "arm64") == ""


def test_missing_and_left_over_files_are_differences(tmp_path):
    for name in ("here/figures/printed/old.png", "here/figures/mine/own.png", "fresh/figures/printed/new.png"):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).touch()
    found = [line.split(":")[0] for line in compare_folders(tmp_path / "here", tmp_path / "fresh", True).differences]
    assert found == ["figures/printed/old.png", "figures/printed/new.png"]


def compared(folder, name, here, again):
    for side, content in (("here", here), ("fresh", again)):
        (folder / side / name).parent.mkdir(parents=True)
        (folder / side / name).write_bytes(content)
    return [len(each) for each in compare_folders(folder / "here", folder / "fresh", whole=True)]


IDENTICAL, ROUNDED, DIFFERENT = [1, 0, 0], [0, 1, 0], [0, 0, 1]


@pytest.mark.parametrize(
    ("again", "outcome"),
    [
        (b"holds,848781926,1.23,1075.953,0", IDENTICAL),
        (b"holds,848781926,1.23,1075.954,1e-16", ROUNDED),
        (b"holds,848781926,1.24,1075.953,0", DIFFERENT),
        (b"holds,848781927,1.23,1075.953,0", DIFFERENT),
        (b"holds,848781926,1.23,1075.96,0", DIFFERENT),
        (b"contradicted,848781926,1.23,1075.953,0", DIFFERENT),
    ],
)
def test_only_the_last_of_seven_digits_counts_as_rounding(tmp_path, again, outcome):
    assert compared(tmp_path, "data/results/a.csv", b"holds,848781926,1.23,1075.953,0", again) == outcome


@pytest.mark.parametrize(("shade", "outcome"), [(100, IDENTICAL), (101, ROUNDED), (160, DIFFERENT)])
def test_pictures_are_compared(tmp_path, shade, outcome):
    def picture(corner):
        imsave(file := io.BytesIO(), np.array([[[corner] * 3, [0] * 3]], np.uint8))
        return file.getvalue()

    assert compared(tmp_path, "figures/a.png", picture(100), picture(shade)) == outcome


def test_a_leading_zero_is_never_octal_and_text_stays_text():
    defaults = {"seed": 1, "numbers": [1], "mutation": "vector", "scenario": "printed", "reading": {}}
    given = "seed: 010, numbers: [07, 010], mutation: off, scenario: null, reading: {sheet: 0310, rows: 1:30}"
    assert list(parse_parameters(given, defaults).values()) == [
        10,
        [7, 10],
        "off",
        None,
        {"sheet": "0310", "rows": "1:30"},
    ]


@pytest.mark.parametrize("name", ["mine (1) a&b", "-港口,50% it's $HOME; `touch b` $(shell touch b) #1"])
def test_names_and_parameters_stay_text(project, name):
    (project / f"{name}.toml").write_text((ROOT / "qcigv_lib/paper/scenarios/printed.toml").read_text("utf-8"), "utf-8")
    done = make(project, "distributions", f"SCENARIO={name}.toml")
    assert done.returncode == 0 and len(list(project.glob("data/results/*/tiny.csv"))) == 1, done.stderr
    write_notebook(project, f"{name}.ipynb", "open('said', 'w').write(word)", parameters="word = ''")
    done = make(project, "run", f"NOTEBOOK={name}", f'PARAMETERS=word: "{name}"')
    assert done.returncode == 0 and (project / "notebooks/said").read_text() == name, done.stderr
    assert not (project / "b").exists()


EDITS_ITSELF = "import pathlib\npath = pathlib.Path(NAME)\npath.write_text(path.read_text().replace('590.25', '7', 1))"


@pytest.mark.parametrize(
    ("name", "target"),
    [("mine", ["run", "NOTEBOOK=mine"]), ("33_section3_distributions", ["distributions", "SCENARIO=calibrated"])],
)
def test_an_edit_saved_while_a_notebook_runs_is_kept(project, name, target):
    write_notebook(project, f"{name}.ipynb", EDITS_ITSELF.replace("NAME", f"'{name}.ipynb'"))
    edited = (project / f"notebooks/{name}.ipynb").read_text().replace("590.25", "7", 1)
    assert "was edited while it ran" in make(project, *target).stdout
    assert (project / f"notebooks/{name}.ipynb").read_text() == edited
    assert not (project / "build/stamps/paper/calibrated/distributions").exists()


@pytest.mark.parametrize("makefile", ["Makefile", *(f"tests/released/1.{n}/Makefile" for n in (2, 3, 4))])
def test_make_writes_only_to_the_chains_own_notebooks_and_files(project, makefile):
    shutil.copy(ROOT / makefile, project)
    saving = "import pathlib\npathlib.Path(out).parent.mkdir(parents=True, exist_ok=True)\npathlib.Path(out).touch()"
    for name in ("60_my_your_experiment", "72_template_your_experiment"):
        write_notebook(project, f"{name}.ipynb", saving, 'budget = "paper"\nout = "../results/your_experiment.jsonl"')
    before = (project / "notebooks/60_my_your_experiment.ipynb").read_bytes()
    # Under this scenario the template does not wait for Table 8.
    assert "72_template_your_experiment (common)" in make(project, "your_experiment", "SCENARIO=printed").stdout
    assert [path.parts[-3] for path in project.rglob("results/your_experiment.jsonl")] == ["build"]
    stored = nbformat.read(project / "notebooks/72_template_your_experiment.ipynb", 4)
    assert stored.metadata.authors == ["me"] and stored.cells[1].execution_count == 2
    assert make(project, "run", "NOTEBOOK=60_my_your_experiment").returncode == 0
    assert (project / "results/your_experiment.jsonl").exists()
    assert (project / "notebooks/60_my_your_experiment.ipynb").read_bytes() == before


def test_a_users_notebook_is_not_taken_for_the_chains_on_the_same_topic(project, monkeypatch):
    monkeypatch.chdir(project)
    for name in ("60_my_cat_map", "20_my_cat_map", "80_my_own"):
        write_notebook(project, f"{name}.ipynb", "from math import tau")
    assert hasattr(qc.Study().rules("cat_map"), "more_uniform") and qc.Study().rules("own").tau > 6


def test_the_same_results_from_another_machine_leave_the_manifest_alone(project, monkeypatch):
    monkeypatch.chdir(project)
    shutil.copy(ROOT / "tests/released/1.2/manifest.json", path := project / "data/results/manifest.json")
    released = json.loads(path.read_text())
    write_manifest("paper", None)
    before = path.read_text()
    monkeypatch.setattr("platform.machine", lambda: "another")
    write_manifest("paper", None)
    assert path.read_text() == before and json.loads(before).keys() == released.keys()


# In place of Python, so that the whole Makefile runs in a moment. It logs when each notebook starts and ends.
STAND_IN = """#!/bin/sh
keep() { mkdir -p "$(dirname "$1")"; test -e "$1" || touch "$1"; }
case $3 in
    library) keep "$4";;
    adopt) keep "$6";;
    papermill) echo "+ $QCIGV_STAMP" >> log; sleep 0.02; keep "$QCIGV_STAMP"; touch "$QCIGV_STAMP"; echo - >> log;;
esac
"""


@pytest.fixture
def started(project):
    """Runs make with the stand-in, and returns the stamps of the notebooks that it started, in order."""
    (project / "python").write_text(STAND_IN)
    (project / "python").chmod(0o755)
    (project / "installed.mk").write_text("INSTALLED_PYTHON := ./python\n")

    def run(*arguments):
        (project / "log").write_text("")
        done = make(project, *arguments)
        assert done.returncode == 0, done.stderr
        run.printed = done.stdout
        run.log = (project / "log").read_text().splitlines()
        return [line.split("/", 3)[3] for line in run.log if line != "-"]

    return run


@pytest.mark.parametrize("arguments", [[], ["paper"], ["studies"], ["quick"], ["SCENARIO=a.toml"]])
def test_make_counts_its_notebooks_starts_with_table_8_and_resumes(project, started, arguments):
    stamps = started(*arguments, "JOBS=1")
    assert f"[{len(stamps)}/{len(stamps)}]" in started.printed and stamps[0].endswith("/table8")
    assert started(*arguments) == []
    later = time.time() + 60
    os.utime(project / "notebooks/45_section4_convergence.ipynb", (later, later))
    again = started(*arguments)
    assert again[0].endswith("/convergence") and len(again) < 6


def test_with_one_job_no_two_notebooks_overlap_even_if_make_is_told_otherwise(started):
    started("-j2", "paper", "JOBS=1")
    assert set(started.log[1::2]) == {"-"}


def test_a_new_notebook_needs_only_its_rule(project, started):
    (project / "notebooks/69_beyond_tides.ipynb").touch()
    rule = "$(DONE)/%/tides: notebooks/69_beyond_tides.ipynb $(DONE)/%/table8 ; @$(PAPERMILL) $(IN_SCENARIO)\n"
    makefile = project / "Makefile"
    makefile.write_text(makefile.read_text().replace("# Templates\n", f"{rule}# Templates\n"))
    assert started("tides", "SCENARIO=printed") == ["printed/table8", "printed/tides"]
    assert "calibrated/tides" in started() and "tides" in make(project, "help").stdout


def test_an_active_environment_that_has_this_clone_is_used(project, tmp_path):
    (project / "installed.mk").unlink()
    shutil.copytree(ROOT / "qcigv_lib/chain", project / "qcigv_lib/chain")
    (project / "qcigv_lib/__init__.py").touch()
    for name in ("pyproject.toml", "requirements.lock"):
        (project / name).touch()
    venv.create(environment := tmp_path / "conda")
    (packages,) = environment.glob("lib/*/site-packages")
    (packages / "qcigv-1.dist-info").mkdir()
    (packages / "qcigv-1.dist-info/METADATA").write_text("Name: qcigv\n")
    (packages / "qcigv-1.dist-info/entry_points.txt").write_text("[papermill.engine]\nqcigv = a:b\n")
    for folder, installs in ((project, False), (ROOT, True)):
        (packages / "_qcigv.pth").write_text(str(folder))
        planned = make(project, "-n", "lint", f"PYTHON={environment}/bin/python").stdout
        assert ("pip install" in planned, "conda/bin/python' -m ruff" in planned) == (installs, not installs)


@pytest.mark.parametrize("release", ["1.2", "1.3", "1.4", "1.5"])
def test_an_earlier_makefile_still_gets_both_scenarios_results(project, release):
    shutil.copy(ROOT / "tests/released" / release / "Makefile", project)
    done = make(project, "distributions")
    assert done.returncode == 0, done.stderr
    assert sorted(path.parent.name for path in project.glob("data/results/*/tiny.csv")) == ["calibrated", "printed"]


def test_make_lab_folds_the_overview_and_trusts_only_what_make_ran(project, tmp_path, monkeypatch):
    monkeypatch.setenv("JUPYTER_DATA_DIR", settings := str(tmp_path / "jupyter"))
    overview = project / "notebooks/00_overview.ipynb"
    write_notebook(project, overview.name, "590 + 1")
    notebook = nbformat.read(overview, 4)
    notebook.cells[0].metadata.jupyter = {"source_hidden": True}
    notebook.cells[1].metadata.tags = ["hide-input"]
    nbformat.write(notebook, overview)

    def is_trusted(path):
        notary = NotebookNotary(data_dir=settings)
        with closing(notary.store):
            return notary.check_signature(nbformat.read(path, 4))

    assert "] 00_overview" in make(project, "lab", "LAB_FLAGS=--version").stdout
    assert [cell.metadata.get("jupyter") for cell in nbformat.read(overview, 4).cells] == [
        None,
        {"source_hidden": True},
    ]
    assert is_trusted(overview)
    assert not is_trusted(project / "notebooks/10_section1_tables.ipynb")

    overview.write_text(overview.read_text().replace('"591"', '"an output from elsewhere"'))
    assert make(project, "lab", "LAB_FLAGS=--version").returncode == 0
    assert not is_trusted(overview)


def test_make_clean_spares_a_users_cache(project):
    paths = [project / name / "kept" for name in ("build/runs", "cache", "build/stamps/cache")]
    for path in paths:
        path.mkdir(parents=True)
    assert make(project, "clean").returncode == 0
    assert [path.exists() for path in paths] == [True, True, False]


def test_a_copied_clone_gets_an_environment_of_its_own(project):
    (project / "installed.mk").unlink()
    (link := project / ".venv/lib/python3.11/site-packages/_qcigv.pth").parent.mkdir(parents=True)
    for name in ("pyproject.toml", "requirements.lock", ".venv/installed"):
        (project / name).touch()
    for folder, installs in ((project.resolve(), False), (f"{project.resolve()} (original)", True)):
        link.write_text(str(folder))
        assert ("pip install" in make(project, "-n", "lint").stdout) == installs
