import ast
import re
import subprocess
import sys
import tomllib
from graphlib import TopologicalSorter

from helpers import ROOT

import qcigv_lib as qc
from qcigv_lib.notebook.project import SOURCES

# A module may import only from its own part and those before it.
ORDER = """
    support paper.model paper.algorithms paper.decoder paper
    beyond.greedy beyond.ordered beyond.exact beyond.anneal beyond.quay beyond solving
    files.formats files.table files.loadlist files
    experiments.snapshot experiments.running experiments.analysis experiments.store experiments
    display notebook cli chain
"""


def imports():
    for path in ROOT.glob("qcigv_lib/**/*.py"):
        module = ".".join(path.relative_to(ROOT / "qcigv_lib").with_suffix("").parts)
        found = set()
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("qcigv_lib."):
                source = node.module.removeprefix("qcigv_lib.")
                found |= {source, *(f"{source}.{each.name}" for each in node.names)}
            elif isinstance(node, ast.Import):
                found |= {each.name[10:] for each in node.names if each.name.startswith("qcigv_lib.")}
        yield module, found


def test_imports_run_one_way():
    def place(module):
        return next(number for number, part in enumerate(ORDER.split()) if f"{module}.".startswith(f"{part}."))

    for module, found in imports():
        assert module == "__init__" or [name for name in found if place(name) > place(module)] == [], module


def test_no_modules_import_each_other_in_a_circle():
    assert len(list(TopologicalSorter(dict(imports())).static_order())) > 100


def test_every_folder_says_what_belongs_in_it():
    folders = {path.parent for path in ROOT.glob("qcigv_lib/**/*.py")}
    assert all(ast.get_docstring(ast.parse((folder / "__init__.py").read_text("utf-8"))) for folder in folders)


PAPER_ALONE = """
import sys
for room in {rooms}:
    sys.modules["qcigv_lib." + room] = None  # Importing it is now an error.

from qcigv_lib.paper.algorithms.search import Search
from qcigv_lib.paper.algorithms.sparrow import dmssa
from qcigv_lib.paper.decoder.objective import Decoder
from qcigv_lib.paper.model.checker import check
from qcigv_lib.paper.model.energy import energy
from qcigv_lib.paper.model.generate import generate_loadlist
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.paper.model.scenario_file import load_scenario

scenario = load_scenario("calibrated")
instance = Instance(scenario, generate_loadlist(scenario, 30), 3, 5)
decoder = Decoder(instance)
search = Search(decoder, decoder.lower, decoder.upper, seed=1).run(dmssa)
schedule = decoder.schedule(search.best_position)
print(len(schedule), len(check(instance, schedule)), round(energy(instance, schedule).total_kwh, 1))
"""


def test_the_papers_folder_plans_and_checks_a_ship_without_any_other():
    rooms = {part.split(".")[0] for part in ORDER.split()} - {"support", "paper"}
    done = subprocess.run([sys.executable, "-c", PAPER_ALONE.format(rooms=rooms)], capture_output=True, text=True)
    assert done.stdout == "30 0 127.3\n", done.stderr


def test_the_benchmarks_peer_installs_all_that_the_papers_folder_needs():
    ours = {"__init__"}
    for module, found in imports():
        if module.startswith("paper."):
            ours |= {module, *found}
    needed = set()
    for module in ours:
        path = ROOT / "qcigv_lib" / f"{module.replace('.', '/')}.py"
        if path.exists():
            needed |= set(re.findall(r"^(?:import|from) (\w+)", path.read_text("utf-8"), re.MULTILINE))
    peer = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["dependency-groups"]["peer"]
    installed = {name.replace("-", "_") for name in peer} | {"numpy"}  # mealpy brings its own numpy.
    assert needed - installed - sys.stdlib_module_names == {"qcigv_lib"}


def test_the_papers_map_names_files_that_exist():
    names = re.findall(r"\w+/\w+\.(?:py|toml)", (ROOT / "qcigv_lib/paper/__init__.py").read_text("utf-8"))
    assert len(names) > 10 and all((ROOT / "qcigv_lib/paper" / name).is_file() for name in names)


PAPERS_RUN = """
import sys
import qcigv_lib as qc

def is_beyond_loaded():
    return any(name.startswith("qcigv_lib.beyond") for name in sys.modules)

scenario = qc.load_scenario("printed")
instance = qc.Instance(scenario, qc.generate_loadlist(scenario, 6), 2, 2)
result = qc.solve(instance, "dmssa", iterations=2)
print("solve", is_beyond_loaded())
qc.compare({"ship": instance}, ["dmssa"], runs=2, iterations=2, workers=1)
print("compare", is_beyond_loaded())
result.lower_bound_kwh
print("bound", is_beyond_loaded())
"""


def test_the_papers_algorithm_runs_without_loading_our_additions():
    done = subprocess.run([sys.executable, "-c", PAPERS_RUN], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout.splitlines() == ["solve False", "compare False", "bound True"], done.stderr


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT / "docs/reference.md").read_text("utf-8")
    assert [name for name in qc.__all__ if not (hasattr(qc, name) and f"`{name}" in manual)] == []


def test_the_wheel_holds_what_init_lays_out():
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["hatch"]["build"]["targets"]["wheel"]
    assert set(wheel["force-include"]) == {pattern.split("/*")[0] for pattern in SOURCES}


def test_an_editor_sees_the_public_signatures():
    import jedi

    project = jedi.Project(ROOT)
    (signature,) = jedi.Script("import qcigv_lib as qc\nqc.lower_bound(", project=project).get_signatures()
    assert [each.name for each in signature.params] == ["instance", "max_makespan"]


def test_links_between_the_projects_files_lead_somewhere():
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("notebooks/*.ipynb")]
    links = [
        (page, link)
        for page in pages
        for link in re.findall(r"\]\((?!http)([\w./-]+\.\w+|[\w./-]+/)[#)]", page.read_text("utf-8"))
    ]
    assert links and [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []
