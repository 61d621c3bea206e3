import _thread
import threading
from concurrent.futures import ThreadPoolExecutor

import highspy
import pytest
from helpers import generated

from qcigv_lib.beyond.exact import highs as our_highs
from qcigv_lib.beyond.exact.milp import Milp
from qcigv_lib.beyond.exact.program import Program


def our_run(**options):
    program = Program()
    count = program.variables("count", whole=True)
    program.require("enough", [], [(count, 2)], least=5)
    program.charge([(count, 1)])
    return program.solve(**options).objective


def users_run():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 2)
    highs.minimize(highs.addVariable(lb=3))
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


@pytest.mark.parametrize("runs", [(users_run, our_run), (our_run, users_run)])
def test_our_runs_and_a_users_with_two_threads_leave_each_other_alone(runs):
    # A new thread has made no run yet, like a new session.
    with ThreadPoolExecutor(1) as session:
        assert [session.submit(each).result() for each in runs * 2] == [3] * 4


@pytest.mark.parametrize("option", [{"no_such_option": 1}, {"mip_rel_gap": -1.0}])
def test_an_option_that_highs_rejects_is_an_error(option):
    with pytest.raises(RuntimeError, match=f"could not set its option {next(iter(option))}"):
        our_run(**option)


@pytest.mark.parametrize("status", [highspy.HighsStatus.kError, highspy.HighsStatus.kWarning])
def test_a_run_that_fails_is_an_error_and_not_a_stop(monkeypatch, status):
    monkeypatch.setattr(highspy.Highs, "run", lambda _: status)
    with pytest.raises(RuntimeError, match="could not solve the model"):
        our_run()


def test_ctrl_c_ends_a_run(monkeypatch, ctrl_c):
    solvers = []

    def run_and_interrupt(highs, while_waiting):
        solvers.append(highs)
        once = threading.Lock()
        highs.cbMipInterrupt.subscribe(lambda _: once.acquire(blocking=False) and _thread.interrupt_main())
        our_highs.run(highs)

    monkeypatch.setattr("qcigv_lib.beyond.exact.program.run", run_and_interrupt)
    monkeypatch.setattr(our_highs, "GRACE_S", None)
    with pytest.raises(KeyboardInterrupt):
        Milp(generated(8, 2, 3, bays=4)).solve(time_limit=60)
    assert solvers[0].getModelStatus() == highspy.HighsModelStatus.kInterrupt
