"""Running one notebook through papermill, and storing it without what changes from run to run."""

import logging
import os
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import nbformat
import papermill
import yaml
from traitlets.config import Config

from qcigv_lib.errors import InputError
from qcigv_lib.experiments.variables import FRESH_VARIABLE, OUTPUTS_VARIABLE
from qcigv_lib.files.disk import update_file, write_file
from qcigv_lib.validate import require_known

# With these parameters, the executed notebook replaces the one in notebooks/.
COMMITTED = {"budget": "paper", "scenario": "calibrated", "scenarios": ["calibrated", "printed"]}
KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}


def parse_parameters(text: str) -> dict[str, Any]:
    """YAML, so that numbers, truth values and lists keep their types."""
    try:
        return yaml.safe_load(f"{{{text}}}")
    except yaml.YAMLError:
        raise InputError(f"parameters are written as 'name: value, name: value', got {text!r}") from None


def run_notebook(source: Path, parameters: dict[str, Any], stamp: Path) -> None:
    """`<stamp>.mk` then names the files that the notebook wrote."""
    try:
        known = papermill.inspect_notebook(str(source))
    except (ValueError, KeyError, AttributeError) as error:
        raise InputError(f"{source}: not a readable notebook: {error}") from None
    for name in parameters:
        require_known(f"parameter of {source}", name, known)
    copy = Path("build", "notebooks", *stamp.parts[-3:-1], source.name)
    listing = stamp.with_suffix(".outputs").absolute()
    stamp.unlink(missing_ok=True)
    write_file(listing, "")
    copy.parent.mkdir(parents=True, exist_ok=True)
    os.environ.update({OUTPUTS_VARIABLE: str(listing), FRESH_VARIABLE: "1", "JUPYTER_PREFER_ENV_PATH": "1"})
    os.environ.pop("MPLBACKEND", None)
    logging.getLogger("papermill").setLevel(logging.ERROR)
    # Written over any progress bar of the notebook that runs beside this one.
    clear = "\r\x1b[K" if sys.stdout.isatty() else ""
    print(f"{clear}{source.stem} ({stamp.parent.name})\n", end="", flush=True)
    start = time.perf_counter()
    try:
        notebook = _execute(source, copy, parameters)
    except papermill.PapermillExecutionError as error:
        raise InputError(f"{source} failed: {error.ename}: {error.evalue} (the traceback is in {copy})") from None
    if parameters.items() <= COMMITTED.items():
        _store(source, notebook, parameters, known)
    outputs = " ".join(dict.fromkeys(listing.read_text("utf-8").splitlines()))
    write_file(stamp.with_suffix(".mk"), f"{stamp.as_posix()}: {outputs}\n{outputs}:\n" if outputs else "")
    write_file(stamp, f"{time.perf_counter() - start:.1f} s\n")


def _execute(source: Path, copy: Path, parameters: dict[str, Any]) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        # Socket files, because kernels that start together race for TCP ports. Their paths must be short.
        sockets = {"transport": "ipc", "ip": f"{folder}/k"} if os.name == "posix" and len(folder) < 90 else {}
        return papermill.execute_notebook(
            source.absolute(),
            copy.absolute(),
            parameters,
            kernel_name="python3",
            cwd=source.parent,
            progress_bar=False,
            request_save_on_cell_execute=False,
            stderr_file=sys.stderr,
            extra_arguments=["--log-level=CRITICAL", "--HistoryManager.enabled=False"],
            config=Config(KernelManager=sockets),
        )


def _store(source: Path, notebook: Any, parameters: dict[str, Any], known: dict[str, Any]) -> None:
    # If the user has changed the notebook's defaults, these outputs are not the ones that it would give.
    if any(known[name]["default"].replace('"', "'") != repr(value) for name, value in parameters.items()):
        return
    notebook.cells = [cell for cell in notebook.cells if "injected-parameters" not in cell.metadata.get("tags", [])]
    notebook.metadata = {"kernelspec": KERNEL, "language_info": {"name": "python"}}
    for cell in notebook.cells:
        cell.metadata = {"tags": cell.metadata["tags"]} if cell.metadata.get("tags") else {}
    for count, cell in enumerate((cell for cell in notebook.cells if cell.cell_type == "code"), 1):
        cell.execution_count, cell.outputs = count, _steady(cell.outputs, count)
    update_file(source, nbformat.writes(nbformat.from_dict(notebook)) + "\n")


def _steady(outputs: list[Any], count: int) -> list[Any]:
    """Without progress bars, and with printed text in one piece however it arrived."""
    kept: list[Any] = []
    for output in outputs:
        if "execution_count" in output:
            output.execution_count = count
        if output.get("name") == "stdout" and kept and kept[-1].get("name") == "stdout":
            kept[-1].text += output.text
        elif output.get("name") != "stderr":
            kept.append(output)
    return kept
