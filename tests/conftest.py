import os

import pytest
from helpers import EXAMPLE, SIX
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
def example():
    return SIX


@pytest.fixture
def schedule():
    return qc.read_schedule(EXAMPLE / "schedule.csv", SIX)


@pytest.fixture
def printed():
    return qc.load_scenario("printed")
