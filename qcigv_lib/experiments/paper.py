"""The experiments on the paper's instances. Each returns one row for each run."""

from dataclasses import replace
from itertools import product

import pandas as pd

from qcigv_lib.algorithms import ALGORITHMS, PAPER_ALGORITHMS
from qcigv_lib.experiments.runner import Entrant, grid
from qcigv_lib.experiments.statistics import summarise
from qcigv_lib.experiments.study import Study

SIZE = ["instance", "containers", "cranes", "vehicles"]
MEDIUM_AND_LARGE = range(5, 13)
ABLATIONS: dict[str, Entrant] = {
    "no cat map": ("dmssa", {"cat": False}),
    "no opposition": ("dmssa", {"opposition": False}),
    "no mutation": ("dmssa", {"mutation": "off"}),
    "whole-vector mutation": ("dmssa", {"mutation": "vector"}),
}


def table8_runs(study: Study) -> pd.DataFrame:
    """Section 4.2: twelve instances and eight algorithms, with the same population and iterations."""
    return study.run("table8", grid(study.instances, PAPER_ALGORITHMS, study.budget.runs, **study.budget.swarm))


def dmssa_runs(study: Study) -> pd.DataFrame:
    return table8_runs(study).query("algorithm == 'dmssa'")


def as_table8(runs: pd.DataFrame, value: str = "energy_kwh", statistic: str = "mean") -> pd.DataFrame:
    """With the rows and columns of the paper's Table 8."""
    table = summarise(runs, value, statistic).rename(columns=str.upper).rename_axis(columns=None)
    return runs[SIZE].drop_duplicates().join(table, on="instance").set_index(SIZE)


def equal_evaluation_runs(study: Study) -> pd.DataFrame:
    """DMSSA's runs on the medium and large instances, and every rival and ablation given as many evaluations."""
    dmssa = dmssa_runs(study).loc[lambda runs: runs.instance.isin(MEDIUM_AND_LARGE)]
    rivals: dict[str, Entrant] = {name: name for name in ALGORITHMS if name != "dmssa"}
    jobs = []
    for number, evaluations in dmssa.groupby("instance").evaluations.max().items():
        settings = {"population": study.budget.population, "evaluations": evaluations}
        jobs += grid({number: study.instances[number]}, rivals | ABLATIONS, study.budget.side_runs, **settings)
    return pd.concat([dmssa, study.run("equal_evaluations", jobs)], ignore_index=True)


def fleet_runs(study: Study) -> pd.DataFrame:
    """DMSSA on each load list, for every fleet up to the paper's limit of 5 cranes and 10 vehicles."""
    loads = {len(instance.containers): instance for instance in study.instances.values()}
    instances = {
        f"{count}/{cranes}/{vehicles}": replace(loads[count], cranes=cranes, vehicles=vehicles)
        for count, cranes, vehicles in product(loads, range(1, 6), range(1, 11))
    }
    jobs = grid(instances, ["dmssa"], study.budget.grid_runs, **study.budget.swarm)
    # Runs on the largest load cost the most and vary the least.
    return study.run("fleet", [job for job in jobs if job.tags["run"] == 1 or job.tags["containers"] < max(loads)])


def best_fleets(means: pd.DataFrame) -> pd.DataFrame:
    """For each load and number of cranes, the fewest vehicles with the least energy."""
    best = means.loc[means.groupby(["containers", "cranes"]).energy_kwh.idxmin()]
    return best.assign(extra_vehicles=best.vehicles - best.cranes).reset_index(drop=True)
