from dataclasses import replace
from itertools import islice, product

import numpy as np
import pytest
from helpers.hostile import arbitrary_plans, hostile_instance

import qcigv_lib as qc
from qcigv_lib.beyond.exact.timing import retime
from qcigv_lib.paper.decoder.arrays import time_arrays
from qcigv_lib.paper.decoder.plan import Plan
from qcigv_lib.paper.model.scenario import Accounting


@pytest.mark.parametrize("switches", list(product([False, True], repeat=4)))
def test_retiming_gives_the_accounts_energy(switches):
    tried = 0
    for seed in range(8):
        instance = hostile_instance(seed, containers=12, bays=6, cranes=3, vehicles=4)
        instance = replace(instance, scenario=replace(instance.scenario, accounting=Accounting(*switches)))
        for kwh, schedule in islice(arbitrary_plans(instance, seed, attempts=10), 1):
            assert kwh == pytest.approx(qc.energy(instance, schedule).total_kwh, abs=1e-4), seed
            tried += 1
    assert tried >= 4


@pytest.mark.parametrize(("charge", "first_handover_s"), [("whole_zone", 489), ("first_wait", 60), ("standby", 60)])
def test_a_crane_starts_late_only_where_that_saves_energy(example, charge, first_handover_s):
    # The second container cannot arrive before 600 s, and the first takes 111 s to load.
    boxes = [qc.Container("near", 8, 0, 280), qc.Container("far", 8, 0, 2800)]
    scenario = example.scenario.changed({f"accounting.{charge}": True, "vessel.first_bay_x_m": 0})
    times = time_arrays(replace(example, scenario=scenario, containers=boxes))
    _, plan = retime(times, Plan(np.zeros(2, int), np.zeros(2, int), np.arange(2), np.arange(2.0)))
    assert plan.handover_s == pytest.approx([first_handover_s, 600])
