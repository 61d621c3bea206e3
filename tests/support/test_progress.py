"""Long work shows a progress bar where somebody is watching."""

import io
import sys

import numba
import pytest

import qcigv_lib as qc
from qcigv_lib.support import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def on_terminal(monkeypatch):
    """Returns a terminal on which every step of a bar is drawn at once."""

    def start():
        monkeypatch.delenv("QCIGV_PROGRESS", raising=False)
        monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
        monkeypatch.setattr(progress, "QUIET_S", 0)
        monkeypatch.setattr(progress, "REFRESH_S", 0)
        monkeypatch.setattr(sys, "stderr", Terminal())
        return sys.stderr

    return start


def test_a_terminal_sees_the_search_and_the_result_is_the_same(example, on_terminal):
    unseen = qc.solve(example, "pso", iterations=2)
    terminal = on_terminal()
    assert qc.solve(example, "pso", iterations=2) == unseen
    assert "pso:  50%" in terminal.getvalue() and terminal.getvalue().endswith("\r")


def test_a_terminal_sees_anneal_to_its_end(example, on_terminal):
    terminal = on_terminal()
    qc.solve(example, "anneal", evaluations=1000)
    assert "anneal: 100%" in terminal.getvalue()


def test_compiling_is_named(example, on_terminal):
    def compiles(search):
        search.evaluate(search.uniform(numba.njit(lambda: 3)()))

    terminal = on_terminal()
    qc.solve(example, compiles)
    assert "compiling (first use only)" in terminal.getvalue()


def test_quick_work_shows_nothing(on_terminal, monkeypatch):
    terminal = on_terminal()
    monkeypatch.setattr(progress, "QUIET_S", 600)
    assert list(progress.bar(range(3))) == [0, 1, 2] and terminal.getvalue() == ""


def test_an_experiment_has_one_bar_and_not_one_for_each_run(example, on_terminal):
    terminal = on_terminal()
    qc.compare({"ship": example}, ["pso"], runs=3, iterations=2, workers=1)
    assert "3/3" in terminal.getvalue() and "pso" not in terminal.getvalue()


@pytest.mark.parametrize(
    ("stream", "setting", "is_shown"), [(io.StringIO, None, False), (io.StringIO, "1", True), (Terminal, "0", False)]
)
def test_a_log_gets_a_bar_only_on_request(on_terminal, monkeypatch, stream, setting, is_shown):
    on_terminal()
    monkeypatch.setattr(sys, "stderr", stream())
    if setting:
        monkeypatch.setenv("QCIGV_PROGRESS", setting)
    list(progress.bar(range(2)))
    assert bool(sys.stderr.getvalue()) == is_shown


def test_a_notebooks_bar_is_not_drawn_as_an_error(on_terminal, monkeypatch):
    errors = on_terminal()
    monkeypatch.setitem(sys.modules, "ipykernel", None)
    monkeypatch.setattr(sys, "stdout", io.StringIO())
    list(progress.bar(range(2)))
    assert "2/2" in sys.stdout.getvalue() and errors.getvalue() == ""
