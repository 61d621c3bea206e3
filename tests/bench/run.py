"""make bench: speed and memory, as tables to read. Nothing here passes or fails on time."""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import tracemalloc
from dataclasses import replace
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

import qcigv_lib as qc
from qcigv_lib.beyond.exact.milp import Milp
from qcigv_lib.display.tables.typeset import to_markdown

STUDY = qc.Study("calibrated")
INSTANCES = STUDY.instances()


def show(title, rows, number_format=".1f"):
    print(f"\n{title}\n\n{to_markdown(pd.DataFrame(rows), {}, number_format)}", flush=True)


def microseconds(instance, algorithm, runs=5, **options):
    results = [qc.solve(instance, algorithm, seed=seed, **options) for seed in range(1, runs + 1)]
    return median(1e6 * result.search_s / result.evaluations for result in results)


def per_evaluation():
    command = [sys.argv[1], Path(__file__).with_name("peer.py")]
    peer = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    ours = pd.Series({name: microseconds(INSTANCES[10], name) for name in qc.ALGORITHMS})
    ours["dmssa per coordinate"] = microseconds(INSTANCES[10], "dmssa", mutation="coordinate")
    table = pd.DataFrame({"qcigv": ours, "mealpy": pd.Series(peer), "ratio": pd.Series(peer) / ours}, ours.index)
    show("Microseconds per evaluation of a whole search at 250/5/7, on one core", table.rename_axis("algorithm"))


def fresh_orders(problem, rng, mixed):
    """The decoder's plans for 100 random positions. If `mixed`, each bay's containers are shuffled."""
    plans = problem.account(rng.uniform(problem.lower, problem.upper, (100, len(problem.lower))))
    bay, crane, vehicle = plans.bay, plans.crane, plans.vehicle
    order = plans.handover_s.argsort()
    if mixed:
        for row in range(len(order)):
            places = bay[row, order[row]].argsort(kind="stable")
            order[row, places] = np.lexsort((rng.random(len(places)), bay[row]))
    return bay, crane, vehicle, order


def microseconds_for_each_row(function, arguments, singly):
    calls = list(zip(*arguments, strict=True)) if singly else [arguments]
    start = time.process_time()
    for call in calls:
        function(*call)
    return 1e6 * (time.process_time() - start) / len(arguments[0])


def timings_of_one_batch(problem, rng, singly):
    """All plans are new for each function, since the decoder and the scorer remember the bays that they have seen."""
    on_positions = {
        "energy": problem,
        "account": lambda positions: problem.account(positions).makespan_s,
        "with handover times": lambda positions: problem.account(positions).handover_s,
    }
    timings = {}
    for name, function in on_positions.items():
        positions = rng.uniform(problem.lower, problem.upper, (100, len(problem.lower)))
        timings[name] = microseconds_for_each_row(function, [positions], singly)
    for name, mixed in (("orders, heavy first", False), ("orders, shuffled", True)):
        plans = fresh_orders(problem, rng, mixed)
        timings[name] = microseconds_for_each_row(problem.account_of_orders, plans, singly)
    timings["shuffled and feasible, %"] = 100 * np.isfinite(problem.account_of_orders(*plans).total_kwh).mean()
    return timings


def scoring():
    rows = []
    # In narrow, tall bays, a mixed order often leaves few ways to stack the containers, or none.
    narrow = replace(INSTANCES[10], scenario=STUDY.scenario.changed({"vessel.stacks": 3, "vessel.tiers": 10}))
    for instance in (INSTANCES[4], INSTANCES[7], INSTANCES[10], large_ship(2500), narrow):
        problem = qc.Problem(instance)
        rng = np.random.default_rng(1)
        for singly in (False, True):
            timings = pd.DataFrame([timings_of_one_batch(problem, rng, singly) for _ in range(15)])
            stacks = instance.scenario.vessel.stacks
            case = {"containers": len(problem.lower), "stacks": stacks, "plans in a call": 1 if singly else 100}
            rows.append(case | dict(timings.median()))
    show("Microseconds of processor time for each plan, as positions and as orders", rows)


def own_loop():
    rows = []
    for number in (4, 7, 10):
        problem = qc.Problem(INSTANCES[number])
        rng = np.random.default_rng(1)
        timings = {"Problem": [], "own_loop": []}

        def timed(budgeted, seed, problem=problem, rng=rng, timings=timings):
            for _ in range(150):
                for name, each in (("Problem", problem), ("own_loop", budgeted)):
                    plans = fresh_orders(problem, rng, mixed=False)
                    start = time.perf_counter()
                    each.account_of_orders(*plans)
                    timings[name].append(time.perf_counter() - start)

        qc.solve(INSTANCES[number], qc.own_loop(timed))
        ratio = median(timings["own_loop"]) / median(timings["Problem"])
        rows.append({"containers": len(problem.lower), "ratio": ratio})
    show("The time for 100 plans given as orders, through own_loop against Problem alone", rows, ".2f")


def time_limit():
    rows = []
    for algorithm in ("dmssa", "pso", "anneal"):
        qc.solve(INSTANCES[4], algorithm, time_limit=0.1)
        for seconds in (0.5, 2):
            taken = {f"{len(each.containers)} containers": each for each in map(INSTANCES.get, (4, 7, 10))}
            taken = {name: qc.solve(each, algorithm, time_limit=seconds).search_s for name, each in taken.items()}
            rows.append({"algorithm": algorithm, "limit": float(seconds), **taken})
    show("The seconds that a search takes under a time limit", rows, ".3f")


FIRST_PLAN = """
import sys, qcigv_lib as qc
scenario = qc.load_scenario("calibrated")
qc.solve(qc.Instance(scenario, qc.generate_loadlist(scenario, 30), 3, 5), sys.argv[1])
"""


def greedy():
    rows = []
    for instance in (INSTANCES[10], large_ship(250), large_ship(2500)):
        seconds = median(qc.solve(instance, "greedy").search_s for _ in range(5))
        tracemalloc.start()
        qc.solve(instance, "greedy")
        megabytes = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        size = {"containers": len(instance.containers), "bays": instance.scenario.vessel.bays}
        rows.append({**size, "s": seconds, "MB": megabytes})
    show("The constructive heuristic", rows, ".3f")

    rows = []
    for algorithm in ("greedy", "dmssa", "anneal"):
        with tempfile.TemporaryDirectory() as empty:
            start = time.perf_counter()
            command = [sys.executable, "-c", FIRST_PLAN, algorithm]
            subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": empty}, check=True)
            rows.append({"algorithm": algorithm, "s": time.perf_counter() - start})
    show("From starting Python to the first plan, with nothing compiled", rows)


def paper_experiment():
    from joblib.externals.loky import get_reusable_executor

    start = time.perf_counter()
    runs = qc.compare(INSTANCES, [name for name in qc.ALGORITHMS if name != "random"], workers=2)
    seconds = time.perf_counter() - start
    get_reusable_executor().shutdown()
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    show("The paper's experiment on two cores", [{"runs": len(runs), "s": seconds, "MB, largest process": megabytes}])


def large_ship(count):
    ship = STUDY.scenario.changed({"vessel.bays": 24, "vessel.stacks": 17, "vessel.tiers": 19})
    return qc.Instance(ship, qc.generate_loadlist(ship, count), 6, 14)


def scaling():
    rows = []
    for count in (250, 2500):
        instance = large_ship(count)
        with tempfile.TemporaryDirectory() as folder:
            result, start = qc.solve(instance), time.perf_counter()
            qc.write_report(Path(folder, "report.html"), result)
            row = {
                "containers": count,
                "anneal, s": result.search_s,
                "bound and report, s": time.perf_counter() - start,
                "report, MB": Path(folder, "report.html").stat().st_size / 1e6,
            }
        rows.append(row | {f"{name}, µs": microseconds(instance, name, 3) for name in ("dmssa", "random")})
    show("A ship of 24 × 17 × 19 with 6 cranes and 14 vehicles", rows)


def annealer_and_bound():
    rows = []
    for number in (4, 8, 12):
        instance = INSTANCES[number]
        limit, start = qc.solve(instance, "dmssa", mutation="coordinate").makespan_s, time.perf_counter()
        qc.lower_bound(instance, limit)
        row = {"instance": number, "bound, s": time.perf_counter() - start}
        rows.append(
            row | {"anneal, s": max(qc.solve(instance, seed=s, max_makespan=limit).search_s for s in (1, 2, 3))}
        )
    show("Within DMSSA's makespan, on one core (the slowest of three runs of anneal)", rows, ".2f")


def milp():
    rows = []
    ship = qc.load_scenario("printed").changed({"vessel.bays": 4, "vessel.stacks": 3, "vessel.tiers": 2})
    cases = {f"{n} containers": qc.Instance(ship, qc.generate_loadlist(ship, n), 2, 2) for n in (4, 5, 6, 7, 8)}
    for name, instance in cases.items():
        start, outcome = time.perf_counter(), Milp(instance).solve(time_limit=60)
        gap = 100 * (outcome.objective / outcome.bound - 1)
        rows.append({"case": name, "status": outcome.status, "s": time.perf_counter() - start, "gap, %": abs(gap)})
    show("The MILP with 2 cranes and 2 vehicles on 4 bays, stopped at 60 s", rows)


if __name__ == "__main__":
    parts = {"table8": paper_experiment, "search": per_evaluation, "anneal": annealer_and_bound}
    parts |= {"account": scoring, "orders": scoring, "scaling": scaling, "milp": milp}
    parts |= {"own_loop": own_loop, "time_limit": time_limit, "greedy": greedy}
    if unknown := set(sys.argv[2:]) - set(parts):
        sys.exit(f"unknown part {', '.join(unknown)} (known: {', '.join(parts)})")
    for algorithm in qc.ALGORITHMS:
        qc.solve(INSTANCES[1], algorithm, iterations=2)
    for part in dict.fromkeys(parts[name] for name in sys.argv[2:] or parts):
        part()
