"""A kernel of this very Python, which none of the user's Jupyter, IPython or matplotlib settings reach."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync

# A socket's path may have about a hundred bytes.
LONGEST_SOCKET_FOLDER = 90

STARTUP = "from qcigv_lib.chain import startup; startup.collect_less_garbage()"


def plain_settings(folder: Path) -> dict[str, str]:
    """Environment variables that give a kernel its settings from this empty folder."""
    (folder / "matplotlibrc").touch()
    (startup := folder / "profile_default" / "startup").mkdir(parents=True)
    (startup / "garbage.py").write_text(STARTUP, "utf-8")
    return {"IPYTHONDIR": str(folder), "MATPLOTLIBRC": str(folder / "matplotlibrc"), "OPENBLAS_NUM_THREADS": "1"}


class _ThisPython(KernelSpecManager):
    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        quiet = "--log-level=CRITICAL", "--HistoryManager.enabled=False"
        argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}", *quiet]
        return KernelSpec(argv=argv, display_name="Python 3", language="python")


@contextmanager
def kernel() -> Iterator[AsyncKernelManager]:
    """It starts with the first notebook that is given to it, and takes this process's environment."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(plain_settings(Path(folder)))
        for name in ("MPLBACKEND", "PYTHONSTARTUP"):
            os.environ.pop(name, None)
        # Socket files, because kernels that start together race for TCP ports.
        fits = os.name == "posix" and folder.isascii() and len(folder) < LONGEST_SOCKET_FOLDER
        sockets = {"transport": "ipc", "ip": f"{folder}/k"} if fits else {}
        manager = AsyncKernelManager(kernel_spec_manager=_ThisPython(), **sockets)
        try:
            yield manager
        finally:
            if manager.has_kernel:
                run_sync(manager.shutdown_kernel)()
