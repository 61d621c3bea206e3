"""What a notebook of the chain works with: a scenario, a budget, and the folders for its results."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import joblib
import pandas as pd

from qcigv_lib.errors import InputError
from qcigv_lib.experiments.job import Job
from qcigv_lib.experiments.runner import run_jobs
from qcigv_lib.experiments.tables import to_csv, to_latex, to_markdown
from qcigv_lib.experiments.variables import FRESH_VARIABLE, OUTPUTS_VARIABLE
from qcigv_lib.files.disk import located, update_file
from qcigv_lib.files.scenario import BUILT_IN, load_scenario
from qcigv_lib.model.generate import LIST_SEED, generate_loadlist
from qcigv_lib.model.instance import Instance
from qcigv_lib.model.scenario import Scenario
from qcigv_lib.validate import require_known

COMMON = "common"
# The folders that plain make fills.
OWN_FOLDERS = (*BUILT_IN, COMMON)


@dataclass(frozen=True)
class Budget:
    """`runs` is for Table 8, `side_runs` for the other comparisons and `grid_runs` for wide sweeps."""

    runs: int
    side_runs: int
    grid_runs: int
    population: int
    iterations: int
    anneal_evaluations: int | None
    samples: int

    @property
    def swarm(self) -> dict[str, Any]:
        return {"population": self.population, "iterations": self.iterations}


BUDGETS = {"paper": Budget(10, 3, 2, 100, 200, None, 200), "quick": Budget(2, 1, 1, 10, 4, 4_000, 8)}


def project_root() -> Path:
    for folder in (Path.cwd(), *Path.cwd().parents):
        if (folder / "data" / "paper" / "table8.csv").is_file():
            return folder
    raise InputError(f"{Path.cwd()} is not in a qcigv project (no data/paper/table8.csv); try qcigv init DIR")


def scenario_for_chain(name_or_file: str, root: Path) -> Scenario:
    """A scenario that can stand in the paper's experiment. One without blocks borrows `printed`'s yard."""
    scenario = load_scenario(name_or_file if name_or_file in BUILT_IN else os.path.relpath(root / name_or_file))
    if name_or_file not in BUILT_IN and scenario.name.casefold() in OWN_FOLDERS:
        raise InputError(f"{name_or_file}: its results would replace those of {scenario.name!r}; rename the file")
    if scenario.yard.blocks:
        return scenario
    return replace(scenario, yard=load_scenario("printed").yard)


class Study:
    """Results go to `figures/<scenario>/` and `data/results/<scenario>/`, or `common/` without a scenario.

    Under the quick budget both lie in `build/quick/`. A scenario's path is taken from the project's root.
    """

    def __init__(self, scenario: str | None = None, budget: str = "paper") -> None:
        require_known("budget", budget, BUDGETS)
        self.root, self.budget, self.quick = project_root(), BUDGETS[budget], budget == "quick"
        self.source = scenario
        self.name = COMMON if scenario is None else self.scenario.name
        self.home = self.root / "build" / "quick" if self.quick else self.root
        self.results, self.figures = (self.home / "data" / "results" / self.name, self.home / "figures" / self.name)
        self.cache = self.root / "build" / "runs"

    @cached_property
    def scenario(self) -> Scenario:
        if self.source is None:
            raise InputError("this study has no scenario: give one, as in Study('calibrated')")
        return scenario_for_chain(self.source, self.root)

    @property
    def scenario_file(self) -> Path:
        return BUILT_IN.get(str(self.source), self.root / str(self.source))

    @cached_property
    def instances(self) -> dict[int, Instance]:
        """The paper's twelve."""
        return self.instances_of(self.scenario)

    def instances_of(self, scenario: Scenario, list_seed: int = LIST_SEED) -> dict[int, Instance]:
        sizes = self.paper("table8")[["instance", "containers", "cranes", "vehicles"]].to_numpy().tolist()
        lists = {count: generate_loadlist(scenario, count, list_seed) for count in {size[1] for size in sizes}}
        with located("the paper's instances"):
            return {number: Instance(scenario, lists[count], *fleet) for number, count, *fleet in sizes}

    def paper(self, name: str) -> pd.DataFrame:
        """One of the paper's own tables."""
        return _read_csv(self.root / "data" / "paper" / f"{name}.csv")

    def table(self, name: str) -> pd.DataFrame:
        """A table that an earlier notebook saved."""
        return _read_csv(self.results / f"{name}.csv")

    def run(self, name: str, jobs: Sequence[Job]) -> pd.DataFrame:
        """The jobs' runs, which are also kept in `runs/<name>.jsonl`."""
        archive = self.results / "runs" / f"{name}.jsonl"
        reuse = not os.environ.get(FRESH_VARIABLE)
        runs = run_jobs(jobs, cache=self.cache, workers=self.workers, archive=archive, reuse_archive=reuse)
        self.note_output(archive)
        return runs

    @property
    def workers(self) -> int:
        # Starting workers takes longer than the quick budget's runs do.
        return 1 if self.quick else joblib.cpu_count()

    def save_table(self, name: str, table: pd.DataFrame) -> pd.DataFrame:
        self.write(self.results / f"{name}.csv", to_csv(table))
        return table

    def typeset(self, name: str, table: pd.DataFrame, note: str = "", **style: Any) -> str:
        """Save the table as Markdown and LaTeX, and return the Markdown."""
        markdown = to_markdown(table, **style) + (f"\n{note}\n" if note else "")
        self.write(self.results / f"{name}.md", markdown)
        self.write(self.results / f"{name}.tex", (f"% {note}\n" if note else "") + to_latex(table, **style))
        return markdown

    def write(self, path: Path, content: str | bytes) -> None:
        update_file(path, content)
        self.note_output(path)

    def note_output(self, path: Path) -> None:
        if listing := os.environ.get(OUTPUTS_VARIABLE):
            with open(listing, "a", encoding="utf-8") as file:
                print(path.relative_to(self.root).as_posix(), file=file)


def _read_csv(path: Path) -> pd.DataFrame:
    try:
        return pd.read_csv(path, keep_default_na=False, na_values=[""])
    except FileNotFoundError:
        raise InputError(f"{path}: no such table; make writes it") from None
    except ValueError as error:
        raise InputError(f"{path}: not a readable table: {error}") from None
