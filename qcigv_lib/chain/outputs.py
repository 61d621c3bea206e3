"""Storing a notebook's outputs in it, without what changes from run to run."""

from typing import Any

import nbformat


def with_outputs(notebook: Any, ran: list[Any]) -> str:
    """The text of `notebook`, with the outputs of the cells that `ran`, and the folding of its cells."""
    pairs = [pair for pair in zip(notebook.cells, ran, strict=True) if pair[0].cell_type == "code"]
    for count, (cell, result) in enumerate(pairs, 1):
        cell.execution_count = count
        cell.outputs = _steady(result.outputs, count)
        _fold_as_tagged(cell.metadata)
    return nbformat.writes(notebook) + "\n"


def _fold_as_tagged(metadata: Any) -> None:
    """The site folds a cell's code by the tag `hide-input`, but JupyterLab only by a setting of its own."""
    settings = metadata.pop("jupyter", {})
    settings.pop("source_hidden", None)
    if "hide-input" in metadata.get("tags", []):
        settings["source_hidden"] = True
    if settings:
        metadata["jupyter"] = settings


def _steady(outputs: list[Any], count: int) -> list[Any]:
    """The outputs without progress bars, and with consecutive printed text joined, so that they repeat exactly."""
    kept: list[Any] = []
    for output in outputs:
        if "execution_count" in output:
            output.execution_count = count
        if output.get("name") == "stdout" and kept and kept[-1].get("name") == "stdout":
            kept[-1].text += output.text
        elif output.get("name") != "stderr":
            kept.append(output)
    return kept


def without_kernel_details(model: dict[str, Any], **_: object) -> None:
    """JupyterLab calls this before it saves. It notes its kernel's details in any notebook that is merely opened."""
    if model["type"] != "notebook":
        return
    metadata = model["content"]["metadata"]
    if metadata.get("kernelspec", {}).get("name") == "python3":
        metadata["kernelspec"]["display_name"] = "Python 3"
        metadata["language_info"] = {"name": "python"}
