"""The qcigv command: scenario, solve, check and init."""

import argparse
import csv
import json
import os
import shlex
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import qcigv_lib
from qcigv_lib.files.draft import made_up_notes, write_draft
from qcigv_lib.files.loadlist.containers import read_cargo, read_loadlist
from qcigv_lib.files.loadlist.weights import UNITS_PER_TONNE
from qcigv_lib.files.outputs import OUTPUTS, SUMMARY, require_place, sha256, write_outputs
from qcigv_lib.files.schedule import read_schedule, schedule_csv
from qcigv_lib.files.table.decimals import MARKS
from qcigv_lib.notebook.project import lay_out
from qcigv_lib.paper.model.checker import check
from qcigv_lib.paper.model.energy import energy
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.paper.model.scenario_file import BUILT_IN, load_scenario, scenario_path
from qcigv_lib.support.disk import as_path, read_bytes
from qcigv_lib.support.errors import InputError, InputWarning, without_traceback

SUMMARY_FORMAT = 1


def main(argv: Sequence[str] | None = None) -> int:
    """Exits 0 when all is well, 1 when a checked schedule is not feasible, and 2 on any error."""
    arguments = _parser().parse_args(argv)
    arguments.notes = []

    def note(message: Warning | str, *_: Any) -> None:
        arguments.notes.append(str(message))
        print(f"qcigv: warning: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = note  # type: ignore[assignment]
        return without_traceback(lambda: arguments.command(arguments))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "qcigv", description="Plan or check the loading of a ship (doi:10.3390/jmse12030376).", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"qcigv {qcigv_lib.__version__}")
    commands = parser.add_subparsers(required=True, metavar="{scenario,solve,check,init}")

    def command(name: str, function: Callable[[argparse.Namespace], int]) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=function.__doc__, description=function.__doc__, allow_abbrev=False)
        sub.set_defaults(command=function)
        return sub

    drafting = command("scenario", _scenario)
    drafting.add_argument("--out", type=as_path, required=True, metavar="FILE", help="a new file, such as mine.toml")
    _add_loadlist(drafting)

    solve = command("solve", _solve)
    _add_instance(solve)
    add = solve.add_argument_group("the search").add_argument
    add(
        "--algorithm",
        default="anneal",
        help="anneal (default), greedy, dmssa, ssa, mssa, shssa, pso, woa, gwo, soa, random or milp",
    )
    add("--seed", type=int, default=1, help="fixes the random numbers; default: 1")
    add(
        "--max-makespan",
        type=float,
        metavar="SECONDS",
        help="the time by which loading must end, or inf for no limit; without it, anneal sets and prints a limit",
    )
    add("--evaluations", type=int, metavar="N", help="stop the search after this many evaluations")
    add("--population", type=int, default=100, metavar="N", help="for the population searches; default: 100")
    add("--iterations", type=int, default=200, metavar="N", help="for the population searches; default: 200")
    add(
        "--mutation",
        choices=("vector", "coordinate", "off"),
        help="for dmssa: vector (default), as the paper writes it; coordinate gives the results of release 1.0",
    )
    add(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="search for this long; by default only milp has a limit, of 60",
    )
    solve.add_argument("--out", type=as_path, default=Path("results"), metavar="DIR", help="default: results")

    checking = command("check", _check)
    _add_instance(checking)
    checking.add_argument("schedule", metavar="SCHEDULE", help="a schedule, in any format that a load list may have")
    _add_file_options(checking.add_argument_group("options for the schedule file"), "--schedule-")

    command("init", _init).add_argument("folder", type=as_path, metavar="DIR")
    return parser


def _add_instance(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--scenario",
        default="printed",
        metavar="NAME_OR_FILE",
        help=f"a TOML file, or one of {', '.join(BUILT_IN)}; default: printed",
    )
    parser.add_argument("--cranes", type=int, required=True, metavar="Q", help="how many quay cranes there are")
    parser.add_argument("--vehicles", type=int, required=True, metavar="V", help="how many vehicles there are")
    _add_loadlist(parser)


def _add_loadlist(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("loadlist", metavar="LOADLIST", help="a CSV, TSV, xlsx or xls file")
    group = parser.add_argument_group("options for the load list")
    _add_file_options(group, "--")
    group.add_argument(
        "--weight-unit", choices=UNITS_PER_TONNE, help="default: as the file says, or else guessed from the values"
    )
    group.add_argument("--spread", action="store_true", help="make up yard positions, over the scenario's blocks")
    group.add_argument(
        "--keep",
        action="append",
        default=[],
        metavar="HEADING=VALUE[,VALUE]",
        help="load only the rows with these values, in place of qcigv's guesses",
    )
    group.add_argument(
        "--rows", metavar="2-40,45", help="load these rows, as a spreadsheet numbers them; 2- runs to the end"
    )


def _add_file_options(group: Any, prefix: str) -> None:
    group.add_argument(
        f"{prefix}column", action="append", default=[], metavar="FIELD=HEADING", help="such as weight=VGM"
    )
    group.add_argument(f"{prefix}sheet", metavar="NAME", help="the sheet to read from a workbook")
    group.add_argument(f"{prefix}encoding", metavar="NAME", help="a text file's encoding, such as cp1250 or gbk")
    group.add_argument(f"{prefix}decimal", choices=MARKS, help="the decimal mark")


def _file_options(arguments: argparse.Namespace, prefix: str = "") -> dict[str, Any]:
    columns = {}
    for pair in getattr(arguments, f"{prefix}column"):
        field, _, heading = pair.partition("=")
        if not heading:
            raise InputError(f"a column is named as FIELD=HEADING, got {pair!r}")
        columns[field] = heading
    return {"columns": columns, **{key: getattr(arguments, prefix + key) for key in ("sheet", "encoding", "decimal")}}


def _loadlist_options(arguments: argparse.Namespace) -> dict[str, Any]:
    keep: dict[str, list[str]] = {}
    for pair in arguments.keep:
        heading, equals, values = pair.partition("=")
        if not equals:
            raise InputError(f"--keep takes HEADING=VALUE[,VALUE], got {pair!r}")
        # As in CSV, so that a value with a comma can be quoted. Nothing at all stands for a blank cell.
        quoted = next(csv.reader([" ".join(values.split())], skipinitialspace=True))
        keep.setdefault(heading, []).extend(quoted or [""])
    plain = {key: getattr(arguments, key) for key in ("weight_unit", "spread", "rows")}
    return {**_file_options(arguments), **plain, "keep": keep}


def _instance(arguments: argparse.Namespace) -> Instance:
    scenario = load_scenario(arguments.scenario)
    containers = read_loadlist(arguments.loadlist, scenario, **_loadlist_options(arguments))
    arguments.read = containers.summary
    instance = Instance(scenario, containers, arguments.cranes, arguments.vehicles)
    print(containers.summary, flush=True)
    return instance


def _scenario(arguments: argparse.Namespace) -> int:
    """Draft a scenario for a load list, and mark each guessed value. No file is overwritten."""
    options = _loadlist_options(arguments)
    print(write_draft(read_cargo(arguments.loadlist, **options), arguments.out))
    flags = ["--spread"] if arguments.spread else []
    for key in ("column", "keep"):
        for pair in getattr(arguments, key):
            flags += [f"--{key}", pair]
    for key in ("sheet", "encoding", "decimal", "weight_unit", "rows"):
        if options[key] is not None:
            flags += [f"--{key.replace('_', '-')}", options[key]]
    out = f"./{arguments.out}" if str(arguments.out) in BUILT_IN else str(arguments.out)
    solve = shlex.join(["qcigv", "solve", arguments.loadlist, "--scenario", out, *flags])
    print(f"wrote {out}, whose first lines say which made-up values to correct first. To plan with it:")
    print(f"    {solve} --cranes 4 --vehicles 10")
    return 0


def _solve(arguments: argparse.Namespace) -> int:
    """Plan the loading, and write schedule.csv, summary.json and report.html."""
    os.environ["MPLBACKEND"] = "agg"
    # Here, so that check need not wait for numba and matplotlib.
    from qcigv_lib.display.html_report import caution, report_html
    from qcigv_lib.paper.algorithms import RECONSTRUCTED

    instance = _instance(arguments)
    out = arguments.out
    inputs = {"loadlist": as_path(arguments.loadlist), "scenario": scenario_path(arguments.scenario)}
    require_place(out)  # Fail before the search rather than after it.
    settings = {key: getattr(arguments, key) for key in ("population", "iterations", "evaluations", "max_makespan")}
    if arguments.time_limit is not None:
        settings["time_limit"] = arguments.time_limit
    if arguments.algorithm == "dmssa":
        settings["mutation"] = arguments.mutation or "vector"
    elif arguments.mutation:
        raise InputError(f"--mutation is for --algorithm dmssa only, not {arguments.algorithm}")
    result = qcigv_lib.solve(instance, arguments.algorithm, seed=arguments.seed, **settings)
    title = f"Energy study of loading {inputs['loadlist'].name}"
    files = {"schedule.csv": schedule_csv(result.schedule), "report.html": report_html(result, title, arguments.notes)}
    summary = {
        "format": SUMMARY_FORMAT,
        "version": qcigv_lib.__version__,
        **{key: getattr(result, key) for key in ("algorithm", "seed", "status", "evaluations", "max_makespan_s")},
        **{key: round(getattr(result, key), 6) for key in ("energy_kwh", "makespan_s", "lower_bound_kwh", "search_s")},
        "breakdown_kwh": {state: round(kwh, 6) for state, kwh in result.account.kwh.items()},
        "breakdown_s": {state: round(seconds, 6) for state, seconds in result.account.seconds.items()},
        "inputs": {
            **{key: getattr(arguments, key) for key in ("loadlist", "scenario", "cranes", "vehicles")},
            "containers": len(instance.containers),
            **{f"{key}_sha256": sha256(read_bytes(path)) for key, path in inputs.items()},
            "scenario_values": instance.scenario.values(),
            "reading": _loadlist_options(arguments),
            "search": {key: None if value == float("inf") else value for key, value in settings.items()},
        },
        "read": arguments.read,
        "warnings": [*arguments.notes, *made_up_notes(instance)],
        "caution": caution(instance),
        "outputs_sha256": {name: sha256(content.encode()) for name, content in files.items()},
    }
    files[SUMMARY] = json.dumps(summary, indent=2) + "\n"
    for path, aside in write_outputs(out, files).items():
        print(f"kept the earlier {path.name} as {aside.name}, since its release did not record whether it was edited")
    if result._chose_limit:
        print(
            f"makespan limit: {result.max_makespan_s:g} s by default, which the paper's decoder needs for an evenly "
            "spread load; set another with --max-makespan"
        )
    if result.algorithm in RECONSTRUCTED:
        print(f"{result.algorithm} is a reconstruction, since its paper was not available")
    if result.algorithm == "milp" and result.status != "optimal":
        print("the MILP stopped at its time limit, so this plan is not proved optimal")
    print(result, caution(instance), *made_up_notes(instance), f"wrote {', '.join(OUTPUTS)} in {out}", sep="\n")
    return 0


def _check(arguments: argparse.Namespace) -> int:
    """Check a schedule against every rule. Exits 0 when it is feasible and 1 when it is not."""
    instance = _instance(arguments)
    schedule = read_schedule(arguments.schedule, instance, **_file_options(arguments, "schedule_"))
    broken = check(instance, schedule)
    print(schedule.summary, *made_up_notes(instance), sep="\n")
    print(f"not feasible: {len(broken)} broken" if broken else "feasible")
    print("\n".join(map(str, broken)) or energy(instance, schedule))
    return 1 if broken else 0


def _init(arguments: argparse.Namespace) -> int:
    """Copy the Makefile, notebooks and data into a folder. No existing file is overwritten."""
    for path in lay_out(arguments.folder):
        print(f"kept your {path}, which differs from qcigv's")
    print(f"{arguments.folder} is ready: there, run make for the whole paper, or make quick or make lab")
    return 0
