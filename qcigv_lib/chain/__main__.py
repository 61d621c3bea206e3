"""The Makefile's steps. Each imports only what it needs, since make starts dozens of them."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

from qcigv_lib.cli import without_traceback
from qcigv_lib.files.disk import read_bytes, update_file


def _run(notebook: Path, stamp: Path, parameters: str, **chosen: object) -> int:
    # jsonschema would spend over a second building this optional grammar, which notebooks do not use.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    from qcigv_lib.chain.execute import parse_parameters, run_notebook

    given = {name: value for name, value in chosen.items() if value is not None}
    run_notebook(notebook, given | parse_parameters(parameters), stamp)
    return 0


def _adopt(scenario: str, copy: Path) -> int:
    """Refuse a scenario that the chain cannot use, while errors can still name the user's own file."""
    from qcigv_lib.experiments.study import Study

    study = Study(scenario)
    study.instances_of(study.scenario)  # Raises if the paper's loads do not fit.
    update_file(copy, read_bytes(scenario))
    return 0


def _manifest(budget: str, scenario: str | None) -> int:
    from qcigv_lib.chain.manifest import write_manifest

    write_manifest(budget, scenario)
    return 0


def _verify(targets: list[str]) -> int:
    from qcigv_lib.chain.verify import verify

    return verify(Path.cwd(), targets)


def main() -> int:
    parser = argparse.ArgumentParser("python -m qcigv_lib.chain", allow_abbrev=False)
    commands = parser.add_subparsers(dest="command", required=True)
    steps: dict[str, Callable[..., int]] = {"run": _run, "adopt": _adopt, "manifest": _manifest, "verify": _verify}
    run, adopt, manifest, verify = (commands.add_parser(name, allow_abbrev=False) for name in steps)
    run.add_argument("notebook", type=Path)
    run.add_argument("--stamp", type=Path, required=True)
    run.add_argument("--parameters", default="")
    run.add_argument("--scenarios", nargs="+")
    for command in (run, manifest):
        command.add_argument("--budget", default="paper")
        command.add_argument("--scenario")
    adopt.add_argument("scenario")
    adopt.add_argument("copy", type=Path)
    verify.add_argument("targets", nargs="*")
    arguments = vars(parser.parse_args())
    step = steps[arguments.pop("command")]
    return without_traceback(lambda: step(**arguments))


if __name__ == "__main__":
    sys.exit(main())
