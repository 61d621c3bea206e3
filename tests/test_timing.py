from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from helpers import generated

import qcigv_lib as qc
from qcigv_lib.decoder.arrays import time_arrays
from qcigv_lib.decoder.plan import Plan, to_schedule
from qcigv_lib.exact.timing import retime
from qcigv_lib.model.scenario import Accounting


@pytest.mark.parametrize("switches", list(product([False, True], repeat=4)))
def test_retiming_gives_the_accounts_energy(switches):
    instance = generated(9, 3, 3, max_fore_aft_difference_t=500)
    instance = replace(instance, scenario=replace(instance.scenario, accounting=Accounting(*switches)))
    bay = np.array([2, 3, 0, 3, 0, 5, 1, 5, 5])
    plan = Plan(bay, (bay > 2) * 1, np.array([0, 1, 0, 1, 2, 0, 1, 2, 2]), np.arange(9.0))
    kwh, timed = retime(time_arrays(instance), plan)
    schedule = to_schedule(instance, timed)
    assert kwh == pytest.approx(qc.energy(instance, schedule).total_kwh, abs=1e-5)
