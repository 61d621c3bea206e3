"""Compilation by numba, with a cache that cannot go stale."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])
PACKAGE = Path(__file__).parent
# In hot loops, an unsigned index spares numba its test for negative ones.
index = np.uint64


def source_hash(*patterns: str) -> str:
    """A digest of the package's files that match the glob patterns."""
    digest = hashlib.sha256()
    for path in sorted({path.as_posix() for pattern in patterns for path in PACKAGE.glob(pattern)}):
        digest.update(Path(path).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


@cache
def _cache_folder() -> str | None:
    # numba misses a change to a callee in another file, so each state of the source has its own folder.
    name = source_hash("jit.py", "decoder/*.py", "anneal/*.py") + os.environ.get("NUMBA_BOUNDSCHECK", "")
    try:
        home = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        folder = Path(home, "qcigv", name)
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return None
    return str(folder)


def _compiled(function: Function, **options: Any) -> Function:
    folder = _cache_folder()
    config: Any = numba.config
    users_folder, config.CACHE_DIR = config.CACHE_DIR, folder or ""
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
    return partial(function.compile(tuple(map(numba.typeof, fixed + examples))), *fixed)
