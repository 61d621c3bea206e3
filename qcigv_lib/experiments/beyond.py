"""Experiments with `anneal` and the lower bound."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from qcigv_lib.exact.bound import lower_bound
from qcigv_lib.experiments.job import Job, rebuild, seed_for
from qcigv_lib.experiments.paper import SIZE, dmssa_runs
from qcigv_lib.experiments.runner import grid
from qcigv_lib.experiments.study import Study
from qcigv_lib.model.checker import SLACK
from qcigv_lib.model.energy import energy
from qcigv_lib.model.instance import Instance
from qcigv_lib.model.replay import replay
from qcigv_lib.model.schedule import sequences

# The annealer's constants were chosen without these lists.
FRESH_SEEDS, FRESH_INSTANCES = (101, 102, 103), (4, 7, 10)


def anneal_job(study: Study, instance: Instance, limit: float, tags: Mapping[str, Any], **settings: Any) -> Job:
    settings = {"evaluations": study.budget.anneal_evaluations, "max_makespan": float(limit), **settings}
    return Job(instance, "anneal", seed_for("anneal", *tags.values()), settings, {**tags, "algorithm": "anneal"})


def paired_runs(study: Study, name: str, dmssa: pd.DataFrame, same_evaluations: bool = False) -> pd.DataFrame:
    """A run of `anneal` for each run of DMSSA, held to that run's makespan, with the bound there."""
    jobs = []
    for run in dmssa.itertuples():
        settings = {"evaluations": run.evaluations} if same_evaluations else {}
        tags = {key: run.job.tags[key] for key in (*SIZE, "run")}
        jobs.append(anneal_job(study, run.job.instance, run.makespan_s, tags, **settings))
    runs = study.run(name, jobs).assign(
        dmssa_kwh=dmssa.energy_kwh.to_numpy(), dmssa_makespan_s=dmssa.makespan_s.to_numpy()
    )
    runs["bound_kwh"] = [lower_bound(job.instance, job.settings["max_makespan"]) for job in jobs]
    return runs.assign(
        saving_percent=100 * (1 - runs.energy_kwh / runs.dmssa_kwh),
        gap_percent=100 * (runs.energy_kwh / runs.bound_kwh - 1),
        saving_of_excess_percent=100 * (runs.dmssa_kwh - runs.energy_kwh) / (runs.dmssa_kwh - runs.bound_kwh),
    )


def anneal_runs(study: Study, same_evaluations: bool = False) -> pd.DataFrame:
    dmssa = dmssa_runs(study).loc[lambda runs: runs.run <= study.budget.side_runs]
    return paired_runs(study, "anneal_same_evaluations" if same_evaluations else "anneal", dmssa, same_evaluations)


def fresh_list_runs(study: Study) -> pd.DataFrame:
    lists = {seed: study.instances_of(study.scenario, seed) for seed in FRESH_SEEDS}
    instances = {f"{n}, seed {seed}": lists[seed][n] for seed in FRESH_SEEDS for n in FRESH_INSTANCES}
    dmssa = study.run("fresh_lists_dmssa", grid(instances, ["dmssa"], 1, **study.budget.swarm))
    return paired_runs(study, "fresh_lists_anneal", dmssa)


def describe(run: Any) -> dict[str, float]:
    """What a run's schedule uses, and the idle energy that it is not charged for."""
    instance, schedule = run.job.instance, rebuild(run)
    return {
        "energy_kwh": run.energy_kwh,
        "makespan_s": run.makespan_s,
        "cranes_used": len(sequences(schedule, "crane")),
        "vehicles_used": len(sequences(schedule, "vehicle")),
        **energy(instance, schedule).kwh,
    }


def trade_off(study: Study, instance: Instance, limits: Iterable[float]) -> pd.DataFrame:
    """The least energy found within each makespan limit. A plan counts for every limit that it meets."""
    limits = list(limits)
    runs = study.run("trade_off", [anneal_job(study, instance, limit, {"limit_s": f"{limit:g}"}) for limit in limits])
    rows = []
    for limit in limits:
        within = runs[runs.makespan_s <= limit + SLACK]
        best = describe(within.loc[within.energy_kwh.idxmin()]) if len(within) else {}
        rows.append({"limit_s": limit, "bound_kwh": lower_bound(instance, limit), **best})
    return pd.DataFrame(rows)


def without_limit(study: Study) -> pd.DataFrame:
    """For each instance, `anneal`'s first run within DMSSA's makespan against a run with no limit."""
    limited = anneal_runs(study).dropna(subset="energy_kwh").drop_duplicates("instance")
    jobs = [anneal_job(study, run.job.instance, math.inf, {"instance": run.instance}) for run in limited.itertuples()]
    before, after = (
        pd.DataFrame([describe(run) for run in runs.itertuples()], runs.instance)
        for runs in (limited, study.run("without_limit", jobs))
    )
    table = before[["energy_kwh", "makespan_s"]].join(after[["energy_kwh", "makespan_s"]].add_prefix("free_"))
    table["saving_kwh"] = (before.energy_kwh - after.energy_kwh).clip(lower=0)
    table["added_idle_kwh"] = after.uncharged_idle_kwh - before.uncharged_idle_kwh
    table["saving_if_charged_kwh"] = (table.saving_kwh - table.added_idle_kwh).clip(0, table.saving_kwh)
    return table


def fleets_for_departure(study: Study, instance: Instance, departure_s: float) -> pd.DataFrame:
    """Every fleet up to the instance's own: its energy if it meets the departure, or why it does not."""
    sizes = [(q, v) for q in range(1, instance.cranes + 1) for v in range(1, instance.vehicles + 1)]
    fleets = [replace(instance, cranes=q, vehicles=v) for q, v in sizes]
    table = pd.DataFrame(sizes, columns=["cranes", "vehicles"])
    table["bound_kwh"] = [lower_bound(fleet, departure_s) for fleet in fleets]
    jobs = [
        anneal_job(study, fleet, departure_s, {"cranes": fleet.cranes, "vehicles": fleet.vehicles})
        for fleet, bound in zip(fleets, table.bound_kwh, strict=True)
        if bound < math.inf
    ]
    if not jobs:
        return table.assign(status="impossible", energy_kwh=math.nan, makespan_s=math.nan)
    runs = study.run("departure", jobs)[["cranes", "vehicles", "status", "energy_kwh", "makespan_s"]]
    return table.merge(runs, how="left").fillna({"status": "impossible"})


def replays(pairs: Mapping[str, pd.DataFrame], noises: Sequence[float], samples: int) -> pd.DataFrame:
    """One row for each replay. Plans of one instance and run meet the same disturbances."""
    parts = []
    for algorithm, runs in pairs.items():
        for run in runs[runs.status != "no plan"].itertuples():
            schedule = rebuild(run)
            for noise in noises:
                kwh, seconds = replay(run.job.instance, schedule, noise, samples, seed_for(run.instance, run.run))
                labels = {"algorithm": algorithm, "instance": run.instance, "run": run.run, "noise": noise}
                parts.append(pd.DataFrame({**labels, "energy_kwh": kwh, "makespan_s": seconds}))
    return pd.concat(parts, ignore_index=True)
