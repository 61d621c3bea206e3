"""The Makefile's steps. Each imports only what it needs, since make starts dozens of them.

Users keep the Makefile that `qcigv init` gave them, so every step and option here must go on working.
"""

import argparse
import sys
from collections.abc import Callable
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any

from qcigv_lib.chain.startup import collect_less_garbage, skip_unused_grammar
from qcigv_lib.support.digest import NUMERICAL, SOURCE
from qcigv_lib.support.disk import read_bytes, update_file
from qcigv_lib.support.errors import without_traceback


def _run(**arguments: Any) -> None:
    skip_unused_grammar()
    from qcigv_lib.chain.run import run_notebooks

    run_notebooks(**arguments)


def _library(stamp: Path) -> None:
    """Every notebook is stale once the source or a numerical library differs."""
    update_file(stamp, " ".join([SOURCE, *map(version, NUMERICAL)]) + "\n")


def _compile() -> None:
    """Fill numba's cache once, so that the first kernels and workers do not each compile the same code."""
    import qcigv_lib as qc

    scenario = qc.load_scenario("printed")
    instance = qc.Instance(scenario, qc.generate_loadlist(scenario, 12), 2, 3)
    for name in (*qc.ALGORITHMS, "anneal"):
        qc.solve(instance, name, evaluations=2_000)
    qc.solve(instance, "dmssa", iterations=1, mutation="coordinate")


def _adopt(scenario: str, copy: Path) -> None:
    """Refuse a scenario that the chain cannot use, while errors can still name the user's own file."""
    from qcigv_lib.notebook.study import Study

    Study(scenario).instances()  # Raises if the paper's loads do not fit.
    update_file(copy, read_bytes(scenario))


def _later(module: str, function: str) -> Callable[..., int | None]:
    return lambda **arguments: getattr(import_module(f"qcigv_lib.chain.{module}"), function)(**arguments)


def main() -> int:
    parser = argparse.ArgumentParser("python -m qcigv_lib.chain", allow_abbrev=False)
    commands = parser.add_subparsers(required=True)

    def step(name: str, function: Callable[..., int | None]) -> argparse.ArgumentParser:
        command = commands.add_parser(name, allow_abbrev=False)
        command.set_defaults(step=function)
        return command

    run = step("run", _run)
    adopt = step("adopt", _adopt)
    forecast = step("forecast", lambda **_: None)
    run.add_argument("notebooks", type=Path, nargs="+")
    run.add_argument("--stamp", type=Path, required=True)
    run.add_argument("--parameters", default="")
    run.add_argument("--mirror")
    run.add_argument("--counter", type=Path)
    for command in (run, forecast):
        command.add_argument("--runs")
        command.add_argument("--scenarios", nargs="+")
    for command in (run, step("manifest", _later("manifest", "write_manifest"))):
        command.add_argument("--budget", default="paper")
        command.add_argument("--scenario")
    adopt.add_argument("scenario")
    adopt.add_argument("copy", type=Path)
    step("library", _library).add_argument("stamp", type=Path)
    step("summary", _later("manifest", "sum_up")).add_argument("stamps", type=Path, nargs="*")
    step("verify", _later("verify", "verify")).add_argument("targets", nargs="*")
    step("copy", _later("verify", "copy_for_nbval")).add_argument("folder", type=Path)
    step("compare", _later("verify", "compare_with")).add_argument("folder", type=Path)
    step("compile", _compile)
    step("report", _later("article", "write_report"))
    step("site", _later("site", "build_site"))
    step("trust", _later("trust", "trust_executed"))
    arguments = vars(parser.parse_args())
    chosen = arguments.pop("step")
    return without_traceback(lambda: chosen(**arguments) or 0)


if __name__ == "__main__":
    collect_less_garbage()
    sys.exit(main())
