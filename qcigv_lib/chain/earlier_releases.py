"""What exists only for the notebooks and Makefiles in folders that an earlier `qcigv init` laid out.

Besides this file, those folders need chain/display.py, and the step `forecast` and the option `--counter`, which
__main__.py accepts and ignores.
"""

from pathlib import Path
from typing import Any

from qcigv_lib.notebook.topics import by_topic, chain_in, topic_of
from qcigv_lib.support.disk import read_bytes
from qcigv_lib.support.errors import InputError

RENEW = (
    "this folder's notebooks are from qcigv 1.0; to renew them, run 'qcigv init NEW_FOLDER' "
    "and copy your own files there"
)


def find_notebook(path: Path, by_make: bool = False) -> Path:
    """The file itself, or else the notebook on its topic: release 1.0's `21_your_ship` is `71_template_your_ship`."""
    if by_make and path not in chain_in(path.parent):
        # The Makefile of release 1.2 finds a notebook by the end of its name, and so may name a user's copy.
        meant = (own for own in chain_in(path.parent) if path.stem.endswith(topic_of(own.stem)))
        path = next(meant, path)
    if not path.exists():
        path = by_topic(path.parent).get(path.stem.lstrip("0123456789").removeprefix("_"), path)
    if b"qcigv_lib.chain.display" in read_bytes(path):
        raise InputError(RENEW)
    return path


def as_make_meant(values: dict[str, Any], defaults: dict[str, Any], mirror: str | None) -> list[dict[str, Any]]:
    """The parameters of each run that an earlier Makefile asks for, with those that it leaves unsaid."""
    if isinstance(defaults.get("out"), str):
        # A template saves its work under build/, where it cannot replace a user's.
        build = "../build/quick" if values.get("budget") == "quick" else "../build"
        values = values | {"out": f"{build}/results/{Path(defaults['out']).name}"}
    return [values, values | {"scenario": mirror}] if mirror else [values]
