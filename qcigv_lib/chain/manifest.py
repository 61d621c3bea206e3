"""A record of what the results were made from."""

import hashlib
import json
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path

from qcigv_lib.experiments.job import CODE
from qcigv_lib.experiments.study import OWN_FOLDERS, Study
from qcigv_lib.files.disk import update_file
from qcigv_lib.files.scenario import BUILT_IN
from qcigv_lib.model.generate import LIST_SEED

PACKAGES = ("qcigv", "numpy", "numba", "llvmlite", "scipy", "highspy", "pandas", "matplotlib", "seaborn", "papermill")


def write_manifest(budget: str, scenario: str | None) -> None:
    """`data/results/manifest.json`, or one in the scenario's own folder when make was given a scenario."""
    study = Study(scenario, budget)
    folder = study.results if scenario else study.results.parent
    names = [scenario] if scenario else list(BUILT_IN)
    inputs = {f"scenario {Path(name).stem}": BUILT_IN.get(name, Path(name)) for name in names}
    for base, pattern in [
        (study.root, "paper/*"),
        (study.root, "example/*"),
        *((study.home, f"loadlists/{Path(name).stem}/*") for name in names),
    ]:
        inputs |= {path.relative_to(base).as_posix(): path for path in sorted(base.glob(f"data/{pattern}"))}
    archives = sorted(
        path for name in ([folder] if scenario else [folder / n for n in OWN_FOLDERS]) for path in name.rglob("*.jsonl")
    )
    manifest = {
        "format": 1,
        "versions": {name: version(name) for name in PACKAGES},
        "code": CODE,
        "budget": asdict(study.budget),
        "load_list_seed": LIST_SEED,
        "inputs_sha256": {name: hashlib.sha256(path.read_bytes()).hexdigest() for name, path in inputs.items()},
        "run_seeds": {path.relative_to(folder).as_posix(): _seeds(path) for path in archives},
    }
    update_file(folder / "manifest.json", json.dumps(manifest, indent=1) + "\n")


def _seeds(archive: Path) -> str:
    return " ".join(str(json.loads(line)["seed"]) for line in archive.read_bytes().splitlines()[1:] if line.strip())
