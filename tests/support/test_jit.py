import os
import re
import runpy
import signal
import subprocess
import sys

import numba
import pytest
from helpers import EXAMPLE
from numba.core import event

from qcigv_lib.support import jit
from qcigv_lib.support.digest import SOURCE_FILES

DAMAGES = {
    "empty": lambda stored: b"",
    "cut short": lambda stored: stored[: len(stored) // 2],
    "text": lambda stored: b"not a cache",
}


@pytest.fixture
def fresh_function(tmp_path, monkeypatch):
    """Each call gives the same function as a new process would see it, with its cache in tmp_path."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(jit, "_cache_folder", jit._cache_folder.__wrapped__)
    source = tmp_path / "doubling.py"
    source.write_text("from qcigv_lib.support.jit import jit\n@jit\ndef double(x):\n    return 2 * x\n")
    return lambda: runpy.run_path(str(source), run_name=__name__)["double"]


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_mends_itself(fresh_function, tmp_path, suffix, damage):
    fresh_function()(1)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(DAMAGES[damage](path.read_bytes()))
    for compiles in (1, 0):
        double = fresh_function()
        assert double(21) == 42 and double.stats.cache_misses.total() == compiles


def test_without_the_compiler_solving_is_refused_in_one_line():
    files = [EXAMPLE / "loadlist.csv", "--scenario", EXAMPLE / "scenario.toml", "--cranes", "2", "--vehicles", "2"]
    command = [sys.executable, "-c", "from qcigv_lib.cli import main; raise SystemExit(main())", "solve", *files]
    done = subprocess.run(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True, text=True)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2 and line.startswith("qcigv: error: NUMBA_DISABLE_JIT is set")


def test_ctrl_c_inside_numba_is_put_off_but_not_lost(ctrl_c):
    reached = []

    def press():
        if not reached:
            signal.raise_signal(signal.SIGINT)
            reached.append(True)

    function = numba.njit(lambda x: x + 1)
    pressing = event.install_listener("numba:run_pass", jit._Hook(press))
    with pytest.raises(KeyboardInterrupt), jit.interruptible(), pressing:
        function(1)
    assert reached == [True] and not function.signatures


def test_the_cache_follows_every_file_with_compiled_code_and_the_papers_none_of_ours():
    compiled = [name for name, source in SOURCE_FILES.items() if re.search(rb"support.jit import .*jit", source)]
    assert len(compiled) > 15 and set(compiled) <= set(jit.compiled_sources(is_papers=False))
    papers = jit.compiled_sources(is_papers=True)
    assert "paper/decoder/arrays.py" in papers and {name.split("/")[0] for name in papers} == {"paper", "support"}
