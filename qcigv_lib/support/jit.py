"""Compilation by numba, with a cache that cannot go stale."""

import _thread
import os
import pickle
import re
import signal
import tempfile
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache, partial
from pathlib import Path
from types import FrameType
from typing import Any, NoReturn, TypeVar

import numba
import numpy as np
from numba.core import event

from qcigv_lib.support.digest import PACKAGE, SOURCE_FILES, digest
from qcigv_lib.support.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])
# In hot loops, an unsigned index spares numba its test for negative ones.
index = np.uint64


def compiled_sources(is_papers: bool) -> list[str]:
    """The files of every folder that has compiled code. The paper's code can call only the paper's."""
    compiled = [name for name, source in SOURCE_FILES.items() if re.search(rb"^@\w*jit\b", source, re.MULTILINE)]
    folders = {Path(name).parent for name in compiled if name.startswith("paper/") or not is_papers}
    return ["support/jit.py", *(name for name in SOURCE_FILES if Path(name).parent in folders)]


@cache
def _cache_folder(is_papers: bool) -> str | None:
    # numba misses a change to a callee in another file, so each state of the source has its own folder.
    source = b"".join(SOURCE_FILES[name] for name in compiled_sources(is_papers))
    name = digest(source) + os.environ.get("NUMBA_BOUNDSCHECK", "")
    try:
        home = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        folder = Path(home, "qcigv", name)
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        _drop_unfinished(folder)
    except (OSError, RuntimeError):
        return None
    return str(folder)


def _drop_unfinished(folder: Path) -> None:
    """A crash or a full disk can cut a cached file short. numba compiles again whatever is missing."""
    for path in folder.glob("*/*.nb[ic]"):
        if not path.read_bytes().endswith(pickle.STOP):
            path.unlink(missing_ok=True)


def _refuse(*_: Any) -> NoReturn:
    raise InputError("NUMBA_DISABLE_JIT is set, and the solvers only run compiled; unset it")


def _compiled(function: Function, **options: Any) -> Function:
    config: Any = numba.config
    if config.DISABLE_JIT:
        return _refuse  # type: ignore[return-value]
    folder = _cache_folder(Path(function.__code__.co_filename).is_relative_to(PACKAGE / "paper"))
    users_folder = config.CACHE_DIR
    config.CACHE_DIR = folder or ""
    try:
        return numba.njit(cache=folder is not None, error_model="numpy", **options)(function)
    finally:
        config.CACHE_DIR = users_folder


def jit(function: Function) -> Function:
    """Compile on first use. Without a writable cache folder, each process compiles afresh."""
    return _compiled(function, _nrt=True)


def lean_jit(function: Function) -> Function:
    """`jit` for a hot function that allocates nothing, and so can skip numba's reference counting."""
    return _compiled(function, _nrt=False)


def inline_jit(function: Function) -> Function:
    """`lean_jit` for a small function whose arguments cost more to pass than its body does to run."""
    return _compiled(function, _nrt=False, forceinline=True)


def bound(function: Any, fixed: tuple[Any, ...], examples: tuple[Any, ...]) -> Callable[..., Any]:
    """A compiled function with its first arguments fixed, for further ones of exactly the examples' types.

    It skips numba's look at the types on each call, which is slow for named tuples.
    """
    if function is _refuse:
        _refuse()
    return partial(function.compile(tuple(map(numba.typeof, fixed + examples))), *fixed)


class _Hook(event.Listener):
    def __init__(self, start: Callable[[], object]) -> None:
        self.start = start

    def on_start(self, _: event.Event) -> None:
        self.start()

    def on_end(self, _: event.Event) -> None:
        """numba requires this method."""


def on_compiling(start: Callable[[], object]) -> AbstractContextManager[Any]:
    """For `with`. It calls `start` whenever numba begins to compile a function, but not to load one from its cache."""
    return event.install_listener("numba:compile", _Hook(start))


class Stopwatch:
    """For `with`. `seconds` is the time that the block has taken so far, less any that numba spent compiling."""

    def __enter__(self) -> "Stopwatch":
        self._compiler = event.TimingListener()
        event.register("numba:compiler_lock", self._compiler)
        self._end: float | None = None
        self.restart()
        return self

    def __exit__(self, *error: object) -> None:
        self._end = self._now()
        event.unregister("numba:compiler_lock", self._compiler)

    def restart(self) -> None:
        self._start = self._now()

    @property
    def seconds(self) -> float:
        return (self._now() if self._end is None else self._end) - self._start

    def _now(self) -> float:
        return time.perf_counter() - (self._compiler.duration if self._compiler.done else 0.0)


@contextmanager
def interruptible() -> Iterator[None]:
    """Ctrl-C ends in a plain KeyboardInterrupt.

    Raised while numba or LLVM calls back into Python, it is lost or turns into another error. So there it is
    put off, until the compiler's next pass or until control is back outside numba.
    """
    if not _in_main_thread() or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    retries: list[threading.Timer] = []

    def raise_if_put_off() -> None:
        if retries and _in_main_thread():
            retries[-1].cancel()
            retries.clear()
            raise KeyboardInterrupt

    def on_interrupt(_: int, frame: FrameType | None) -> None:
        while retries:
            retries.pop().cancel()
        packages = {str(each.f_globals.get("__name__")).partition(".")[0] for each, _ in traceback.walk_stack(frame)}
        if packages.isdisjoint({"numba", "llvmlite", "ctypes"}):
            raise KeyboardInterrupt
        retries.append(threading.Timer(0.05, _thread.interrupt_main))
        retries[-1].start()

    signal.signal(signal.SIGINT, on_interrupt)
    try:
        with event.install_listener("numba:run_pass", _Hook(raise_if_put_off)):
            yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        raise_if_put_off()


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
