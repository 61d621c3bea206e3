"""Run in mealpy's environment: microseconds per evaluation of its algorithms, on our compiled objective."""

import json
import sys
import time
from pathlib import Path

from mealpy import GWO, PSO, SOA, SSA, WOA, FloatVar

sys.path.insert(0, str(Path(__file__).parents[2]))
import qcigv_lib as qc
from qcigv_lib.paper.decoder.objective import Decoder

PEERS = {
    "ssa": SSA.OriginalSSA,
    "pso": PSO.OriginalPSO,
    "woa": WOA.OriginalWOA,
    "gwo": GWO.OriginalGWO,
    "soa": SOA.OriginalSOA,
}


def cost(name, seed):
    scenario = qc.load_scenario("calibrated")
    decoder = Decoder(qc.Instance(scenario, qc.generate_loadlist(scenario, 250), 5, 7))
    decoder(decoder.upper[None])
    calls = 0

    def objective(position):
        nonlocal calls
        calls += 1
        return decoder(position[None])[0]

    problem = {"bounds": FloatVar(decoder.lower, decoder.upper), "minmax": "min", "obj_func": objective, "log_to": None}
    options = {"ST": 0.6, "PD": 0.7, "SD": 0.2} if name == "ssa" else {}
    start = time.perf_counter()
    PEERS[name](epoch=200, pop_size=100, **options).solve(problem, seed=seed)
    return 1e6 * (time.perf_counter() - start) / calls


print(json.dumps({name: sorted(cost(name, seed) for seed in (1, 2, 3))[1] for name in PEERS}))
