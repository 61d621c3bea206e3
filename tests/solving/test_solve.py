import signal
import threading
from dataclasses import replace

import pytest

import qcigv_lib as qc
from qcigv_lib.beyond.exact import bound


@pytest.fixture
def result(example):
    return qc.solve(example, "random", iterations=1)


@pytest.mark.parametrize("excess", [0.01, float("inf")])
def test_a_bound_above_a_checked_plan_is_called_a_fault(result, monkeypatch, excess):
    with pytest.raises(RuntimeError, match="a fault in qcigv"):
        str(replace(result, _proved_kwh=result.energy_kwh + excess))
    monkeypatch.setattr(bound, "lower_bound", lambda *_: result.energy_kwh + excess)
    with pytest.raises(RuntimeError, match="a fault in qcigv"):
        _ = result.lower_bound_kwh


def test_a_bound_a_hair_above_the_plan_is_the_plans_energy(result, monkeypatch):
    monkeypatch.setattr(bound, "lower_bound", lambda *_: result.energy_kwh + 1e-6)
    assert result.lower_bound_kwh == result.energy_kwh


def test_ctrl_c_stops_anneal_with_a_plain_interrupt(example, ctrl_c):
    qc.solve(example, evaluations=1000)
    alarm = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    try:
        with pytest.raises(KeyboardInterrupt):
            alarm.start()
            qc.solve(example, evaluations=10**11)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        alarm.cancel()
