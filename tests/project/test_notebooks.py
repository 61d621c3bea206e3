"""The chain's notebooks: their stored outputs, their public names, and what the first release promised."""

import ast
import copy
import json
import re
import subprocess
import sys

import nbformat
import papermill
import pytest
from helpers import ROOT, make

import qcigv_lib as qc
from qcigv_lib.chain.earlier_releases import find_notebook
from qcigv_lib.chain.outputs import without_kernel_details
from qcigv_lib.chain.verify import copy_for_nbval
from qcigv_lib.notebook.topics import chain_in

NOTEBOOKS = chain_in(ROOT / "notebooks")
RELEASED = json.loads((ROOT / "tests/released/parameters.json").read_text())
every_notebook = pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda path: path.stem)


def code_cells(notebook):
    return [cell for cell in nbformat.read(notebook, 4).cells if cell.cell_type == "code"]


@every_notebook
def test_a_notebook_is_stored_as_executed(notebook):
    """nbval passes a notebook that has no outputs."""
    cells = code_cells(notebook)
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert any(cell.outputs for cell in cells)


def test_every_notebook_of_the_chain_has_a_rule():
    ruled = re.findall(r"^\$\(\w+\)/\S+: +notebooks/(\w+)\.ipynb", (ROOT / "Makefile").read_text(), re.MULTILINE)
    assert sorted(ruled) == [path.stem for path in NOTEBOOKS]


@every_notebook
def test_a_notebook_that_needs_its_own_folder_finds_it_from_the_root(notebook):
    code = "\n".join(cell.source for cell in code_cells(notebook))
    if '"../' in code:
        assert 'os.chdir("notebooks")' in code
    elif "from evidence import" in code:
        assert 0 <= code.find('sys.path.append("notebooks")') < code.find("from evidence import")


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    copy_for_nbval(tmp_path / "project")
    return tmp_path / "project"


def run_tool(project, *arguments):
    command = [sys.executable, "-m", "qcigv_lib.chain.startup", *arguments]
    return subprocess.run(command, cwd=project, capture_output=True, text=True)


def test_plain_papermill_runs_a_template_from_the_root_and_writes_only_in_the_project(project):
    values = ["-p", "budget", "quick", "-p", "loadlist", "data/example/terminal_export.csv", "-p", "cranes", "9"]
    done = run_tool(project, "papermill", "notebooks/71_template_your_ship.ipynb", "out.ipynb", *values)
    assert done.returncode == 0, done.stderr
    assert (project / "results/your_ship/report.html").is_file() and list(project.parent.iterdir()) == [project]
    assert re.search(r"The plan uses \d of the 9 cranes", (project / "out.ipynb").read_text("utf-8"))


def test_jupyterlab_folds_exactly_the_cells_that_are_tagged_so():
    otherwise = {
        notebook.stem
        for notebook in NOTEBOOKS
        for cell in code_cells(notebook)
        if cell.metadata.get("jupyter", {}).get("source_hidden", False)
        != ("hide-input" in cell.metadata.get("tags", []))
    }
    assert otherwise == set(), "run make, and commit"


def test_plain_nbval_notices_a_changed_number(project):
    table = project / "data/paper/table7.csv"
    table.write_text(table.read_text("utf-8").replace("90.24", "90.25"), "utf-8")
    done = run_tool(project, "pytest", "--nbval", "--nbval-current-env", "notebooks/10_section1_tables.ipynb")
    assert done.returncode == 1 and "90.25" in done.stdout


@every_notebook
def test_a_notebook_uses_only_public_names(notebook):
    for node in ast.walk(ast.parse("\n".join(cell.source for cell in code_cells(notebook)))):
        if isinstance(node, ast.Import | ast.ImportFrom) and "qcigv" in ast.unparse(node):
            assert ast.unparse(node) == "import qcigv_lib as qc"
        if isinstance(node, ast.Attribute):
            assert not re.fullmatch(r"_[a-z]\w*", node.attr) or node.attr in ("_asdict", "_replace", "_fields")
            assert ast.unparse(node.value) != "qc" or node.attr in qc.__all__


def test_the_model_has_every_equation_of_section_2():
    tags = re.findall(r"\\tag\{(\d+)\}", "".join(cell.source for cell in nbformat.read(NOTEBOOKS[2], 4).cells))
    assert sorted(map(int, tags)) == list(range(1, 46))


def test_every_notebook_has_a_make_target_and_the_released_ones_keep_theirs():
    topics = {path.stem.split("_", 2)[-1] for path in NOTEBOOKS}
    assert {name[3:] for name in RELEASED} <= topics <= set(make(ROOT, "help").stdout.split())


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_name_finds_a_notebook_with_the_released_parameters(name):
    assert set(RELEASED[name]) <= set(papermill.inspect_notebook(str(find_notebook(ROOT / f"notebooks/{name}.ipynb"))))


def test_every_released_output_is_still_there():
    names = (ROOT / "tests/released/outputs.txt").read_text().split()
    assert [name for name in names if not (ROOT / name).is_file()] == []


def test_jupyterlab_saves_a_notebook_that_was_only_read_as_it_was():
    for path in (ROOT / "notebooks").glob("*.ipynb"):
        stored = nbformat.read(path, 4).metadata
        opened = copy.deepcopy(stored)
        opened.kernelspec.display_name = "Python 3 (ipykernel)"
        opened.language_info |= {"file_extension": ".py", "version": "3.14.0"}
        without_kernel_details({"type": "notebook", "content": {"metadata": opened}}, path=path)
        assert opened == stored, path.name
