"""Fixtures for the tests of stored runs."""

import gzip
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import qcigv_lib as qc
from helpers import ROOT, SIX, generated
from qcigv_lib.experiments.running.records import to_line
from qcigv_lib.experiments.store import policy
from qcigv_lib.experiments.store.archive import read_archive, unpacked
from qcigv_lib.experiments.store.ledger import LEDGER
from qcigv_lib.experiments.store.policy import Mode
from qcigv_lib.notebook import make

FOLDER = Path("data/results/printed/runs")
FILE, DAYS = FOLDER / "x.jsonl", FOLDER / "x.csv.gz"
SHIP = generated(20, 2, 3)
NOISY = [{"noise": 0.2, "seed": seed} for seed in range(4)]


@pytest.fixture
def ask(tmp_path, tmp_path_factory, monkeypatch):
    """Calls a method of a study in an empty project, as make or a user would, and returns the store's tally."""
    shutil.copytree(ROOT / "data/paper", tmp_path / "data/paper")
    monkeypatch.chdir(tmp_path)
    # The tests share the probes' results, until one of them calls `forget`.
    (probes := tmp_path_factory.getbasetemp() / "probes").mkdir(exist_ok=True)
    Path(make.CACHE).mkdir(parents=True)
    Path(make.CACHE, "probes").symlink_to(probes)
    monkeypatch.setenv(make.LISTING_VARIABLE, str(listing := tmp_path / "listing"))

    def call(mode, method):
        listing.write_text("")
        monkeypatch.setenv(make.RUNS_VARIABLE, mode)
        call.table = method(qc.Study("printed"))
        return policy.Tally(**json.loads(make.told(listing, "tally")[0]))

    call.told = lambda kind: make.told(listing, kind)
    return call


@pytest.fixture
def run(ask):
    def experiment(
        mode=Mode.BY_HAND, long=True, algorithms=("ssa", "pso"), repeats=20, ships=None, name="x", **settings
    ):
        packed = settings.pop("packed", False)

        def method(study):
            jobs = study.jobs(ships or {"a": SHIP}, algorithms, repeats, population=10, **{"iterations": 3} | settings)
            return study.run(name, jobs, long, packed)

        return ask(mode, method)

    return experiment


@pytest.fixture
def simulate(ask):
    plans = qc.compare({"6–2–2": SIX}, ["random"], runs=2, evaluations=1, workers=1)

    def experiment(mode=Mode.BY_HAND, options=NOISY, plans=plans):
        return ask(mode, lambda study: study.simulate("x", plans.merge(pd.DataFrame({"options": options}), "cross")))

    experiment.plans = plans
    return experiment


def forget():
    """As on another machine, or after make clean, nothing that was computed before is at hand."""
    shutil.rmtree("build")


@pytest.fixture
def edit(monkeypatch):
    """Gives the library another digest. A test that wants other results too must patch the code itself."""

    def to(digest="edited"):
        for journal in Path(make.CACHE).rglob("*.jsonl"):
            journal.unlink()
        monkeypatch.setattr(policy, "library_digest", lambda: digest)

    monkeypatch.setattr(policy, "library_digest", lambda: "first")
    return to


def reseal(path):
    """What someone would do who alters a file on purpose: correct its checksum, and the ledger's."""
    archive = read_archive(path)
    old, new = archive.header["checksum"].encode(), archive.checksum.encode()
    content = unpacked(path).replace(old, new)
    path.write_bytes(gzip.compress(content) if path.suffix == ".gz" else content)
    if Path(LEDGER).exists():
        Path(LEDGER).write_bytes(Path(LEDGER).read_bytes().replace(old, new))


def doctor(change, sealed=True):
    header, *lines = FILE.read_text().splitlines()
    records = [json.loads(line) for line in lines]
    change(records)
    FILE.write_text("".join(f"{line}\n" for line in (header, *map(to_line, records))))
    if sealed:
        reseal(FILE)
