import os
import signal

import pytest
from helpers import EXAMPLE, SIX
from helpers.browsing import browser  # noqa: F401
from helpers.storing import ask, edit, run, simulate  # noqa: F401
from helpers.workers import cluster, where, write  # noqa: F401
from hypothesis import HealthCheck, settings

import qcigv_lib as qc
from qcigv_lib.chain import startup

startup.collect_less_garbage()
startup.skip_unused_grammar()
os.environ["MPLBACKEND"] = "agg"
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def ctrl_c():
    """Let SIGINT raise KeyboardInterrupt, even if the tests were started in the background, where it is ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def example():
    return SIX


@pytest.fixture
def schedule():
    return qc.read_schedule(EXAMPLE / "schedule.csv", SIX)


@pytest.fixture
def printed():
    return qc.load_scenario("printed")
