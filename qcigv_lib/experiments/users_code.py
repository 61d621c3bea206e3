"""What a user's algorithm depends on."""

import hashlib
import io
import sys
import sysconfig
from pathlib import Path
from types import CodeType
from typing import Any

import cloudpickle

from qcigv_lib.errors import InputError
from qcigv_lib.jit import PACKAGE


class _Fingerprinter(cloudpickle.Pickler):
    """Pickles functions with all that they refer to, but not the cell or line where they were typed."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            parts = value.co_code, value.co_consts, value.co_names, value.co_varnames, value.co_exceptiontable
            return tuple, (parts,)
        return super().reducer_override(value)


def fingerprint(value: object) -> str:
    """A digest of a user's function, and of the modules of their own that it could be calling."""
    buffer = io.BytesIO()
    try:
        _Fingerprinter(buffer).dump(value)
    except Exception as error:  # Pickling raises whatever the objects' own hooks raise.
        raise InputError(f"the algorithm cannot be sent to a worker: {error}") from None
    installed = (*(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")), str(PACKAGE))
    files = {vars(module).get("__file__") for module in list(sys.modules.values()) if hasattr(module, "__dict__")}
    own = sorted(file for file in files if isinstance(file, str) and not file.startswith(installed))
    return hashlib.sha256(
        buffer.getvalue() + b"".join(Path(file).read_bytes() for file in own if Path(file).is_file())
    ).hexdigest()
