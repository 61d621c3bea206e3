"""Checks on single values, worded alike everywhere."""

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np

from qcigv_lib.support.errors import InputError

# Both pass for whole numbers. A timedelta64 may count any unit from nanoseconds to years.
NOT_NUMBERS = (bool, np.timedelta64)


def require_whole(name: str, value: Any, least: int, most: float = math.inf) -> None:
    is_whole = isinstance(value, Integral) and not isinstance(value, NOT_NUMBERS)
    if not is_whole or not least <= int(value) <= most:
        allowed = f"from {least} to {most:,}" if math.isfinite(most) else f"of at least {least}"
        raise InputError(f"{name} must be a whole number {allowed}, got {value!r}")


def require_number(name: str, value: Any, least: float = -1e9, most: float = 1e9) -> None:
    # Naming float first spares the slow test against Real, in loops over many containers.
    is_number = isinstance(value, (float, Real)) and not isinstance(value, NOT_NUMBERS)
    if not is_number or value != value:  # Only NaN differs from itself.
        raise InputError(f"{name} must be a number, got {value!r}")
    if value < least:
        raise InputError(f"{name} must be at least {least:g}, got {value!r}")
    if not value <= most:
        raise InputError(f"{name} must be at most {most:g}, got {value!r}")


def require_positive(name: str, value: Any) -> None:
    if isinstance(value, (float, Real)) and value <= 0:
        raise InputError(f"{name} must be above zero, got {value!r}")
    require_number(name, value, least=1e-6)


def require_limit(name: str, seconds: Any) -> float:
    """A limit as a number. None and infinity both mean that there is none."""
    if seconds in (None, math.inf):
        return math.inf
    require_positive(name, seconds)
    return float(seconds)


def require_known(kind: str, name: Any, known: Iterable[str]) -> None:
    choices = list(known)
    if name not in choices:
        near = difflib.get_close_matches(str(name).lower(), choices, n=1)
        hint = f"did you mean {near[0]!r}? " if near else ""
        raise InputError(f"unknown {kind} {name!r} ({hint}known: {', '.join(choices) or 'none'})")
