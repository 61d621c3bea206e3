"""Run as a script before the environment is built, by whatever Python the user has: so no imports of ours."""

import platform
import sys
from importlib import metadata, util
from pathlib import Path

OLDEST = (3, 11)
NEWEST = (3, 14)
PLATFORMS = (("Linux", "x86_64"), ("Linux", "aarch64"), ("Darwin", "arm64"))


def advice(python: "tuple[int, ...]", system: str, processor: str) -> str:
    """Why the locked versions cannot be installed and what to do, or nothing if they can."""
    if not OLDEST <= python[:2] <= NEWEST:
        span = "{}.{} to {}.{}".format(*OLDEST, *NEWEST)
        return f"qcigv needs Python {span}, and this is {python[0]}.{python[1]}: try make PYTHON=python3.12"
    if system not in dict(PLATFORMS):
        return f"make needs Linux or macOS, and this is {system}: on Windows use WSL, or only 'pip install .' for qcigv"
    if (system, processor) not in PLATFORMS:
        return (
            f"the locked versions have no wheels for {system} on {processor}: on Apple silicon use an arm64 Python; "
            "elsewhere install numba with conda, then 'pip install .' and 'qcigv init DIR', and run make there"
        )
    return ""


def has_this_clone() -> bool:
    """Whether this Python has this very clone installed, in today's form. make looks after .venv by itself."""
    package = Path(__file__).resolve().parents[1]
    found = util.find_spec("qcigv_lib")
    if found is None or Path(str(found.origin)).resolve().parent != package:
        return False
    has_engine = "qcigv" in metadata.entry_points(group="papermill.engine").names
    return has_engine and Path(sys.prefix).resolve() != package.with_name(".venv")


if __name__ == "__main__":
    if sys.argv[1:] == ["--if-installed"]:
        print(sys.executable if has_this_clone() else "")
        sys.exit()
    sys.exit(advice(tuple(sys.version_info[:2]), platform.system(), platform.machine()) or 0)
