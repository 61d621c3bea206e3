import gc
import os
import sys

import pytest
from helpers import EXAMPLE, SIX
from hypothesis import HealthCheck, settings

import qcigv_lib as qc

# Both save seconds at start-up, as they do in make's steps.
gc.set_threshold(200_000)
sys.modules.setdefault("rfc3987_syntax", None)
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
