"""Calls to HiGHS that check every status, and do not disturb the user's own use of it."""

import threading
from collections.abc import Callable
from typing import Any

import highspy

# How long an interrupted run may take to wind down before it is left to do so in the background.
GRACE_S = 1.0


def checked(status: highspy.HighsStatus, action: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise RuntimeError(f"HiGHS {highspy.Highs().version()} could not {action}")


def new_solver(model: highspy.HighsLp, options: dict[str, Any]) -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        checked(highs.setOptionValue(name, value), f"set its option {name} to {value!r}")
    checked(highs.passModel(model), "take the model; check the scenario's units")
    return highs


def has_option(name: str) -> bool:
    highs = highspy.Highs()
    checked(highs.setOptionValue("output_flag", False), "be silenced")
    return highs.getOptionType(name)[0] == highspy.HighsStatus.kOk


def run(highs: highspy.Highs, while_waiting: Callable[[], None] | None = None) -> None:
    """Solve on a new thread. HiGHS fixes its thread count at a thread's first run, and Ctrl-C must still work."""
    cancelled = threading.Event()
    finished = threading.Event()
    statuses = []

    def work() -> None:
        try:
            statuses.append(highs.run())
        finally:
            finished.set()

    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(cancelled.is_set()))
    worker = threading.Thread(target=work, name="HiGHS", daemon=True)
    try:
        worker.start()
        # Windows delivers no signal during a wait without end.
        while not finished.wait(0.1):
            if while_waiting:
                while_waiting()
    finally:
        cancelled.set()
        worker.join(GRACE_S)
    ending = highs.modelStatusToString(highs.getModelStatus())
    checked(statuses[0] if statuses else highspy.HighsStatus.kError, f"solve the model ({ending})")
