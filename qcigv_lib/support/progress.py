"""Progress bars for long work. QCIGV_PROGRESS=0 turns them off, and QCIGV_PROGRESS=1 shows them even in a log."""

import os
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from tqdm import tqdm

QUIET_S = 1.5
REFRESH_S = 0.25
_are_hidden = ContextVar("are_hidden", default=False)


def bar(iterable: Iterable[Any] | None = None, **style: Any) -> tqdm:
    """A tqdm bar, which appears on a terminal or in a notebook once the work has taken a while."""
    style |= {"delay": QUIET_S, "mininterval": REFRESH_S, "leave": False}
    setting = "0" if _are_hidden.get() else os.environ.get("QCIGV_PROGRESS")
    if setting is None and "ipykernel" in sys.modules:
        # A notebook is no terminal, and it paints the error stream red.
        return _Bar(iterable, file=sys.stdout, **style)
    is_off = {"0": True, "1": False}.get(str(setting))
    return _Bar(iterable, disable=is_off, **style)


@contextmanager
def hidden_bars() -> Iterator[None]:
    """For one run among many, which have a bar between them."""
    before = _are_hidden.set(True)
    try:
        yield
    finally:
        _are_hidden.reset(before)


class _Bar(tqdm):
    """Without tqdm's own thread, and without its system semaphore, which a stopped worker would leak."""

    monitor_interval = 0


_Bar.set_lock(threading.RLock())
