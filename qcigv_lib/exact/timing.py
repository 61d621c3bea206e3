"""The best handover times for a plan whose assignments and orders are fixed."""

import math
from itertools import pairwise

import numpy as np

from qcigv_lib.decoder.arrays import TICKS_PER_S, Times
from qcigv_lib.decoder.plan import Plan
from qcigv_lib.exact.program import Program, total

# In kWh per second of handover time: too small to trade against energy, and it picks the earliest optimum.
HASTE = 1e-9


def _lines(order: np.ndarray, key: np.ndarray) -> dict[int, np.ndarray]:
    return {int(value): order[key[order] == value] for value in np.unique(key)}


def retime(times: Times, plan: Plan, max_makespan: float = math.inf) -> tuple[float, Plan] | None:
    """Energy in kWh and the plan with its best times, or None if its orders cannot meet the limit.

    The plan's own times only say in which order things happen.
    """
    if max_makespan < times.handling.max() / TICKS_PER_S:
        return None
    rate = times.kwh_per_tick * TICKS_PER_S
    order, bay = np.argsort(plan.handover_s, kind="stable"), plan.bay
    handling, move = times.handling / TICKS_PER_S, times.move / TICKS_PER_S
    loaded = times.loaded[np.arange(len(bay)), bay] / TICKS_PER_S
    program = Program()
    handover = program.variables("R", len(bay), upper=max_makespan - handling)
    program.charge(total(handover, HASTE * 3600))
    fixed = rate[0] * handling.sum() + rate[3] * loaded.sum()
    gaps = []  # Before, after, the least time between them, and the rate at which more is charged.
    for line in _lines(order, plan.crane).values():
        gaps += [(i, j, handling[i] + move * abs(bay[j] - bay[i]), rate[2]) for i, j in pairwise(line)]
        fixed += rate[1] * move * abs(np.diff(bay[line])).sum()
    for line in _lines(order, plan.vehicle).values():
        program.require("eq13", line[:1], [(line[0], 1)], least=loaded[line[0]])
        empty = times.empty[line[1:], bay[line[:-1]]] / TICKS_PER_S
        gaps += [(i, j, back + loaded[j], rate[5]) for i, j, back in zip(line, line[1:], empty, strict=False)]
        fixed += rate[4] * empty.sum()
    bays = _lines(order, bay)
    for a in bays:
        if a + 1 in bays:
            first, second = sorted((bays[a], bays[a + 1]), key=lambda line: plan.handover_s[line[0]])
            gaps.append((first[-1], second[0], handling[first[-1]], 0.0))
    for number, (i, j, least, waiting_rate) in enumerate(gaps):
        program.require("gap", [number], [(j, 1), (i, -1)], least=least)
        program.charge([(j, waiting_rate * 3600), (i, -waiting_rate * 3600)])
    best = program.solve().values
    if best is None:
        return None
    waiting = sum(waiting_rate * (best[j] - best[i] - least) for i, j, least, waiting_rate in gaps)
    return float(fixed + waiting), plan._replace(handover_s=best.round(6))
