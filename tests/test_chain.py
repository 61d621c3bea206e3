import json
import os
import shutil
import subprocess
import sys

import matplotlib.pyplot as plt
import nbformat
import pytest
from helpers import EXAMPLE, ROOT, make

import qcigv_lib as qc
from qcigv_lib.chain.verify import differences
from qcigv_lib.experiments.job import CODE
from qcigv_lib.plots.style import figure_bytes
from qcigv_lib.project import lay_out

NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))


def replace_in(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new), "utf-8")


def nbval(project, name):
    command = [sys.executable, "-m", "pytest", "-q", "--nbval", "--nbval-current-env", f"notebooks/{name}"]
    environment = {key: value for key, value in os.environ.items() if key != "MPLBACKEND"} | {"TQDM_DISABLE": "1"}
    return subprocess.run(command, cwd=project, env=environment, capture_output=True, text=True)


@pytest.fixture
def project(tmp_path):
    """A copy with the committed results, so that no test writes to the checkout."""
    lay_out(tmp_path, template=ROOT)
    for folder in ("data/results", "data/loadlists", "figures"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    return tmp_path


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_gives_its_stored_outputs_and_files(project, notebook):
    cells = [cell for cell in nbformat.read(notebook, 4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1)) and cells[-1].outputs
    manifest = json.loads((ROOT / "data/results/manifest.json").read_text())
    assert manifest["code"] == CODE, "the solvers have changed since the committed runs were made: run make"
    done = nbval(project, notebook.name)
    assert done.returncode == 0, done.stdout
    # Pictures can differ by a pixel between platforms, and are left to make verify.
    assert [line for line in differences(ROOT, project, whole=True) if not line.startswith("figures")] == []


def test_nbval_notices_a_changed_number(project):
    replace_in(project / "data/paper/table7.csv", "90.24", "90.25")
    done = nbval(project, "01_tables.ipynb")
    assert done.returncode == 1 and "90.25" in done.stdout


def test_make_reruns_only_what_is_stale_and_quick_keeps_to_its_folder(project):
    table = project / "data/results/common/worked_example.csv"
    committed = table.read_bytes()
    assert "02_model" in make(project, "model").stdout
    assert "02_model" not in make(project, "model").stdout
    table.unlink()
    assert make(project, "model", "BUDGET=quick").returncode == 0
    assert not table.exists() and (project / "build/quick/data/results/common/worked_example.csv").is_file()
    assert make(project, "model").returncode == 0 and table.read_bytes() == committed


def test_verify_names_a_tampered_result(project):
    replace_in(project / "data/results/common/worked_example.csv", "590", "591")
    done = make(project, "verify", "ONLY=model")
    named = [line for line in done.stdout.splitlines() if "recomputed" in line]
    assert done.returncode != 0 and len(named) == 1 and "worked_example.csv, line 2" in named[0] and "591" in named[0]


def test_verify_catches_an_altered_energy_coefficient(project):
    replace_in(project / "data/example/scenario.toml", "empty_kw = 14.0", "empty_kw = 14.5")
    done = make(project, "verify", "ONLY=model")
    assert done.returncode != 0 and "worked_example.csv, line 6" in done.stdout


def test_missing_and_left_over_files_are_differences(tmp_path):
    for name in ("here/figures/printed/old.png", "here/figures/mine/own.png", "fresh/figures/printed/new.png"):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).touch()
    found = [line.split(":")[0] for line in differences(tmp_path / "here", tmp_path / "fresh", whole=True)]
    assert found == ["figures/printed/old.png", "figures/printed/new.png"]


def test_a_users_scenario_gets_its_own_folder_and_a_bad_one_a_message(project):
    mine = project / "my ship.toml"
    mine.write_text((EXAMPLE / "scenario.toml").read_text())
    done = make(project, "tables", "SCENARIO=my ship.toml")
    assert done.returncode != 0 and "cannot fit" in done.stderr and "Traceback" not in done.stderr
    replace_in(mine, "tiers = 2", "tiers = 40")
    assert make(project, "tables", "SCENARIO=my ship.toml").returncode == 0
    assert "C,5,tiers,vessel.tiers,40" in (project / "data/results/my_ship/table7.csv").read_text()
    assert "01_tables" not in make(project, "tables", "SCENARIO=my ship.toml").stdout
    mine.rename(project / "printed.toml")
    assert "rename the file" in make(project, "tables", "SCENARIO=printed.toml").stderr


def test_a_mistyped_parameter_is_an_error(project):
    done = make(project, "run", "NOTEBOOK=05_distributions", "PARAMETERS=degrees_of_fredom: 7")
    assert done.returncode != 0 and "did you mean 'degrees_of_freedom'" in done.stderr
    assert "unknown variable SENARIO" in make(project, "SENARIO=printed").stderr


def test_a_notebook_runs_with_other_values_and_stays_as_it_was(project):
    name = "notebooks/05_distributions.ipynb"
    assert make(project, "run", "NOTEBOOK=05_distributions", "PARAMETERS=degrees_of_freedom: 7").returncode == 0
    assert "n = 7" in (project / "data/results/calibrated/densities.csv").read_text()
    assert (project / name).read_bytes() == (ROOT / name).read_bytes()


def test_every_notebook_has_a_make_target(project):
    targets = make(project, "help").stdout.split()
    assert [path.stem for path in NOTEBOOKS if path.stem[3:] not in targets] == []


@pytest.mark.parametrize("kind", ["png", "pdf"])
def test_a_figure_has_the_same_bytes_when_drawn_again(example, schedule, kind):
    first, again = (figure_bytes(qc.plot_stowage(example, schedule), kind) for _ in range(2))
    plt.close("all")
    assert first == again and b"CreationDate" not in first
