"""Rebuilding a run's full schedule from the compact plan that is stored."""

from typing import Any

import numpy as np

from qcigv_lib.paper.decoder.objective import Decoder
from qcigv_lib.paper.decoder.plan import Plan, to_schedule
from qcigv_lib.paper.model.checker import check
from qcigv_lib.paper.model.energy import energy
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.paper.model.schedule import Schedule
from qcigv_lib.support.errors import InputError


def rebuild(run: Any, instance: Instance | None = None) -> Schedule:
    """Return the schedule of `run`, which is one row of a table of runs, such as `runs.iloc[0]`.

    The schedule is checked against the rules, and against the row's energy and makespan. `instance` is needed only if
    the run was stored without it, as in a cache of `compare` or a file of release 1.0.
    """
    name = f"the run with seed {run.seed}"
    if run.status == "no plan":
        raise InputError(f"{name} found no plan")
    if instance is None and getattr(run, "job", None) is None:
        raise InputError(f"{name} was stored without its instance; give it, as in rebuild(row, instance)")
    instance = instance or run.job.instance
    try:
        stored = {key: np.array(text.split(), float).reshape(len(instance.by_id)) for key, text in run.plan.items()}
        if list(stored) == ["bay"]:
            schedule = Decoder(instance).schedule(stored["bay"] - 0.5)
        else:
            bay, stack, crane, vehicle = (stored[key].astype(int) - 1 for key in ("bay", "stack", "crane", "vehicle"))
            schedule = to_schedule(instance, Plan(bay, crane, vehicle, stored["handover_s"]), stack)
    except (AttributeError, KeyError, ValueError):
        raise InputError(f"the stored plan of {name} is not one for {len(instance.by_id)} containers") from None
    if broken := check(instance, schedule):
        raise InputError(f"the stored plan of {name} is not feasible: {broken[0]}")
    account = energy(instance, schedule)
    if abs(account.total_kwh - run.energy_kwh) > 1e-4 or abs(account.makespan_s - run.makespan_s) > 1e-4:
        raise InputError(
            f"{name} says {run.energy_kwh} kWh in {run.makespan_s} s, "
            f"but its plan takes {account.total_kwh:.6f} kWh in {account.makespan_s:.6f} s"
        )
    return schedule
