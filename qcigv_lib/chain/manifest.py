"""A record of what the results were made from, and the few lines with which make ends."""

import hashlib
import json
import platform
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from qcigv_lib.chain.index import write_indexes
from qcigv_lib.notebook import make
from qcigv_lib.notebook.project import COMMON, OWN_FOLDERS
from qcigv_lib.paper.model.scenario_file import BUILT_IN
from qcigv_lib.support.digest import NUMERICAL
from qcigv_lib.support.disk import update_file
from qcigv_lib.support.version import __version__


def write_manifest(budget: str, scenario: str | None) -> None:
    """`data/results/manifest.json`, or one in the scenario's own folder when make was given a scenario."""
    root = Path()
    names = [scenario] if scenario else [name for name in OWN_FOLDERS if name in BUILT_IN]
    home = root / "build/quick" if budget == "quick" else root
    inputs = {f"scenario {Path(name).stem}": BUILT_IN.get(name, Path(name)) for name in names}
    lists = ((home, f"loadlists/{Path(name).stem}") for name in names)
    for base, folder in [(root, "paper"), (root, "example"), *lists]:
        inputs |= {path.relative_to(base).as_posix(): path for path in sorted(base.glob(f"data/{folder}/*"))}
    manifest = {
        "format": 2,
        "versions": {"qcigv": __version__} | {name: version(name) for name in (*NUMERICAL, "papermill")},
        "machine": f"{platform.system()} {platform.machine()}",
        "budget": budget,
        "inputs_sha256": {name: hashlib.sha256(path.read_bytes()).hexdigest() for name, path in inputs.items()},
    }
    own_folder = Path(scenario).stem if scenario else ""
    path = home / "data/results" / own_folder / "manifest.json"
    # The same results from another machine leave the file as it is.
    with suppress(OSError, ValueError, LookupError, TypeError):
        former = json.loads(path.read_bytes())
        if former == manifest | {"machine": former["machine"]}:
            manifest = former
    update_file(path, json.dumps(manifest, indent=1) + "\n")
    folders = [*(Path(name).stem for name in names), COMMON]
    listings = [path for folder in folders for path in Path("build/stamps", budget, folder).glob("*.listing")]
    if budget == "paper" and not scenario:
        write_indexes(listings)
    sum_up(listings)
    print(f"The tables are in {path.parent}/ and the figures in {home / 'figures' / own_folder}/.")
    print("Among the tables, reproduction.md sets the paper's results beside ours, and summary.md has the findings.")


def sum_up(stamps: list[Path]) -> None:
    """Print how many runs these notebooks computed, and how many stored runs they checked."""
    listings = [path.with_suffix(".listing") for path in sorted(stamps)]
    listings = [path for path in listings if path.is_file()]
    tallies = [json.loads(line) for path in listings for line in make.told(path, "tally")]
    runs, new, recomputed, identical = (
        sum(tally[field] for tally in tallies) for field in ("runs", "new", "recomputed", "identical")
    )
    if new:
        print(f"When they last ran, the notebooks computed {new:,} searches and simulations that were not stored.")
    if runs > new:
        used = f"used {runs - new:,} stored runs and recomputed {recomputed:,} of those"
        print(f"When they last ran, the notebooks {used}: {identical:,} were identical.")
    if folders := _edited_since({name for path in listings for name in make.told(path, "edited")}):
        print(make.on_edit(folders))
    elif sampled := [tally for tally in tallies if tally["new"] + tally["recomputed"] < tally["runs"]]:
        print(f"{len(sampled)} of {len(tallies)} experiments were only sampled; make studies computes them in full.")
    for tally in tallies:
        if tally["identical"] < tally["recomputed"]:
            print(f"  {make.on_differences(tally)}")


def _edited_since(names: set[str]) -> set[str]:
    """The results folders of those files that `make studies` has not compared since their notebooks ran."""
    if not names:
        return set()
    from qcigv_lib.notebook.stores import Stores  # Slow to import, and seldom needed.

    folders = set()
    for name in sorted(names):
        home, _, rest = name.rpartition("data/results/")
        folder = rest.partition("/")[0]
        if folder in folders:
            continue
        store = Stores(Path(), Path(home), folder).at(Path(name))
        if store.is_edited_since(store.read()):
            folders.add(folder)
    return folders
