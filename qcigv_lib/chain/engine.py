"""The engine with which the Makefile runs papermill, as in `papermill --engine qcigv`.

To what papermill does, it adds a kernel of this very Python, an error of one line, and make's stamp. After a run with
the notebook's own parameters, it also stores the outputs in the notebook itself.
"""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import nbformat
from papermill import engines

from qcigv_lib.notebook import make
from qcigv_lib.support.digest import digest
from qcigv_lib.support.disk import update_file, write_file

STAMP_VARIABLE = "QCIGV_STAMP"
# Only outputs for these parameters are stored. A template's `out` makes no difference to them.
COMMITTED = {"budget": "paper", "scenario": "calibrated", "scenarios": ["calibrated", "printed"]}


class ChainEngine(engines.NBClientEngine):
    @classmethod
    def execute_notebook(cls, nb: Any, kernel_name: str, **options: Any) -> Any:
        # Every use of papermill loads this module, so the slower imports wait until they are needed.
        from qcigv_lib.chain.kernel import kernel

        # papermill has changed to notebooks/ by now, and the paths that it was given start at the project's root.
        root = options.pop("root", Path.cwd().parent)
        given = nb.metadata.papermill
        source = root / given.input_path
        copy = root / given.output_path
        name = os.path.relpath(source, root)
        copy.parent.mkdir(parents=True, exist_ok=True)
        # A kernel cannot see whether what it prints ends on a terminal.
        os.environ.setdefault("QCIGV_PROGRESS", str(int(sys.stderr.isatty())))
        options |= {"output_path": None, "progress_bar": False, "stderr_file": sys.stderr}

        with ExitStack() as cleanup:
            if stamp := os.environ.get(STAMP_VARIABLE):
                cleanup.enter_context(stamped(root, Path(stamp)))
            make.tell("notebook", source.stem)
            try:
                with kernel() as manager:
                    executed = super().execute_notebook(nb, "python3", km=manager, **options)
            except RuntimeError as error:
                _fail(name, f"its kernel ended or did not start ({error}); if memory ran out, try make JOBS=1")
            if fault := _first_error(executed):
                write_file(copy, nbformat.writes(executed))
                _fail(name, f"{fault.ename}: {fault.evalue} (the traceback is in {os.path.relpath(copy, root)})")
            _store_outputs(source, executed)
        return executed

    @classmethod
    def nb_kernel_name(cls, nb: Any, name: str | None = None) -> str:
        return "python3"


@contextmanager
def stamped(root: Path, stamp: Path) -> Iterator[None]:
    """Write make's stamp if all goes well, and beside it a rule that names the files which were read and written."""
    listing = (root / stamp).with_suffix(".listing")
    (root / stamp).unlink(missing_ok=True)
    write_file(listing, "")
    os.environ[make.LISTING_VARIABLE] = str(listing)
    start = time.perf_counter()
    yield
    files = " ".join([*make.told(listing, "output"), *make.told(listing, "input")])
    write_file(listing.with_suffix(".mk"), f"{stamp.as_posix()}: {files}\n{files}:\n" if files else "")
    if not make.told(listing, "unrun"):
        write_file(root / stamp, f"{time.perf_counter() - start:.1f} s\n")


def _fail(notebook: str, cause: str) -> None:
    print(f"qcigv: error: {notebook} failed: {cause}", file=sys.stderr)
    sys.exit(2)


def _first_error(executed: Any) -> Any:
    failed = (cell for cell in executed.cells if cell.metadata.get("papermill", {}).get("exception"))
    errors = (output for cell in failed for output in cell.get("outputs", ()) if output.output_type == "error")
    return next(errors, None)


def _store_outputs(source: Path, executed: Any) -> None:
    from qcigv_lib.chain.outputs import with_outputs
    from qcigv_lib.chain.parameters import defaults_of

    status = source.stat()
    notebook = nbformat.read(source, as_version=4)
    ran = [cell for cell in executed.cells if "injected-parameters" not in cell.metadata.get("tags", [])]
    if [cell.source for cell in ran] != [cell.source for cell in notebook.cells]:
        print(f"notebooks/{source.name} was edited while it ran. The edit is kept, and has not been run", flush=True)
        make.tell("unrun", source.stem)
        return

    values = {name: value for name, value in executed.metadata.papermill.parameters.items() if name != "out"}
    is_committed = values.items() <= COMMITTED.items() and values.items() <= defaults_of(source).items()
    if is_committed and make.is_in_chain(os.environ.get(make.RUNS_VARIABLE)):
        text = with_outputs(notebook, ran)
        update_file(source, text)
        # New outputs are no edit, and must not make the notebook look stale for the other scenario.
        os.utime(source, ns=(status.st_atime_ns, status.st_mtime_ns))
        make.tell("executed", digest(text))
