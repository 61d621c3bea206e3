"""Which stored runs a study uses, how they are checked, and that none is lost."""

import gzip
import json
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT, SIX, generated
from helpers.storing import DAYS, FILE, FOLDER, NOISY, SHIP, doctor, forget, reseal

import qcigv_lib as qc
from qcigv_lib.experiments.store import policy, probes, searches
from qcigv_lib.experiments.store.policy import Mode
from qcigv_lib.notebook import make
from qcigv_lib.paper.algorithms import AS_SHIPPED
from qcigv_lib.paper.model.scenario import Scenario


def test_each_mode_recomputes_what_the_manual_says_and_leaves_the_file_alone(run):
    assert run(Mode.MAKE).new == 40
    before = FILE.stat().st_ino
    tallies = [run(), run(Mode.TEST), run(Mode.MAKE), run(Mode.MAKE, long=False), run(Mode.STUDIES)]
    assert [(each.new, each.recomputed, each.identical) for each in tallies] == [(0, n, n) for n in (2, 0, 2, 40, 40)]
    assert FILE.stat().st_ino == before


def test_every_algorithm_is_sampled(run, monkeypatch):
    run(Mode.MAKE, algorithms=list(qc.ALGORITHMS), repeats=2)
    sampled, compute = [], searches.run_jobs
    monkeypatch.setattr(searches, "run_jobs", lambda jobs, where: sampled.extend(jobs) or compute(jobs, where))
    run(Mode.MAKE, algorithms=list(qc.ALGORITHMS), repeats=2)
    assert [job.algorithm for job in sampled] == list(qc.ALGORITHMS)


def test_a_harmless_edit_keeps_every_run_and_a_real_one_only_those_of_the_other_algorithms(run, ask, monkeypatch):
    run(Mode.MAKE)
    before = ask.table
    forget()
    assert run(Mode.MAKE).new == 0
    forget()
    for table in (qc.ALGORITHMS, AS_SHIPPED):
        monkeypatch.setitem(table, "ssa", table["mssa"])
    with pytest.raises(qc.InputError, match="stale, since ssa has changed"):
        qc.Study("printed").runs("x")
    with pytest.raises(qc.InputError, match="20 runs must be computed, since ssa has changed"):
        run(Mode.TEST)
    assert run(Mode.MAKE).new == 20 and run(Mode.MAKE).new == 0
    same = (ask.table.energy_kwh == before.energy_kwh).groupby(before.algorithm).all()
    assert same.to_dict() == {"pso": True, "ssa": False}


def test_a_new_probe_or_a_new_field_of_a_scenario_makes_nothing_stale(run, monkeypatch):
    run(Mode.MAKE)
    forget()
    monkeypatch.setitem(probes.SHIPS, "another", (5, 1, 1, {}))
    values = Scenario.values
    monkeypatch.setattr(Scenario, "values", lambda self: values(self) | {"accounting.lights": False})
    assert run(Mode.MAKE, ships={"a": replace(SHIP)}).new == 0
    monkeypatch.setattr(Scenario, "values", lambda self: values(self) | {"accounting.lights": self.name == "lit"})
    lit = replace(SHIP, scenario=replace(SHIP.scenario, name="lit"))
    assert qc.Job(lit, "pso", 1).key() != qc.Job(replace(SHIP), "pso", 1).key()
    assert "another" in json.loads(FILE.read_text().splitlines()[0])["probes"]["pso"]


def test_other_inputs_are_computed_and_a_new_label_is_not(run):
    run()
    assert run(ships={"b": SHIP}).new == 0 and set(qc.Study("printed").runs("x").instance) == {"b"}
    assert [run(ships={"a": replace(SHIP, vehicles=4)}).new, run(iterations=4).new] == [40, 40]


def test_runs_are_stale_once_a_users_scenario_changes(ask):
    text = (ROOT / "qcigv_lib/paper/scenarios/printed.toml").read_text("utf-8")
    Path("mine.toml").write_text(text, "utf-8")
    study = qc.Study("mine.toml")
    study.run("x", study.jobs({1: study.instances()[1]}, ["random"], 1, iterations=0))
    Path("mine.toml").write_text(text.replace("empty_kw = 14.0", "empty_kw = 15.0"), "utf-8")
    with pytest.raises(qc.InputError, match="stale"):
        qc.Study("mine.toml").runs("x")


@pytest.mark.parametrize(
    "fields", [("plan", "energy_kwh", "makespan_s"), ("plan", "energy_kwh", "makespan_s", "history")]
)
@pytest.mark.parametrize("mode", [Mode.BY_HAND, Mode.MAKE])
def test_a_file_in_which_one_algorithm_got_the_best_plan_is_stopped(run, fields, mode):
    def flatter(records):
        best = min(records, key=lambda record: record["energy_kwh"])
        for record in records[:20]:
            record.update({field: best[field] for field in fields})

    run(Mode.MAKE)
    doctor(flatter)
    before = FILE.read_bytes()
    with pytest.raises(
        qc.InputError, match=r"x\.jsonl: the stored runs are not .* of 20 recomputed runs of ssa gave other results"
    ):
        run(mode)
    assert FILE.read_bytes() == before


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (["energy_kwh"], "but its plan takes"),
        (["energy_kwh", "makespan_s", "plan"], "history starts or ends otherwise"),
        (["energy_kwh", "makespan_s", "plan", "history"], "history starts or ends otherwise"),
    ],
)
def test_one_doctored_run_is_stopped_once_it_is_recomputed(run, fields, message):
    run(Mode.MAKE)
    doctor(lambda records: records[0].update({field: records[-1][field] for field in fields}))
    with pytest.raises(qc.InputError, match=message):
        run(Mode.MAKE, long=False)


def chaotic(search):
    """From its second population on, it amplifies the last bit of the number in the file `machine`."""
    search.evaluate(search.uniform())
    x = float(Path("machine").read_text()) * search.rng.uniform(0.9, 1)
    for _ in range(200):
        x = 4 * x * (1 - x)
    search.evaluate((search.uniform(50) + 10 * x) % 10)


def test_a_machine_whose_last_bits_differ_passes_keeps_the_stored_runs_and_says_so(run, ask, monkeypatch, capsys):
    Path("machine").write_text("0.3")
    monkeypatch.setattr(searches, "expected_seconds", lambda job: 0.0)
    monkeypatch.setattr("qcigv_lib.experiments.running.compare.expected_seconds", lambda job: 0.0)
    run(Mode.MAKE, algorithms=[chaotic])
    before, table = FILE.read_bytes(), ask.table
    Path("machine").write_text("0.3000000000000001")
    forget()
    tally = run(Mode.MAKE, long=False, algorithms=[chaotic])
    assert tally.recomputed == 20 and tally.identical < 10
    assert FILE.read_bytes() == before and ask.table.energy_kwh.equals(table.energy_kwh)
    message = make.on_differences(tally._asdict())
    assert "of 20 recomputed runs gave other results, which rounding can explain" in message


@pytest.mark.parametrize(("changed", "is_stopped"), [(2, False), (3, True)])
def test_rounding_may_explain_a_tenth_of_a_built_in_solvers_runs(run, monkeypatch, changed, is_stopped):
    def on_another_machine(jobs, where):
        records = compute(jobs, where)
        return [each | {"makespan_s": 1.0} if each["seed"] in seeds else each for each in records]

    run(Mode.MAKE, algorithms=["pso"])
    seeds = set(qc.read_runs(FILE).seed[:changed])
    compute = searches.run_jobs
    monkeypatch.setattr(searches, "run_jobs", on_another_machine)
    if is_stopped:
        with pytest.raises(qc.InputError, match="3 of 20 recomputed runs of pso gave other results"):
            run(Mode.MAKE, long=False, algorithms=["pso"])
    else:
        assert run(Mode.MAKE, long=False, algorithms=["pso"]).identical == 18


@pytest.mark.parametrize("change", [{"repeats": 2}, {"iterations": 4}, {"algorithms": ["gwo"]}, {"repeats": 21}])
def test_no_run_by_hand_alters_a_file_that_make_wrote(run, change):
    run(Mode.MAKE)
    before = FILE.read_bytes()
    run(**change)
    assert FILE.read_bytes() == before and list(FOLDER.iterdir()) == [FILE]


def test_a_users_own_study_survives_fewer_repeats_and_is_set_aside_for_other_runs(run, ask):
    run()
    before = FILE.read_bytes()
    run(repeats=2)
    assert len(ask.table) == 4 and FILE.read_bytes() == before
    run(repeats=21)
    assert len(qc.Study("printed").runs("x")) == 42 and list(FOLDER.iterdir()) == [FILE]
    before = FILE.read_bytes()
    run(Mode.MAKE, iterations=4)
    assert [path.read_bytes() for path in FOLDER.glob("replaced/*")] == [before]


def test_runs_that_a_user_saved_are_not_taken_for_checked_ones(run, ask):
    run()
    qc.write_runs(FILE, ask.table)
    assert run().new == 40


def test_a_tag_named_key_is_kept(ask):
    jobs = [qc.Job(SIX, "random", 1, {"iterations": 0}, {"key": "mine"})]
    assert [ask(Mode.BY_HAND, lambda study: study.run("x", jobs)).new for _ in range(2)] == [1, 0]
    assert list(qc.Study("printed").runs("x").key) == ["mine"]


def test_long_work_is_announced_with_its_reason_and_time(run, monkeypatch, capsys):
    monkeypatch.setattr(policy.joblib, "cpu_count", lambda: 2)
    monkeypatch.setattr(searches, "expected_seconds", lambda job: 30.0)
    run(Mode.MAKE)
    said = capsys.readouterr().err
    assert "computing 40 runs, since they are not stored for these inputs. That takes about 10 min" in said
    monkeypatch.setattr(searches, "expected_seconds", lambda job: 1.0)
    run(Mode.STUDIES)
    assert capsys.readouterr() == ("", "")


def test_no_long_wait_is_announced_for_a_users_function_that_is_quick(run, monkeypatch, capsys):
    def quick(search):
        search.evaluate(search.uniform())

    monkeypatch.setattr(searches, "expected_seconds", lambda job: 1e4)
    monkeypatch.setattr("qcigv_lib.experiments.running.compare.expected_seconds", lambda job: 0.0)
    assert run(algorithms=[quick]).new == 20 and capsys.readouterr().err == ""


def test_stored_simulations_are_the_fresh_ones_and_follow_the_same_policy(simulate, ask):
    assert simulate(Mode.MAKE).new == 8
    fresh, before = ask.table, DAYS.read_bytes()
    outcome = qc.simulate(SIX, qc.rebuild(simulate.plans.iloc[1]), **NOISY[3])
    assert list(fresh.iloc[-1][["run", "energy_kwh"]]) == [2, round(outcome.energy_kwh, 2)]
    assert [simulate(mode).recomputed for mode in (Mode.STUDIES, Mode.TEST, Mode.MAKE)] == [8, 0, 1]
    assert ask.table.equals(fresh) and list(pd.read_csv(DAYS, skiprows=1)) == [*fresh, "run_key"]
    assert simulate(options=[*NOISY[:2], {"seed": 9}]).new == 2 and DAYS.read_bytes() == before


def test_any_change_of_a_simulations_input_or_behaviour_makes_it_stale(simulate, monkeypatch):
    slow = replace(SIX, scenario=SIX.scenario.changed({"vehicle.waiting_kw": 10}))
    rules = [lambda quay, vehicle: quay.next_planned(vehicle), lambda quay, vehicle: next(iter(quay.offered()), None)]
    changes = [{"instance": SIX}, {"instance": slow}, *({"dispatch": rule} for rule in rules), {"wind": qc.Wind(0, 9)}]
    for change in [*changes, {}]:
        assert [simulate(options=[each | change for each in NOISY]).new for _ in range(2)] == [8, 0]
    forget()
    monkeypatch.setattr(qc.Wind, "stretched_s", lambda self, start_s, work_s: work_s)
    assert simulate().new == 8


def test_a_stall_and_a_run_without_a_plan_stay_in_the_table(simulate, ask):
    options = [{}, {"outages": [qc.Outage("crane", 1, 0)]}]
    for _ in range(2):
        tally = simulate(Mode.STUDIES, options, simulate.plans.assign(status=["feasible", "no plan"]))
        assert list(ask.table.energy_kwh.isna()) == [False, True, True, True]
    assert tally.identical == 4


def test_an_altered_or_damaged_file_of_simulations_is_stopped_and_a_resaved_one_opens(simulate):
    simulate(Mode.MAKE)
    text = gzip.decompress(DAYS.read_bytes()).decode()
    heading, table = text.splitlines()[0], pd.read_csv(DAYS, skiprows=1)
    DAYS.write_bytes(gzip.compress(text.replace("\n", "\r\n").encode("utf-16")))
    assert simulate(Mode.MAKE).new == 0
    for energy_kwh, message in ((table.energy_kwh - 0.01, "of planned dispatch"), ("lots", "not a complete")):
        DAYS.write_bytes(gzip.compress(f"{heading}\n{table.assign(energy_kwh=energy_kwh).to_csv()}".encode()))
        if isinstance(energy_kwh, pd.Series):
            reseal(DAYS)
        with pytest.raises(qc.InputError, match=rf"x\.csv\.gz: .*{message}"):
            simulate(Mode.MAKE)


def test_wrong_makespans_are_stopped_even_if_the_energies_are_right(simulate):
    simulate(Mode.MAKE)
    heading, table = gzip.decompress(DAYS.read_bytes()).decode().splitlines()[0], pd.read_csv(DAYS, skiprows=1)
    DAYS.write_bytes(gzip.compress(f"{heading}\n{table.assign(makespan_s=400).to_csv()}".encode()))
    reseal(DAYS)
    with pytest.raises(qc.InputError, match="8 of 8 recomputed runs of planned dispatch"):
        simulate(Mode.MAKE)


def test_a_milp_that_the_clock_stopped_is_not_expected_to_repeat(ask):
    jobs = [qc.Job(generated(2, 1, 1, bays=2, stacks=1), "milp", 1)]
    ask(Mode.BY_HAND, lambda study: study.run("x", jobs))
    assert ask(Mode.BY_HAND, lambda study: study.run("x", jobs)).recomputed == 1
    doctor(lambda records: records[0].update(status="feasible"))
    assert ask(Mode.BY_HAND, lambda study: study.run("x", jobs))[2:4] == (0, 0)


@pytest.mark.parametrize("time_limit", [None, float("inf")])
def test_a_milp_without_a_time_limit_is_compared_whatever_its_status(ask, time_limit):
    jobs = [qc.Job(generated(2, 1, 1, bays=2, stacks=1), "milp", 1, {"time_limit": time_limit})]
    ask(Mode.BY_HAND, lambda study: study.run("x", jobs))
    doctor(lambda records: records[0].update(status="feasible", energy_kwh=1.0))
    with pytest.raises(qc.InputError, match=r"says 1\.0 kWh"):
        ask(Mode.BY_HAND, lambda study: study.run("x", jobs))


def test_a_milp_that_the_clock_stopped_must_still_have_the_energy_of_its_plan(ask):
    jobs = [qc.Job(generated(2, 1, 1, bays=2, stacks=1), "milp", 1)]
    ask(Mode.BY_HAND, lambda study: study.run("x", jobs))
    doctor(lambda records: records[0].update(status="feasible", energy_kwh=1.0))
    with pytest.raises(qc.InputError, match=r"says 1\.0 kWh"):
        ask(Mode.BY_HAND, lambda study: study.run("x", jobs))


def test_trials_without_options_are_refused(simulate):
    with pytest.raises(qc.InputError, match="lack 'options'"):
        qc.Study("printed").simulate("x", simulate.plans)


def test_the_studies_of_release_1_2_are_used_as_they_are_and_its_simulations_are_not_lost(ask):
    shutil.copytree(ROOT / "tests/released/1.2/runs", FOLDER)
    before = {path: path.read_bytes() for path in FOLDER.iterdir()}
    study = qc.Study("printed")
    jobs = study.jobs({1: study.instances()[1]}, ["pso", "random"], 3, iterations=2)
    assert ask(Mode.BY_HAND, lambda study: study.run("mine", jobs))[1:] == (6, 0, 6, 6, False)
    assert ask(Mode.STUDIES, lambda study: study.run("fleet", jobs, packed=True)).identical == 6
    ask(Mode.BY_HAND, lambda study: study.run("fleet", [replace(jobs[0], seed=1)], packed=True))
    assert set(FOLDER.iterdir()) == set(before)
    for name in ("mine.jsonl", "fleet.jsonl.gz"):  # Only their headers have gained something.
        pd.testing.assert_frame_equal(
            qc.read_runs(FOLDER / name), qc.read_runs(ROOT / "tests/released/1.2/runs" / name)
        )
    assert len(qc.read_runs(FOLDER / "days.csv.gz")) == 6
    ask(Mode.BY_HAND, lambda study: study.simulate("days", study.runs("mine")[:2].assign(options=[{}, {}])))
    assert [path.read_bytes() for path in FOLDER.glob("replaced/*")] == [before[FOLDER / "days.csv.gz"]]
    (chains := FOLDER / "quay_noise.csv.gz").write_bytes(before[FOLDER / "days.csv.gz"])
    ask(Mode.BY_HAND, lambda study: study.simulate("quay_noise", study.runs("mine")[:2].assign(options=[{}, {}])))
    assert chains.read_bytes() == before[FOLDER / "days.csv.gz"]


@pytest.mark.parametrize("packed", [True, False])
def test_one_name_means_one_experiment(run, ask, packed):
    run(Mode.MAKE, packed=packed)
    (path,) = FOLDER.iterdir()
    before = path.read_bytes()
    assert run(packed=not packed).new == 0
    run(packed=not packed, iterations=4)
    assert list(FOLDER.iterdir()) == [path] and path.read_bytes() == before


def test_a_second_file_from_an_earlier_release_does_not_hide_makes(run, ask, capsys):
    run(name="mine", repeats=1)
    run(Mode.MAKE, packed=True)
    (FOLDER / "mine.jsonl").rename(FILE)
    assert len(qc.Study("printed").runs("x")) == 40
    assert "x.jsonl is ignored, since x.jsonl.gz has the same name" in capsys.readouterr().err


@pytest.mark.parametrize("meanwhile", [Mode.MAKE, Mode.BY_HAND])
def test_a_file_that_was_written_meanwhile_is_not_lost(run, monkeypatch, meanwhile):
    run(meanwhile, iterations=4)
    theirs = FILE.read_bytes()
    FILE.unlink()
    compute = searches.run_jobs
    monkeypatch.setattr(searches, "run_jobs", lambda *work: FILE.write_bytes(theirs) and compute(*work))
    run()
    (kept,) = [FILE] if meanwhile == Mode.MAKE else FOLDER.glob("replaced/*")
    assert kept.read_bytes() == theirs


@pytest.mark.parametrize("field", ["makespan_s", "history", "algorithm"])
def test_any_accidental_change_is_noticed_and_make_studies_mends_it(run, field):
    run(Mode.MAKE)
    before = FILE.read_bytes()
    doctor(lambda records: records[7].update({field: records[-1][field]}), sealed=False)
    for use in (run, lambda: run(Mode.MAKE), lambda: run(Mode.TEST), lambda: qc.Study("printed").runs("x")):
        with pytest.raises(qc.InputError, match=r"x\.jsonl: its runs do not match its checksum"):
            use()
    run(Mode.STUDIES)
    assert FILE.read_bytes() == before and len(list(FOLDER.glob("replaced/*"))) == 1


def test_a_study_keeps_the_notes_in_a_file_that_a_user_saved_under_its_name(run, ask):
    run()
    qc.write_runs(FILE, ask.table.assign(note="mine"))
    noted = FILE.read_bytes()
    run()
    assert noted in [path.read_bytes() for path in FOLDER.glob("replaced/*")]


def test_a_file_of_simulations_opens_as_their_table(simulate, ask):
    simulate()
    pd.testing.assert_frame_equal(qc.read_runs(DAYS), ask.table)
    retyped = gzip.decompress(DAYS.read_bytes()).replace(f",{ask.table.energy_kwh[0]:g},".encode(), b",n/a,", 1)
    DAYS.write_bytes(retyped)
    with pytest.warns(qc.InputWarning, match="checksum"):
        assert list(qc.read_runs(DAYS).energy_kwh.isna()) == [True] + [False] * 7


def test_the_labels_of_stored_simulations_come_back_as_they_were_given(simulate):
    simulate(plans=simulate.plans.assign(noise=["20%", "=calm"]), options=NOISY[:1])
    assert list(qc.read_runs(DAYS).noise) == ["20%", "=calm"]


def test_missing_runs_of_a_new_scenario_come_with_the_command_that_makes_them(ask):
    shutil.copy(ROOT / "qcigv_lib/paper/scenarios/printed.toml", "my port.toml")
    Path("notebooks").mkdir()
    Path("notebooks/43_section4_table8.ipynb").touch()
    for read in (qc.Study("my port.toml").runs, qc.Study("my port.toml").table):
        with pytest.raises(qc.InputError, match=r"run make table8 SCENARIO='my port\.toml' .*calibrated\.toml"):
            read("table8_lists")
