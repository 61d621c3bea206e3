"""Running one notebook with a user's parameters, for `make run`."""

import logging
import os
from pathlib import Path
from typing import Any

import papermill

from qcigv_lib.chain.earlier_releases import as_make_meant, find_notebook
from qcigv_lib.chain.engine import ChainEngine, stamped
from qcigv_lib.chain.parameters import defaults_of, literal, parse_parameters, require_parameters
from qcigv_lib.notebook import make


def run_notebooks(
    notebooks: list[Path], stamp: Path, parameters: str, runs: str | None, mirror: str | None, **chosen: Any
) -> None:
    """`chosen` has make's budget and scenario, and `parameters` is the user's text. `runs` is a `Mode` of the store.

    The Makefiles of earlier releases run their whole chain through this, with several notebooks or a `mirror`.
    """
    os.environ[make.RUNS_VARIABLE] = runs or ""
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    papermill.engines.papermill_engines.register("qcigv", ChainEngine)
    chosen = {name: value for name, value in chosen.items() if value is not None and name != "counter"}
    # A notebook need not have a budget, and in a batch each takes only what it has.
    optional = list(chosen) if len(notebooks) > 1 else ["budget"]
    with stamped(Path.cwd(), stamp):
        for path in notebooks:
            source = find_notebook(path, by_make=make.is_in_chain(runs))
            defaults = defaults_of(source)
            values = {name: value for name, value in chosen.items() if name in defaults or name not in optional}
            values |= parse_parameters(parameters, defaults)
            require_parameters(source, values, defaults)

            print(f"{source.stem} ({stamp.parent.name})", flush=True)
            copy = Path("build", "notebooks", *stamp.parts[-3:-1], path.name)
            for each in as_make_meant(values, defaults, mirror) if make.is_in_chain(runs) else [values]:
                papermill.execute_notebook(
                    literal(source), literal(copy), each, engine_name="qcigv", cwd=source.parent, root=Path.cwd()
                )
