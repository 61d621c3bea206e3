import math
import re
import shutil
import subprocess
from dataclasses import replace

import highspy
import pytest
from helpers import generated
from helpers.exhaustive import exhaustive_optimum
from helpers.hostile import hostile_instance
from helpers.own_times import FromDepot, as_a, random_times

import qcigv_lib as qc
from qcigv_lib.beyond.exact.bound import Relaxation
from qcigv_lib.beyond.exact.highs import new_solver, run
from qcigv_lib.beyond.exact.milp import Milp

SMALL = generated(3, 2, 2, bays=4, stacks=3, tiers=2)
ALL_CHARGES = {f"accounting.{key}": True for key in vars(SMALL.scenario.accounting)}
NO_POWER = {key: 0 for key in SMALL.scenario.values() if key.endswith("_kw")}
EXPORTS = {
    "small": SMALL,
    "charged": replace(SMALL, scenario=SMALL.scenario.changed(ALL_CHARGES), containers=SMALL.containers[:2]),
    "free": replace(SMALL, scenario=SMALL.scenario.changed(NO_POWER)),
    "own_times": as_a(FromDepot, replace(SMALL, containers=SMALL.containers[:2])),
    "one_slot": generated(1, 1, 1, bays=1, stacks=1, tiers=1),
}


def agreed_makespan(instance, limit):
    """The makespan of an optimal plan, once the MILP, the exhaustive search and the bounds are seen to agree."""
    optimum = exhaustive_optimum(instance, limit)
    assert qc.lower_bound(instance, limit) <= optimum + 1e-6
    assert Relaxation(instance, limit, fine=False).program.solve().bound / 3600 <= optimum + 1e-6
    if optimum == math.inf:
        with pytest.raises(qc.NoPlanError, match="infeasible"):
            qc.solve(instance, "milp", max_makespan=limit, time_limit=None)
        return math.inf
    result = qc.solve(instance, "milp", max_makespan=limit, time_limit=None)
    assert result.status == "optimal"
    assert (result.energy_kwh, result.lower_bound_kwh) == pytest.approx((optimum, optimum), abs=1e-4)
    return result.makespan_s


@pytest.mark.parametrize("seed", range(20))
def test_the_milp_agrees_with_exhaustive_search_and_the_bound_is_below_both(seed):
    instance = hostile_instance(seed, containers=3, bays=3, cranes=3, vehicles=3)
    agreed_makespan(instance, 0.93 * agreed_makespan(instance, math.inf))


@pytest.mark.parametrize("seed", range(20))
def test_they_agree_on_random_tables_of_times(seed):
    instance = random_times(seed, containers=3, bays=3, cranes=3, vehicles=3)
    agreed_makespan(instance, 0.93 * agreed_makespan(instance, math.inf))


def test_they_agree_on_four_containers_of_the_example(example):
    shorter = replace(example, scenario=example.scenario.changed({"vessel.bays": 3}), containers=example.containers[:4])
    assert agreed_makespan(shorter, math.inf) < math.inf


def test_a_time_limit_stops_the_milp(example):
    with pytest.raises(qc.NoPlanError, match="time limit"):
        qc.solve(example, "milp", time_limit=1e-6)


def test_a_large_instance_is_refused_at_once():
    with pytest.raises(qc.InputError, match="use anneal"):
        qc.solve(generated(250, 5, 7), "milp")


def highs_optimum(path):
    highs = new_solver(highspy.HighsLp(), {"mip_rel_gap": 0.0})
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    assert highs.getLp().offset_ == 0
    run(highs)
    return highs.getInfo().objective_function_value


def cbc_optimum(path):
    log = subprocess.run(["cbc", path, "solve"], capture_output=True, text=True, check=True).stdout
    assert "Optimal solution found" in log and "###" not in log, log
    return float(re.search(r"Objective value: +(\S+)", log)[1])


def glpsol_optimum(path):
    form, report = {".lp": "--lp", ".mps": "--freemps"}[path.suffix], path.with_suffix(".txt")
    subprocess.run(["glpsol", form, path, "-o", report], capture_output=True, check=True)
    assert "INTEGER OPTIMAL" in report.read_text()
    return float(re.search(r"Objective: .*?(\S+) \(MIN", report.read_text())[1])


@pytest.mark.parametrize("case", EXPORTS)
@pytest.mark.parametrize("solver", ["highs", "cbc", "glpsol"])
def test_an_exported_model_has_the_same_optimum(tmp_path, solver, case):
    if solver != "highs" and not shutil.which(solver):
        pytest.skip(f"{solver} is not on PATH")
    read = {"highs": highs_optimum, "cbc": cbc_optimum, "glpsol": glpsol_optimum}[solver]
    optimum = Milp(EXPORTS[case]).solve().objective
    for path in (tmp_path / "model.lp", tmp_path / "model.mps"):
        qc.export_milp(EXPORTS[case], path)
        assert read(path) == pytest.approx(optimum, abs=1e-4)


def test_an_exported_lp_has_named_rows_and_the_headings_that_all_solvers_know(tmp_path):
    qc.export_milp(SMALL, tmp_path / "model.lp")
    text = (tmp_path / "model.lp").read_text()
    assert re.findall(r"^\w+$", text, re.MULTILINE) == ["min", "st", "bounds", "binaries", "generals", "end"]
    assert all(name in text for name in ("eq14_1_2", "eq32_", "eq43_", "link_1"))
