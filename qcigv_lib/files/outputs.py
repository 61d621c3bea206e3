"""The folder that `qcigv solve` writes to. Its own unedited files are replaced, and no others."""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qcigv_lib.support.disk import read_bytes, staged, write_file, writing
from qcigv_lib.support.errors import InputError

SUMMARY = "summary.json"
OUTPUTS = ("schedule.csv", SUMMARY, "report.html")
# The summary vouches for the other files. While they are being replaced it cannot, so this file has their hashes.
UNFINISHED = ".qcigv-unfinished.json"


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def require_place(out: Path) -> dict[Path, Path]:
    """Refuse to replace any file except the unedited output of an earlier solve.

    Releases up to 1.2 stored no hashes, so their files may have been edited. These are returned, each with a new
    name.
    """
    nearest = next(folder for folder in (out, *out.absolute().parents) if folder.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"{out}: cannot be written: {nearest} is not a writable folder")
    summary = _earlier_summary(out)
    own_hashes = [*summary.get("outputs_sha256", {}).items(), *_unfinished_hashes(out)]
    moves = {}
    for name, found in _hashes(out).items():
        if (name, found) in own_hashes or (summary and name == SUMMARY):
            continue
        aside = out / f"earlier-{name}"
        if not summary or "outputs_sha256" in summary or os.path.lexists(aside):
            raise InputError(
                f"{out / name}: qcigv did not write this, or it was edited since; move it, or choose another --out"
            )
        moves[out / name] = aside
    return moves


def write_outputs(out: Path, files: Mapping[str, str]) -> dict[Path, Path]:
    """Write the files, and return the new names of any that `require_place` has set aside.

    A full disk leaves the earlier run whole. After a stop at any later point the next run still knows its own
    files, and no summary stands beside the files of another run.
    """
    with staged({out / name: content for name, content in files.items()}) as partials:
        moves = require_place(out)
        replaced = [(name, found) for name, found in _hashes(out).items() if out / name not in moves]
        coming = [(name, sha256(content.encode())) for name, content in files.items()]
        write_file(out / UNFINISHED, json.dumps(replaced + coming))
        with writing(out):
            for path, aside in moves.items():
                path.rename(aside)
            (out / SUMMARY).unlink(missing_ok=True)
            for path in sorted(partials, key=lambda path: path.name == SUMMARY):
                partials[path].replace(path)
            (out / UNFINISHED).unlink(missing_ok=True)
    return moves


def _hashes(out: Path) -> dict[str, str]:
    return {name: _file_hash(out / name) for name in OUTPUTS if os.path.lexists(out / name)}


def _file_hash(path: Path) -> str:
    """Without the limit on the size of an input, which the report of a large ship may exceed."""
    try:
        return sha256(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}; move it, or choose another --out") from None


def _unfinished_hashes(out: Path) -> list[tuple[str, str]]:
    try:
        return [(name, found) for name, found in json.loads(read_bytes(out / UNFINISHED))]
    except (ValueError, TypeError):
        return []


def _earlier_summary(out: Path) -> dict[str, Any]:
    """Empty unless qcigv wrote the file."""
    try:
        summary: dict[str, Any] = json.loads(read_bytes(out / SUMMARY))
        is_ours = "loadlist_sha256" in summary["inputs"] and isinstance(summary.get("outputs_sha256", {}), dict)
    except (ValueError, LookupError, TypeError):
        return {}
    return summary if is_ours else {}
