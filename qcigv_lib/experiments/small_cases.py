"""Instances small enough to solve exactly."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from qcigv_lib.decoder.objective import Decoder
from qcigv_lib.decoder.plan import to_schedule
from qcigv_lib.exact.bound import lower_bound
from qcigv_lib.exact.milp import Milp
from qcigv_lib.experiments.job import Job
from qcigv_lib.experiments.study import Study
from qcigv_lib.files.loadlist import read_loadlist
from qcigv_lib.files.scenario import load_scenario
from qcigv_lib.model.energy import Account, energy
from qcigv_lib.model.generate import generate_loadlist
from qcigv_lib.model.instance import Instance
from qcigv_lib.model.schedule import Schedule


def worked_example(study: Study) -> Instance:
    scenario = load_scenario(study.root / "data/example/scenario.toml")
    return Instance(scenario, read_loadlist(study.root / "data/example/loadlist.csv", scenario), 2, 2)


def small_instance(containers: int, cranes: int = 2, vehicles: int = 2) -> Instance:
    """The printed scenario on a ship of 4 bays, 3 stacks and 2 tiers."""
    scenario = load_scenario("printed").changed({"vessel.bays": 4, "vessel.stacks": 3, "vessel.tiers": 2})
    return Instance(scenario, generate_loadlist(scenario, containers), cranes, vehicles)


def decoder_optimum(instance: Instance) -> Account:
    """The best that any search could do with the paper's decoder, by trying every choice of bays."""
    decoder = Decoder(instance)
    positions = np.array(list(product(range(instance.scenario.vessel.bays), repeat=len(instance.containers)))) + 0.5
    return energy(instance, decoder.schedule(positions[decoder(positions).argmin()]))


def exact_table(study: Study, cases: dict[str, Instance]) -> pd.DataFrame:
    """The optimum of each case, freely and within the makespan of the decoder's best plan."""
    decoded = {name: decoder_optimum(instance) for name, instance in cases.items()}
    jobs = []
    for name, instance in cases.items():
        limit = decoded[name].makespan_s + 1e-3
        variants: dict[str, tuple[str, dict[str, Any]]] = {
            "optimum": ("milp", {"time_limit": None}),
            "optimum_in_time": ("milp", {"time_limit": None, "max_makespan": limit}),
            "anneal_in_time": ("anneal", {"evaluations": 200_000, "max_makespan": limit}),
        }
        jobs += [
            Job(instance, how, 1, settings, {"case": name, "kind": kind}) for kind, (how, settings) in variants.items()
        ]
    runs = study.run("milp", jobs).set_index(["kind", "case"]).sort_index(level=0, sort_remaining=False)
    table = pd.DataFrame(
        {
            "status": runs.status["optimum"],
            "nodes": runs.evaluations["optimum"],
            "bound_kwh": {name: lower_bound(instance) for name, instance in cases.items()},
            "optimum_kwh": runs.energy_kwh["optimum"],
            "optimum_makespan_s": runs.makespan_s["optimum"],
            "decoder_kwh": {name: account.total_kwh for name, account in decoded.items()},
            "decoder_makespan_s": {name: account.makespan_s for name, account in decoded.items()},
            "optimum_in_time_kwh": runs.energy_kwh["optimum_in_time"],
            "anneal_in_time_kwh": runs.energy_kwh["anneal_in_time"],
        },
        pd.Index(list(cases), name="case"),
    )
    return table.assign(decoder_loss_percent=100 * (table.decoder_kwh / table.optimum_in_time_kwh - 1))


def without_link(instance: Instance) -> tuple[float, Schedule]:
    """The objective and the schedule of the MILP without N = R + O. The schedule is not checked."""
    model = Milp(instance, link=False)
    outcome = model.solve()
    if outcome.values is None:
        raise RuntimeError("the MILP without the link has no solution")
    stowed = dict(zip(instance.by_id, model.stowed_s(outcome.values).round(6).tolist(), strict=True))
    tasks = to_schedule(instance, *model.plan(outcome.values))
    return outcome.objective, [replace(task, loaded_s=stowed[task.container]) for task in tasks]
