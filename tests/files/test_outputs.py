"""Wherever `qcigv solve` is stopped while it writes, the next run goes ahead, and no user's file is replaced."""

import errno
import json
import os
from itertools import count
from pathlib import Path

import pytest
from helpers import ROOT

from qcigv_lib import InputError
from qcigv_lib.files.outputs import OUTPUTS, sha256, write_outputs

FULL_DISK = OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def run(number):
    files = {"schedule.csv": f"schedule {number}", "report.html": f"report {number}"}
    hashes = {name: sha256(content.encode()) for name, content in files.items()}
    return files | {"summary.json": json.dumps({"inputs": {"loadlist_sha256": ""}, "outputs_sha256": hashes})}


def contents(folder):
    return {path.name: path.read_text("utf-8") for path in folder.iterdir()}


def is_stopped(folder, files, step, error, operations=("write_bytes", "replace", "rename", "unlink")):
    """Write with every change to the disk failing from this step on, so that nothing can be tidied up either."""
    steps = count()

    def failing(operation):
        def call(*arguments, **options):
            if next(steps) >= step:
                raise error
            return operation(*arguments, **options)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in operations:
            patch.setattr(Path, name, failing(getattr(Path, name)))
        try:
            write_outputs(folder, files)
        except (InputError, KeyboardInterrupt):
            return True
    return False


def stopped_folders(parent, before, error):
    """A folder for each step at which the writing of run 2 can stop."""
    for step in count():
        folder = parent / str(step)
        folder.mkdir()
        for name, content in before.items():
            (folder / name).write_text(content, "utf-8")
        if not is_stopped(folder, run(2), step, error):
            assert step > len(OUTPUTS)
            return
        yield step, folder


OLD_RELEASE = {name: (ROOT / "tests/released" / name).read_text("utf-8") for name in ("schedule.csv", "summary.json")}


@pytest.mark.parametrize("error", [FULL_DISK, KeyboardInterrupt()], ids=["error", "interrupt"])
@pytest.mark.parametrize("before", [{}, run(1), OLD_RELEASE], ids=["empty", "earlier run", "old release"])
def test_the_next_run_replaces_whatever_two_stopped_runs_left(tmp_path, before, error):
    for step, folder in stopped_folders(tmp_path, before, error):
        is_stopped(folder, run(3), step - 1, error)
        write_outputs(folder, run(4))
        kept = {"earlier-schedule.csv": OLD_RELEASE["schedule.csv"]} if before is OLD_RELEASE else {}
        left = {name: content for name, content in contents(folder).items() if not name.endswith(".partial")}
        assert left == run(4) | kept


def test_a_summary_never_stands_beside_the_files_of_another_run(tmp_path):
    for _, folder in stopped_folders(tmp_path, run(1), KeyboardInterrupt()):
        left = {name: content for name, content in contents(folder).items() if name in OUTPUTS}
        assert "summary.json" not in left or left in (run(1), run(2))


@pytest.mark.parametrize("name", OUTPUTS)
def test_a_file_edited_after_a_stopped_run_is_left_as_it_is(tmp_path, name):
    for _, folder in stopped_folders(tmp_path, run(1), FULL_DISK):
        (folder / name).write_text("mine")
        before = contents(folder)
        with pytest.raises(InputError, match="did not write this"):
            write_outputs(folder, run(3))
        assert contents(folder) == before


@pytest.mark.parametrize("step", range(4))
def test_a_full_disk_leaves_the_earlier_run_whole(tmp_path, step):
    write_outputs(tmp_path, run(1))
    assert is_stopped(tmp_path, run(2), step, FULL_DISK, ["write_bytes"])
    assert contents(tmp_path) == run(1)
