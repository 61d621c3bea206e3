"""What a notebook works with: a scenario, a budget, and the results that it passes to later notebooks."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import pandas as pd

from qcigv_lib.experiments.running.compare import Entrant, Where, grid
from qcigv_lib.experiments.running.job import Job, as_it_runs, seed_for
from qcigv_lib.experiments.running.records import without_repeats
from qcigv_lib.experiments.snapshot.stand_ins import values_that_count
from qcigv_lib.experiments.store.archive import to_table
from qcigv_lib.experiments.store.checking import Experiment
from qcigv_lib.experiments.store.policy import Mode, Store
from qcigv_lib.experiments.store.searches import Searches
from qcigv_lib.experiments.store.simulations import Simulations
from qcigv_lib.files.formats.cells import unmarked
from qcigv_lib.notebook import make
from qcigv_lib.notebook.project import COMMON, OWN_FOLDERS
from qcigv_lib.notebook.rules import rules_of
from qcigv_lib.notebook.stores import SIMULATED, Stores, command_for
from qcigv_lib.notebook.topics import by_topic
from qcigv_lib.paper.model.generate import LIST_SEED, generate_loadlist
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.paper.model.scenario import Scenario
from qcigv_lib.paper.model.scenario_file import BUILT_IN, load_scenario, provenance
from qcigv_lib.solving.request import Algorithm
from qcigv_lib.solving.solve import algorithm_name
from qcigv_lib.support.digest import digest
from qcigv_lib.support.disk import as_path, located, update_file
from qcigv_lib.support.errors import InputError
from qcigv_lib.support.frames import to_csv
from qcigv_lib.support.validate import require_known

# No solver was tuned on the load lists from this seed on.
FIRST_FRESH_SEED = 101
SIZE_COLUMNS = ["instance", "containers", "cranes", "vehicles"]
# The digest of those columns in the paper's Table 8. It is left out of `inputs`, so that earlier files stay valid.
PAPERS_SIZES_DIGEST = "0c0707423abfe0e57260"


@dataclass(frozen=True)
class Budget:
    """`samples` counts cheap repetitions, such as replays. With None, `anneal` has its own default budget."""

    runs: int
    population: int
    iterations: int
    anneal_evaluations: int | None
    samples: int


BUDGETS = {"paper": Budget(10, 100, 200, None, 200), "quick": Budget(2, 10, 4, 4_000, 8)}


class Study:
    """A notebook's inputs, experiments and saved results.

    `scenario` is a built-in name, or a TOML file's path from the project's root. Results go to
    `data/results/<scenario>/` and `figures/<scenario>/`, with `common` as the folder if there is no scenario.
    `budget` is `"paper"` for full-size experiments, or `"quick"` for tiny ones whose results go under `build/quick/`.
    """

    def __init__(self, scenario: str | None = None, budget: str = "paper") -> None:
        require_known("budget", budget, BUDGETS)
        self.root = _project_root()
        self.budget = BUDGETS[budget]
        self.quick = budget == "quick"
        self._source, self._home = scenario, self.root / "build" / "quick" if self.quick else self.root
        self.name = COMMON if scenario is None else self.scenario.name
        self._stores = Stores(self.root, self._home, self.name)

    @cached_property
    def scenario(self) -> Scenario:
        """The study's `Scenario`. One that has no yard blocks gets the yard of `printed`."""
        source = self._source
        if source is None:
            raise InputError("this study has no scenario: give one, as in Study('calibrated')")
        scenario = load_scenario(source if source in BUILT_IN else os.path.relpath(self.root / as_path(source)))
        if source not in BUILT_IN and scenario.name.casefold() in OWN_FOLDERS:
            raise InputError(f"{source}: its results would replace those of {scenario.name!r}; rename the file")
        return scenario if scenario.yard.blocks else replace(scenario, yard=load_scenario("printed").yard)

    def inputs(self) -> pd.DataFrame:
        """Return a table of the scenario's values, each with its mark (printed, fitted or assumed) and the reason."""
        values = self.scenario.values()
        source = str(self._source)
        marks = provenance(BUILT_IN.get(source, self.root / as_path(source)))
        rows = [(key, value, *marks.get(key, ("unmarked", ""))) for key, value in values.items()]
        return pd.DataFrame(rows, columns=["key", "value", "mark", "reason"])

    def instances(self, scenario: Scenario | None = None, list_seed: int = LIST_SEED) -> dict[int, Instance]:
        """Return the paper's twelve instances by number. Those of one size share a generated load list.

        `scenario` replaces the study's own, and `list_seed` is the seed of the load lists.
        """
        scenario = scenario or self.scenario
        sizes = self._sizes
        lists = {count: generate_loadlist(scenario, count, list_seed) for count in {size[1] for size in sizes}}
        with located("the paper's instances"):
            return {number: Instance(scenario, lists[count], *fleet) for number, count, *fleet in sizes}

    def fresh_instances(self, scenario: Scenario | None = None) -> dict[int, list[Instance]]:
        """Return the twelve instances by number, each as a list with a different load list for every run.

        No solver was tuned on these load lists. `scenario` replaces the study's own.
        """
        sets = [self.instances(scenario, FIRST_FRESH_SEED + run) for run in range(self.budget.runs)]
        return {number: [each[number] for each in sets] for number in sets[0]}

    def jobs(
        self,
        instances: Mapping[Any, Instance | Sequence[Instance]],
        algorithms: Sequence[Algorithm] | Mapping[str, Entrant],
        runs: int | None = None,
        **settings: Any,
    ) -> list[Job]:
        """Return a `Job` for each run of each algorithm on each instance, to pass to `run`.

        `instances`, `algorithms` and `settings` are as in `compare`, except that a label may have a list of
        instances, one for each run. `runs` is by default the budget's number, or the length of that list. Seeds
        depend on the algorithm and not on its label, so variants of one algorithm get the same seeds.
        """
        jobs = []
        for label, given in instances.items():
            each = [given] * (runs or self.budget.runs) if isinstance(given, Instance) else given[:runs]
            for job in grid({label: each[0]}, algorithms, len(each), **settings):
                name = algorithm_name(job.algorithm)
                tags = job.tags
                seed = seed_for(tags["containers"], tags["cranes"], tags["vehicles"], name, tags["run"])
                jobs.append(Job(each[tags["run"] - 1], job.algorithm, seed, job.settings, tags))
        return jobs

    def run(self, name: str, jobs: Sequence[Job], long: bool = False, packed: bool = False) -> pd.DataFrame:
        """Run the `jobs`, or reuse their stored results, and return a table with one row for each.

        The runs are stored in `runs/<name>.jsonl`, or compressed in `runs/<name>.jsonl.gz` if `packed` is true when
        they are first stored. A job has the study's budget unless it sets its own. If `long` is true, `make`
        recomputes only a sample of the stored runs, and `make studies` all of them. docs/stored-runs.md says when a
        file is replaced.
        """
        if not jobs:
            raise InputError(f"the experiment {name!r} has no jobs")
        searches = Searches([as_it_runs(self._on_budget(job)) for job in jobs], self._where(name, long))
        table = self._stored(self._stores.of_searches(name, packed), searches, long)
        without_repeats(table)  # For its warning.
        return table

    def runs(self, name: str) -> pd.DataFrame:
        """Return the table of runs that an earlier notebook stored under `name`."""
        store = self._stores.of_searches(name, packed=False)
        if not store.path.exists():
            raise InputError(f"{store.path}: no such runs are stored. {self._how_to_make(name)}")
        archive = store.read()
        store.require_unaltered(archive)
        with located(store.path):
            runs = to_table(archive)
        remedy = f"run {self._command_for(name)}" if archive.header.get("by_make") else "run its notebook"
        if not self._has_same_inputs(archive.header.get("inputs"), runs):
            cause = "the scenario, the budget or an instance in data/paper/table8.csv has changed"
            raise InputError(f"{store.path}: stale, since {cause}; {remedy}")
        if stale := store.stale(archive, [job.algorithm for job in runs.job if job]):
            raise InputError(f"{store.path}: stale, since {min(stale.values())}; {remedy}")
        if store.is_edited_since(archive):
            self._stores.report_edited(store, archive, "none of the runs in {} was checked")
        return runs

    def simulate(self, name: str, trials: pd.DataFrame) -> pd.DataFrame:
        """Simulate the plan in each row of `trials`, and store the results as a long study in `runs/<name>.csv.gz`.

        `trials` is a table of runs with a column `options`, which holds a dict of arguments for `simulate`. An
        `instance` among them replaces the run's own. The result has the rows' labels, and `energy_kwh`, `standby_kwh`
        and `makespan_s`, which are missing where the loading stalled or there was no plan.
        """
        store = self._stores.at(self._stores.folder / f"{name}{SIMULATED}")
        return self._stored(store, Simulations(trials, self._where(name, long=True)), long=True)

    def paper(self, name: str) -> pd.DataFrame:
        """Return the paper's table `name`, such as `"table8"`, from `data/paper/`."""
        return _read_csv(self.root / "data" / "paper" / f"{name}.csv")

    def table(self, name: str) -> pd.DataFrame:
        """Return the table that an earlier notebook saved under `name`."""
        path = self._results() / f"{name}.csv"
        if not path.exists():
            raise InputError(f"{path}: no such table. {self._how_to_make(name)}")
        return _read_csv(path)

    def save_table(self, name: str, table: pd.DataFrame) -> pd.DataFrame:
        """Save `table` as `<name>.csv` among the study's results, and return it. An index is saved if it has a name."""
        self.output(f"data/results/{self.name}/{name}.csv", to_csv(table))
        return table

    def output(self, relative_path: str, content: str | bytes | None = None) -> Path:
        """Return the full path for an output file, and tell make that this notebook writes it.

        `relative_path` starts at the project's root. If `content` is given, it is written to the file.
        """
        path = self._home / relative_path
        if content is not None:
            update_file(path, content)
        make.tell("output", path.relative_to(self.root).as_posix())
        return path

    def rules(self, notebook: str) -> SimpleNamespace:
        """Return the names that another notebook defines in its cells tagged `rules`, without running the rest.

        `notebook` is its make target, such as `"table8"`. Use this to apply a claim's rule to other runs.
        """
        paths = by_topic(self.root / "notebooks")
        require_known("notebook", notebook, paths)
        return rules_of(paths[notebook], self.root)

    @cached_property
    def _sizes(self) -> list[list[int]]:
        return self.paper("table8")[SIZE_COLUMNS].to_numpy().tolist()

    def _has_same_inputs(self, stored_digest: str | None, runs: pd.DataFrame) -> bool:
        if stored_digest == inputs_digest(self):
            return True
        # Up to release 1.4 the digest left out the instances, so there the runs' own labels must show them.
        if stored_digest != _digest_without_instances(self):
            return False
        labels = runs.reindex(columns=SIZE_COLUMNS).dropna().drop_duplicates()
        return all(size in self._sizes for size in labels.to_numpy().tolist())

    def _results(self) -> Path:
        return self._home / "data" / "results" / self.name

    def _where(self, name: str, long: bool) -> Where:
        scheduler = os.environ.get(make.SCHEDULER_VARIABLE) or None
        if self.quick:
            # Starting workers takes longer than the quick budget's runs do.
            return Where(self.root / make.CACHE / "quick", 1, scheduler)
        return Where(self._stores.cache(name, long), None, scheduler)

    def _stored(self, store: Store, experiment: Experiment, long: bool) -> pd.DataFrame:
        self.output(store.path.relative_to(self._home).as_posix())
        mode = os.environ.get(make.RUNS_VARIABLE) or Mode.BY_HAND
        require_known("value of RUNS", mode, Mode)
        table, tally = store.runs(experiment, Mode(mode), long and not self.quick, inputs_digest(self))
        self._stores.report(store, tally)
        return table

    def _command_for(self, name: str) -> str:
        """Most results are named after the notebook that makes them."""
        topics = by_topic(self.root / "notebooks")
        target = next((topic for topic in topics if f"{name}_".startswith(f"{topic}_")), "")
        source = None if self._source is None else str(self._source)
        return command_for(source, target, self.quick)

    def _how_to_make(self, name: str) -> str:
        advice = f"If it is one of the project's results, run {self._command_for(name)} in the project's folder."
        if self.name in OWN_FOLDERS:
            return advice
        return (
            f"{advice} Only calibrated and printed come with results, and any other scenario, even a changed copy "
            f"of {BUILT_IN['calibrated']}, needs its own."
        )

    def _on_budget(self, job: Job) -> Job:
        budget = self.budget
        swarm = {"population": budget.population, "iterations": budget.iterations}
        own = {"evaluations": budget.anneal_evaluations} if job.algorithm == "anneal" else {}
        return replace(job, settings={**(swarm if job.family == "swarm" else own), **job.settings})


def inputs_digest(study: Study) -> str:
    """Of the budget, the scenario and the instances' sizes. These count only if they are not the paper's."""
    usual = _digest_without_instances(study)
    try:
        sizes = digest(repr(study._sizes))
    except (InputError, KeyError):  # A project may have no use for the paper's instances.
        return usual
    return usual if sizes == PAPERS_SIZES_DIGEST else digest(usual + sizes)


def _digest_without_instances(study: Study) -> str:
    scenario = study._source and (values_that_count(study.scenario), study.scenario.yard.blocks)
    return digest(repr((study.budget, scenario)))


def _project_root() -> Path:
    for folder in (Path.cwd(), *Path.cwd().parents):
        if (folder / "data" / "paper" / "table8.csv").is_file():
            return folder
    raise InputError(f"{Path.cwd()} is not in a qcigv project (no data/paper/table8.csv); try qcigv init DIR")


def _read_csv(path: Path) -> pd.DataFrame:
    try:
        table = pd.read_csv(path, keep_default_na=False, na_values=[""])
    except FileNotFoundError:
        raise InputError(f"{path}: no such table; make writes it") from None
    except ValueError as error:
        raise InputError(f"{path}: not a readable table: {error}") from None
    return table.rename(columns=unmarked).map(unmarked)
