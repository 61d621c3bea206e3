import os
import subprocess
from pathlib import Path

from hypothesis import strategies as st

import qcigv_lib as qc
from qcigv_lib.paper.model.scenario import DISPATCH_RULES

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "data" / "example"
_SCENARIO = qc.load_scenario(EXAMPLE / "scenario.toml")
CHARGES = tuple(vars(_SCENARIO.accounting))
SIX = qc.Instance(_SCENARIO, qc.read_loadlist(EXAMPLE / "loadlist.csv", _SCENARIO), 2, 2)


def generated(count, cranes, vehicles, scenario="printed", **vessel):
    changed = qc.load_scenario(scenario).changed({f"vessel.{key}": value for key, value in vessel.items()})
    return qc.Instance(changed, qc.generate_loadlist(changed, count), cranes, vehicles)


def make(folder, *arguments):
    environment = {key: value for key, value in os.environ.items() if key not in ("MAKEFLAGS", "MAKELEVEL")}
    return subprocess.run(["make", *arguments], cwd=folder, env=environment, capture_output=True, text=True)


@st.composite
def instances(draw, containers=20, bays=7, stacks=4, machines=6, charges=()):
    """Small ships of any shape, with tight and loose balance, and with powers and times that may be zero.

    Each key of `[accounting]` that is named in `charges` is on in some of them.
    """
    shape = {"bays": bays, "stacks": stacks, "tiers": 3}
    changes = {f"vessel.{key}": draw(st.integers(1, most)) for key, most in shape.items()}
    choices = {
        "vessel.bay_pitch_m": [7.3, 35, 200],
        "vessel.moment_sensitivity_t": [40, 10],
        "vessel.max_fore_aft_difference_t": [100, 30, 12],
        "crane.bay_move_s": [30, 0, 200],
        "crane.heavy_load_s": [92, 150, 5],
        "crane.moving_kw": [70.18, 0],
        "crane.waiting_kw": [49.6, 0, 120],
        "vehicle.waiting_kw": [9, 0, 60],
        "vehicle.dispatch": DISPATCH_RULES,
    }
    choices |= {f"accounting.{charge}": [False, True] for charge in charges}
    scenario = _SCENARIO.changed(changes | {key: draw(st.sampled_from(values)) for key, values in choices.items()})
    count = draw(st.integers(1, min(containers, scenario.vessel.slots)))
    box = st.tuples(
        st.integers(2, 30), st.integers(-100, 500), st.integers(0, 400), st.sampled_from([None, True, False])
    )
    boxes = [qc.Container(f"C{k}", *draw(box)) for k in range(count)]
    return qc.Instance(scenario, boxes, draw(st.integers(1, machines)), draw(st.integers(1, machines)))
