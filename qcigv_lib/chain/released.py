"""The notebooks of release 1.0: their names still work, and their copies in users' folders are recognised."""

from pathlib import Path

from qcigv_lib.errors import InputError
from qcigv_lib.files.disk import read_bytes

RENEW = (
    "this folder's notebooks are from qcigv 1.0; to renew them, run 'qcigv init NEW_FOLDER' "
    "and copy your own files there"
)


def find_notebook(path: Path) -> Path:
    """The file itself, or the chain's notebook on its topic: `21_your_ship` is `71_template_your_ship`."""
    if not path.exists():
        topic = path.stem.lstrip("0123456789").removeprefix("_")
        numbered = sorted(path.parent.glob("[0-9][0-9]_*.ipynb"))
        path = next((each for each in numbered if each.stem.split("_", 2)[-1] == topic), path)
    if b"qcigv_lib.chain.display" in read_bytes(path):
        raise InputError(RENEW)
    return path
