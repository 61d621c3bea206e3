"""Short searches and simulations, whose results show whether an edit has changed what a solver does.

A file of runs records what the probes gave when it was made. They are compared by name, so a new probe makes nothing
stale. To alter a probe, give it a new name.
"""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from qcigv_lib.beyond.anneal.driver import default_evaluations
from qcigv_lib.beyond.quay.disturbances import Batteries, Outage, Wind
from qcigv_lib.beyond.quay.simulation import simulate
from qcigv_lib.experiments.running.job import CODE, SEARCH_TIME, USERS_FUNCTION, Job, Record, execute, is_users_function
from qcigv_lib.paper.algorithms import AS_SHIPPED
from qcigv_lib.paper.algorithms.search import Search
from qcigv_lib.paper.decoder.objective import Decoder
from qcigv_lib.paper.model.generate import generate_loadlist
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.paper.model.scenario_file import load_scenario
from qcigv_lib.paper.model.schedule import Schedule
from qcigv_lib.solving.own_loop import own_loop
from qcigv_lib.support.digest import digest
from qcigv_lib.support.disk import write_file
from qcigv_lib.support.errors import StalledError

SIMULATION = "simulation"
Probes = Iterator[tuple[str, Any]]

# Containers, cranes, vehicles, and changes to the scenario `printed`.
SHIPS: dict[str, tuple[int, int, int, dict[str, Any]]] = {
    "small": (12, 2, 3, {}),
    "large": (250, 5, 7, {"crane.heavy_load_s": 150, "yard.distance_m": 200}),
    "in turn": (40, 3, 5, {"vehicle.dispatch": "in_turn"}),
    "least waiting": (40, 3, 5, {"vehicle.dispatch": "least_waiting", "yard.distance_m": 150}),
    "crane order": (40, 4, 5, {"vehicle.dispatch": "crane_order"}),
    "whole zone": (12, 3, 4, {"accounting.whole_zone": True}),
    "first trips": (20, 3, 4, {"accounting.first_empty_leg": True, "accounting.first_wait": True}),
    "standby": (20, 3, 6, {"accounting.standby": True}),
    "full": (36, 2, 4, {"vessel.bays": 6, "vessel.stacks": 3, "vessel.tiers": 2}),
    "tight": (20, 3, 4, {"vessel.bays": 7, "vessel.moment_sensitivity_t": 4, "vessel.max_fore_aft_difference_t": 1}),
}
HABITS: list[dict[str, Any]] = [{"memory": False}, {"followers": "own"}, {"beta": "scout"}]
OPTIONS = {
    "dmssa": [*HABITS, {"cat": False}, {"opposition": False}, {"mutation": "coordinate"}, {"mutation": "off"}],
    **dict.fromkeys(("ssa", "mssa", "shssa"), HABITS),
    "pso": [{"first_inertia": 0.6}, {"last_inertia": 0.8}, {"acceleration": 1.5}, {"velocity_limit": 1.0}],
}
DAYS: dict[str, dict[str, Any]] = {
    "calm": {},
    "noise": {"noise": 0.3, "headway_s": 25},
    "wind": {"wind": Wind(500, 900)},
    "outages": {"outages": [Outage("crane", 1, 500, 800), Outage("vehicle", 2, 100, 900)]},
    "batteries": {"batteries": Batteries(0.105), "noise": 0.1},
    "small batteries": {"batteries": Batteries(0.3, chargers=2, capacity_kwh=8, reserve=0.2, recharge_to=0.6)},
    "a vehicle lost": {"outages": [Outage("vehicle", 1, 400)]},
}


def probed_as(solver: str) -> str:
    """All functions of the user's share one set of probes, which cover the decoder."""
    return USERS_FUNCTION if is_users_function(solver) else solver


def probe(solver: str, cache: Path) -> dict[str, str]:
    """A digest of each probe's results under today's code. They are run once for each state of the source."""
    path = cache / "probes" / CODE / f"{solver}.json"
    with suppress(OSError, ValueError):
        return json.loads(path.read_bytes())
    own = {
        "anneal": _anneal,
        "milp": _milp,
        "greedy": _greedy,
        SIMULATION: _simulation,
        USERS_FUNCTION: _outside_optimiser,
    }
    probes = own[solver]() if solver in own else _swarm(solver)
    if solver not in ("milp", "greedy", SIMULATION):
        probes = chain(probes, [("long repairs", _long_repairs())])
    found = {name: digest(json.dumps(results))[:8] for name, results in probes}
    write_file(path, json.dumps(found))
    return found


def _ship(name: str) -> Instance:
    count, cranes, vehicles, changes = SHIPS[name]
    scenario = load_scenario("printed").changed(changes)
    return Instance(scenario, generate_loadlist(scenario, count), cranes, vehicles)


def _untimed(job: Job) -> Record:
    record = execute(job)
    del record[SEARCH_TIME]
    return record


def _rounded(values: Any) -> list[float]:
    """Without the last bits, in which machines differ."""
    return np.round(values, 5).tolist()


def _long_repairs() -> list[float]:
    """On a ship this narrow the repair can run out of trials. That is too slow for a whole search."""
    ship = _ship("in turn")
    narrow = ship.scenario.changed({"vessel.stacks": 2, "vessel.moment_sensitivity_t": 0.3})
    decoder = Decoder(replace(ship, scenario=narrow))
    return _rounded(decoder(np.random.default_rng(1).uniform(decoder.lower, decoder.upper, (40, len(decoder.lower)))))


def _watched(instance: Instance, algorithm: Any, **options: Any) -> list[Any]:
    """Every energy that a short search meets. The best ones alone would hide a change to a rare path."""
    decoder = Decoder(instance)
    energies = []

    def watched(positions: np.ndarray) -> np.ndarray:
        values = decoder(positions)
        energies.extend(_rounded(values))
        return values

    search = Search(watched, decoder.lower, decoder.upper, seed=1, population=20, iterations=25)
    search.run(lambda search: AS_SHIPPED.get(algorithm, algorithm)(search, **options))
    return [energies, _untimed(Job(instance, algorithm, 2, {"evaluations": 650, **options}))]


def _swarm(solver: str) -> Probes:
    for name in SHIPS:
        yield name, _watched(_ship(name), solver)
    for options in OPTIONS.get(solver, ()):
        yield "{}={}".format(*next(iter(options.items()))), _watched(_ship("large"), solver, **options)
    yield "objective", _with_objective(solver)


def _with_objective(algorithm: Any) -> Any:
    def objective(account: Any) -> np.ndarray:
        return account.kwh["crane_waiting"] + account.handover_s.mean(axis=1) / 100

    return _untimed(
        Job(_ship("in turn"), algorithm, 1, {"evaluations": 650, "objective": objective, "max_makespan": 2100})
    )


def _outside_optimiser() -> Probes:
    def sample(problem: Any, seed: int) -> None:
        rng = np.random.default_rng(seed)
        while True:
            problem(rng.uniform(problem.lower - 1, problem.upper + 1, (30, len(problem.lower))))

    for name in SHIPS:
        yield name, _watched(_ship(name), own_loop(sample))
    yield "objective", _with_objective(own_loop(sample))


def _energies(instance: Instance, solver: str, **settings: Any) -> list[Any]:
    """A plan's times are left out, since two versions of HiGHS may choose between equally good ones."""
    record = execute(Job(instance, solver, 1, settings))
    return [record["status"], [best for *_, best in record.get("history", ())]]


def _anneal() -> Probes:
    for name in SHIPS:
        yield f"{name}, with looks", _energies(_ship(name), "anneal", evaluations=30_000)
    # Only a large budget has several timetables race each other.
    yield "race", _energies(_ship("small"), "anneal", evaluations=1_600_000)
    yield "race under standby", _energies(_ship("standby"), "anneal", evaluations=800_000)
    for limit in (1000, 1290, 1330, 1e6):
        yield f"within {limit:g} s", _energies(_ship("first trips"), "anneal", evaluations=300_000, max_makespan=limit)
    # Under a tight limit, timetables that end late race against those that do not.
    yield "tight race", _energies(_ship("in turn"), "anneal", evaluations=2_000_000, max_makespan=1880)
    yield "default budgets", [default_evaluations(containers) for containers in (30, 250, 2500)]


def _greedy() -> Probes:
    for name in SHIPS:
        yield name, _untimed(Job(_ship(name), "greedy", 1))
    yield "within a limit", _untimed(Job(_ship("standby"), "greedy", 1, {"max_makespan": 900}))


def _milp() -> Probes:
    for name in ("small", "whole zone", "first trips", "standby"):
        ship = _ship(name)
        scenario = ship.scenario.changed({"vessel.bays": 4, "vessel.stacks": 1, "vessel.tiers": 2})
        yield name, _energies(Instance(scenario, ship.containers[:3], 2, 2), "milp")


def _simulation() -> Probes:
    for name in ("in turn", "whole zone", "first trips", "standby"):
        ship = _ship(name)
        decoder = Decoder(ship)
        plan = decoder.schedule(decoder.even_position())
        # A slower copy of the plan starts late and holds handovers back, as the plans of `anneal` do.
        slower = _stretched(plan, 2)
        yield f"{name}, short holds", _day(ship, _stretched(plan, 1.01), "planned", noise=0.3)
        with_spares = replace(ship, vehicles=ship.vehicles + 2)
        for dispatch in ("planned", "live"):
            plans = (ship, plan), (with_spares, plan), (ship, slower)
            yield f"{name}, {dispatch}", [_day(*each, dispatch, **day) for each in plans for day in DAYS.values()]


def _stretched(plan: Schedule, factor: float) -> Schedule:
    delays = [(factor - 1) * task.handover_s for task in plan]
    return [
        replace(task, handover_s=task.handover_s + delay, loaded_s=task.loaded_s + delay)
        for task, delay in zip(plan, delays, strict=True)
    ]


def _day(*plan: Any, **disturbances: Any) -> list[float] | None:
    try:
        outcome = simulate(*plan, **disturbances)
    except StalledError:
        return None
    return _rounded([outcome.energy_kwh, outcome.standby_kwh, outcome.makespan_s])
