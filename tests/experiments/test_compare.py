import importlib
import os
import subprocess
import sys
import threading
import warnings
from dataclasses import replace
from functools import partial
from textwrap import dedent

import pandas as pd
import pytest
from helpers import ROOT, SIX, generated

import qcigv_lib as qc
from qcigv_lib.experiments.running import compare as running
from qcigv_lib.experiments.running import job, journal, workers
from qcigv_lib.experiments.snapshot.users_code import fingerprint

INSTANCES = {"six": SIX, "one crane": replace(SIX, cranes=1)}
pytestmark = pytest.mark.filterwarnings("error::qcigv_lib.support.errors.InputWarning")

# Each part adds to the number of positions that `mine` evaluates, so a run tells which code made it.
NOTEBOOK = """
import abc, contextlib, dataclasses, enum, functools, typing
import numba
import numpy as np
from scipy.special import erf

WORDS, WEIGHTS, FROZEN = {"a", "bb", "ccc", "dddd"}, np.array([1, 2]), 1

class Kind(enum.Enum):
    ONE = 1
    TWO = 2

class Pair(typing.NamedTuple):
    left: int = 1

class Base(abc.ABC):
    def size(self):
        return 1 + 0 * FROZEN

@dataclasses.dataclass(frozen=True)
class Options(Base):
    extra: int = 1
    tags: frozenset = frozenset({"x", "y", "z"})
    steps: list = dataclasses.field(default_factory=list)

    def size(self):
        return super().size() + self.more

    @functools.cached_property
    def more(self):
        return self.extra

@numba.njit
def compiled(x):
    return x + FROZEN

@numba.vectorize
def each(x):
    return x * 1

@functools.lru_cache
def remembered(n):
    return 1 if n == 0 else remembered(n - 1)

@contextlib.contextmanager
def managed():
    yield 1

def closing(n):
    return lambda: n

closed, options, KINDS = closing(1), Options(), {Kind.ONE, Kind.TWO}

def mine(search, default=1, *, keyword=1):
    with managed() as count:
        count += len(WORDS) + WEIGHTS.sum() + sum(kind.value for kind in KINDS) + Pair().left + int(erf(0))
    count += dataclasses.replace(options).size() + compiled(0) + each(1) + remembered(2) + closed()
    search.evaluate(search.uniform(count + default + keyword + ("p" in {"p", "q", "r"})))
"""


def run(algorithms=("dmssa", "pso"), instances=INSTANCES, **options):
    return qc.compare(instances, algorithms, **{"runs": 2, "evaluations": 300, "workers": 1, **options})


def count(algorithm, **options):
    (only,) = set(run({"mine": algorithm}, {1: SIX}, **options).evaluations)
    return only


def results(runs):
    return runs.drop(columns="job").sort_values(["instance", "algorithm", "run"]).to_dict("records")


def in_a_cell(source):
    namespace = {"__name__": "__main__"}
    exec(dedent(source), namespace)
    return namespace["mine"]


def drawing(size, before=""):
    return f"def mine(search):\n    {before}\n    search.evaluate(search.uniform({size}))\n"


@pytest.fixture
def executed(monkeypatch):
    jobs = []
    monkeypatch.setattr(running, "execute", lambda *call: jobs.append(call[0]) or job.execute(*call))
    return jobs


def test_results_do_not_depend_on_workers_or_order(where):
    mine = in_a_cell("seen = []\n" + drawing("len(seen)", "seen.append(1)"))
    backwards = run(["pso", mine], dict(reversed(INSTANCES.items())), **where)
    assert results(run([mine, "pso"])) == results(backwards)
    assert pd.concat([backwards, run([mine, "pso"], seed=1)]).seed.is_unique


def test_an_interrupted_experiment_resumes(tmp_path, monkeypatch, executed):
    def interrupted(*call):
        if len(executed) == 3:
            raise KeyboardInterrupt
        return counting(*call)

    counting = running.execute
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(running, "execute", interrupted)
        run(cache=tmp_path)
    with next(tmp_path.iterdir()).open("a") as file:
        file.write('\n{"key":"torn')
    resumed = run(cache=tmp_path)
    run(cache=tmp_path)
    assert len(executed) == 8
    assert results(resumed) == results(run())


def test_changed_inputs_or_library_code_are_run_again(tmp_path, monkeypatch, executed):
    heavier = [replace(SIX.containers[0], weight_t=22.1), *SIX.containers[1:]]
    for instance in (
        SIX,
        replace(SIX, scenario=SIX.scenario.changed({"vehicle.empty_kw": 15})),
        replace(SIX, containers=heavier),
        SIX,
    ):
        run(["pso"], {1: instance}, runs=1, cache=tmp_path)
    run(["pso"], {1: SIX}, runs=1, cache=tmp_path, evaluations=301)
    monkeypatch.setattr(journal, "library_digest", lambda: "other")
    run(["pso"], {1: SIX}, runs=1, cache=tmp_path)
    assert len(executed) == 5


def test_a_users_function_is_run_again_when_it_or_its_helpers_change(tmp_path, executed):
    source = "SIZE = 5\ndef draw(s):\n    return s.uniform(SIZE + 0)\ndef mine(s):\n    s.evaluate(draw(s))"
    sources = [source, "\n\n" + source, source.replace("= 5", "= 6"), source.replace("+ 0", "+ 2")]
    counts = [count(in_a_cell(each), runs=1, cache=tmp_path) for each in sources]
    assert (counts, len(executed)) == ([5, 5, 6, 7], 3)


def test_runs_follow_the_modules_in_memory_and_not_the_files(write, where, tmp_path):
    write("my_helper.py", "SIZE = 1\ndef size():\n    return SIZE")
    write("my_search.py", "import my_helper\n" + drawing("my_helper.size() + 10"))
    module, helper = importlib.import_module("my_search"), sys.modules["my_helper"]
    counted = lambda: count(module.mine, cache=tmp_path, **where)  # noqa: E731
    assert counted() == 11
    write("my_search.py", "import my_helper\n" + drawing("my_helper.size() + 20"))
    write("my_helper.py", "SIZE = 2\ndef size():\n    return SIZE")
    assert counted() == count(module.mine, **where) == 11
    importlib.reload(module)
    assert counted() == 21
    importlib.reload(helper)
    assert counted() == 22
    helper.SIZE = 3
    assert counted() == 23


def test_modules_imported_inside_a_function_are_followed(write, where, tmp_path):
    write("my_package/__init__.py", "")
    write("my_package/inner.py", "def size():\n    from . import sizes\n    return sizes.SIZE")
    write("my_package/sizes.py", "SIZE = 4")
    optional = "try: import my_absent\n    except ImportError: import my_package.inner, xml.dom.minidom"
    mine = in_a_cell(drawing("my_package.inner.size() * xml.dom.minidom.Node.ELEMENT_NODE", optional))
    assert count(mine, cache=tmp_path, **where) == 4
    write("my_package/sizes.py", "SIZE = 5")
    assert count(mine, **where) == 4
    importlib.reload(sys.modules["my_package.sizes"])
    assert count(mine, cache=tmp_path, **where) == 5


def test_classes_and_compiled_helpers_travel_with_todays_constants(write, where, tmp_path):
    write("my_search.py", NOTEBOOK)
    module = importlib.import_module("my_search")
    method = module.Base.size
    assert count(module.mine, cache=tmp_path, **where) == 21
    module.FROZEN = 3
    assert count(module.mine, cache=tmp_path, **where) == 23
    assert module.Base.size is method


def test_partials_callable_objects_and_options_are_watched(tmp_path):
    sized = in_a_cell("def mine(search, size):\n    search.evaluate(search.uniform(size()))")
    kind = in_a_cell("""
        class mine:
            def __init__(self, size): self.size = size
            def __call__(self, search): search.evaluate(search.uniform(self.size))
    """)
    for n in (2, 3):
        for entrant in (partial(sized, size=lambda n=n: n), (sized, {"size": lambda n=n: n}), kind(n)):
            assert count(entrant, cache=tmp_path) == n


def test_a_copy_keeps_the_librarys_sentinels():
    options = "from dataclasses import MISSING, field\nSIZE = field()\n"
    assert count(in_a_cell(options + drawing("2 if SIZE.default is MISSING else 1"))) == 2


def test_the_key_is_the_same_in_every_process(tmp_path):
    report = "\nfrom qcigv_lib.experiments.snapshot.users_code import snapshot\n"
    report += "taken = snapshot(mine)\nassert not taken.obstacle, taken.obstacle\nprint(taken.digest)"
    used = "\ncompiled(1.5), remembered(3), repr(options)\nimport numpy.polynomial, pickle\npickle.dumps(Base())"
    keys = set()
    for seed, source in enumerate([NOTEBOOK, "# A comment\n" + NOTEBOOK + used], 1):
        environment = os.environ | {"PYTHONHASHSEED": str(seed)}
        keys.add(subprocess.check_output([sys.executable, "-c", source + report], env=environment, cwd=ROOT))
    assert len(keys) == 1


def test_the_key_changes_with_anything_that_the_function_reaches():
    edits = {
        '"dddd"': '"e"',
        "[1, 2]": "[1, 3]",
        "TWO = 2": "TWO = 3",
        "left: int = 1": "left: int = 2",
        "1 + 0 *": "2 + 0 *",
        '"z"': '"w"',
        "return self.extra": "return -self.extra",
        "x + FROZEN": "x - FROZEN",
        "@numba.njit": "@numba.njit(fastmath=True)",
        "x * 1": "x * 2",
        "n - 1": "n - 2",
        "yield 1": "yield 2",
        "closing(1)": "closing(2)",
        "Options(),": "Options(2),",
        "default=1": "default=2",
        "keyword=1": "keyword=2",
        '"r"': '"s"',
        "import erf": "import erfc as erf",
    }
    sources = [NOTEBOOK, NOTEBOOK, *(NOTEBOOK.replace(*edit) for edit in edits.items())]
    first, *keys = (fingerprint(in_a_cell(source)) for source in sources)
    assert first == keys[0] and len(set(keys)) == len(keys)


def test_the_key_ignores_what_the_function_does_not_reach(write):
    write("my_package/__init__.py", "SIZE = 1\nLOG = []")
    write("my_package/plots.py", "")
    mine = in_a_cell("import my_package\n" + drawing("my_package.SIZE"))
    before = fingerprint(mine)
    importlib.import_module("my_package.plots")
    sys.modules["my_package"].LOG.append(threading.Lock())
    assert fingerprint(mine) == before
    sys.modules["my_package"].LOG.clear()
    assert count(in_a_cell("import my_package\n" + drawing("getattr(my_package, 'size'.upper())")), runs=1) == 1


def test_an_upgraded_package_is_run_again_and_one_that_a_worker_lacks_is_named(write, cluster, tmp_path):
    mine = in_a_cell(drawing("my_library.SIZE", "import my_library"))
    for size in (1, 2):
        write("my_library.py", f"SIZE = {size}", "site-packages")
        importlib.reload(importlib.import_module("my_library"))
        assert count(mine, cache=tmp_path) == size
    with pytest.raises(qc.InputError, match=r"my_library is .* here, but not installed on a worker"):
        count(mine, scheduler=cluster.scheduler_address)


@pytest.mark.parametrize(
    "source",
    [
        "import importlib\n" + drawing("importlib.import_module('my_sizes').SIZE"),
        "import my_sizes\nclass Node: pass\nnodes = {Node() for _ in range(30)}\nfor n in nodes: n.near = nodes\n"
        + drawing("my_sizes.SIZE", "nodes"),
        "import my_sizes\n" + drawing("eval('my_sizes.SIZE')"),
        "import my_sizes, threading\nlock = threading.Lock()\n" + drawing("my_sizes.SIZE", "lock.locked()"),
    ],
)
def test_code_that_cannot_be_copied_runs_here_and_is_never_reused(write, tmp_path, source):
    write("my_sizes.py", "")
    mine = in_a_cell(source)
    for size in (1, 2):
        importlib.import_module("my_sizes").SIZE = size
        with pytest.warns(qc.InputWarning, match="mine cannot be copied whole"):
            assert count(mine, cache=tmp_path / "runs", workers=2) == size
    assert not (tmp_path / "runs").exists()


def test_kept_workers_follow_the_callers_folder(tmp_path, monkeypatch):
    mine = in_a_cell(drawing("int(pathlib.Path('size').read_text())", "import pathlib"))
    for size in (1, 2):
        (folder := tmp_path / str(size)).mkdir()
        (folder / "size").write_text(str(size))
        monkeypatch.chdir(folder)
        assert count(mine, workers=2) == size


def test_an_error_in_a_users_function_names_its_run_and_line(write, where):
    write("my_search.py", drawing("1 // 0"))
    with pytest.raises(ZeroDivisionError, match="In the run of mine with seed") as caught:
        count(importlib.import_module("my_search").mine, **where)
    assert 'my_search.py", line 3' in str(caught.getrepr(style="native"))


def test_a_users_own_class_of_error_comes_back_as_text(cluster):
    mine = in_a_cell("class Stuck(Exception): pass\n" + drawing(1, "raise Stuck('out of ideas')"))
    with pytest.raises(RuntimeError, match="Stuck: out of ideas"):
        count(mine, scheduler=cluster.scheduler_address)


def test_no_workers_start_for_little_or_nothing(tmp_path, monkeypatch):
    monkeypatch.delattr(running, "on_cores")
    monkeypatch.delattr(running, "on_cluster")
    first = run(workers=2, cache=tmp_path)
    assert results(run(scheduler="unused", cache=tmp_path)) == results(first)
    with pytest.raises(NameError, match="on_cores"):
        run(workers=2, evaluations=10**7)


def test_a_worker_with_other_code_is_refused(cluster, monkeypatch):
    monkeypatch.setattr(running, "CODE", "other")
    with pytest.raises(qc.InputError, match="other qcigv code"):
        run(scheduler=cluster.scheduler_address)


def test_a_worker_without_qcigv_is_named(cluster):
    from distributed import Client

    hide = "import sys; sys.hidden = sys.modules['qcigv_lib.experiments.running.workers']"
    hide += "; sys.modules['qcigv_lib.experiments.running.workers'] = None"
    run(scheduler=cluster.scheduler_address)
    with Client(cluster, set_as_default=False) as client:
        client.run(partial(exec, hide, {}))
        try:
            with pytest.raises(qc.InputError, match="lacks this qcigv"):
                run(scheduler=cluster.scheduler_address)
        finally:
            client.run(partial(exec, "import sys; sys.modules[sys.hidden.__name__] = sys.hidden", {}))


def test_a_dask_cluster_gives_the_same_runs_even_if_a_worker_dies(cluster, tmp_path):
    marker, parent = tmp_path / "died", os.getpid()

    def mine(search):
        if os.getpid() != parent and not marker.exists():
            marker.touch()
            os._exit(1)
        search.evaluate(search.uniform())

    with warnings.catch_warnings(action="ignore", category=qc.InputWarning):
        spread = run(["dmssa", mine], scheduler=cluster.scheduler_address)
    assert marker.exists()
    assert results(spread) == results(run(["dmssa", mine]))


def test_a_cluster_without_workers_is_given_up(monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(workers, "WAIT_FOR_WORKERS_S", 0.3)
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as empty,
        pytest.warns(qc.InputWarning, match=r"waiting up to 0\.3 s"),
        pytest.raises(qc.InputError, match=r"had no workers for 0\.3 s"),
    ):
        run(scheduler=empty.scheduler_address)


def test_a_function_put_under_a_built_in_name_gets_runs_of_its_own(tmp_path, monkeypatch):
    def energies(algorithm):
        table = qc.compare({1: generated(20, 2, 3)}, {"label": algorithm}, runs=2, iterations=3, cache=tmp_path)
        return table.energy_kwh.tolist()

    before = energies("pso")
    monkeypatch.setitem(qc.ALGORITHMS, "pso", qc.ALGORITHMS["gwo"])
    assert energies("pso") == energies("gwo") != before
    monkeypatch.undo()
    assert energies("pso") == before
