"""Makes calls in other processes, on this machine or on a Dask cluster, and yields the results as they come."""

import os
import pickle
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Generator, Iterable
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

import joblib

from qcigv_lib.support.errors import InputError, InputWarning

Call = Callable[[], Any]
WAIT_FOR_WORKERS_S = 60.0
_QUEUED_PER_THREAD = 8


def on_cores(calls: Iterable[Call], workers: int | None) -> Generator[Any, None, None]:
    parallel = joblib.Parallel(n_jobs=workers or -1, return_as="generator_unordered")
    place = os.getcwd(), list(sys.path)
    return parallel(joblib.delayed(_call_at)(*place, call) for call in calls)


def on_cluster(calls: Iterable[Call], address: str) -> Generator[Any, None, None]:
    """Dask gives a lost worker's calls to the others.

    Its `as_completed` would wait for ever once no worker is left: its only timeout is one deadline for all the calls,
    which cannot tell a long study from an empty cluster. So this loop asks after the workers whenever nothing arrives.
    """
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs the dask extra: in the project's folder, pip install '.[dask]'") from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address!r}: {error}") from None
    waiting = iter(calls)
    pending: set[Any] = set()
    finished: SimpleQueue[Any] = SimpleQueue()
    with client:
        threads = _await_threads(client, address)
        while True:
            for call in islice(waiting, max(0, _QUEUED_PER_THREAD * threads - len(pending))):
                # Dask sees only bytes, so a worker that cannot load them fails the task and does not stall.
                future = client.submit(pickle.loads, pickle.dumps(_AttemptOnLoad(call)), pure=False)
                future.add_done_callback(finished.put)
                pending.add(future)
            if not pending:
                return
            try:
                future = finished.get(timeout=1)
            except Empty:
                threads = _await_threads(client, address)
                continue
            pending.remove(future)
            try:
                attempt = future.result(timeout=WAIT_FOR_WORKERS_S)
            except (ImportError, AttributeError) as error:
                raise InputError(f"a worker at {address!r} lacks this qcigv ({error}); install it on each") from None
            except Exception as error:  # Dask has many ways to say that workers or the scheduler were lost.
                raise InputError(f"the cluster at {address!r} could not finish a run: {error!r}") from None
            yield _outcome(attempt)


def _await_threads(client: Any, address: str) -> int:
    start = None
    while True:
        try:
            if threads := sum(client.nthreads().values()):
                return threads
        except Exception as error:  # A closed client raises a bare Exception.
            raise InputError(f"the Dask scheduler at {address!r} no longer answers: {error}") from None
        if start is None:
            start = time.monotonic()
            message = f"the cluster at {address!r} has no workers; waiting up to {WAIT_FOR_WORKERS_S:g} s for one"
            warnings.warn(message, InputWarning, stacklevel=2)
        elif time.monotonic() - start > WAIT_FOR_WORKERS_S:
            raise InputError(f"the cluster at {address!r} had no workers for {WAIT_FOR_WORKERS_S:g} s; start some")
        time.sleep(0.2)


class _AttemptOnLoad:
    def __init__(self, call: Call) -> None:
        self.call = call

    def __reduce__(self) -> Any:
        return _attempt, (self.call,)


def _call_at(folder: str, path: list[str], call: Call) -> Any:
    # joblib keeps its workers, which would stay where the caller stood when they started.
    os.chdir(folder)
    sys.path[:] = path
    return _outcome(_attempt(call))


def _attempt(call: Call) -> bytes:
    """The result or the error, as bytes that the caller is sure to be able to load."""
    try:
        return pickle.dumps(call())
    except (Exception, SystemExit) as error:
        trace = "On the worker:\n" + "".join(traceback.format_tb(error.__traceback__))
        try:
            sent = pickle.loads(pickle.dumps(error))
        except Exception:  # The user's own class of error, for one.
            sent = RuntimeError("".join(traceback.format_exception_only(error)).strip())
        if not isinstance(sent, InputError):
            sent.add_note(trace)
        return pickle.dumps(sent)


def _outcome(attempt: bytes) -> Any:
    outcome = pickle.loads(attempt)
    if isinstance(outcome, BaseException):
        raise outcome
    return outcome
