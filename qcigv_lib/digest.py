"""Digests of what the package's code does, and of the arithmetic of the machine that runs it."""

import ast
import hashlib
import math
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

PACKAGE = Path(__file__).parent
NUMERICAL = ("numpy", "numba", "llvmlite", "scipy", "highspy", "pandas", "matplotlib", "seaborn")
_NO_EFFECT = ("annotation", "returns", "type_comment", "kind", "ctx")


def digest(data: bytes | str) -> str:
    return hashlib.sha256(data.encode() if isinstance(data, str) else data).hexdigest()[:20]


def behaviour(*patterns: str, messages: bool = False) -> str:
    """Of the package's files that match the patterns. It is the same under every version of Python.

    Comments, docstrings, annotations and layout do not count, and nor do errors' texts without `messages`.
    """
    paths = sorted({path.as_posix() for pattern in patterns for path in PACKAGE.glob(pattern)})
    return digest(" ".join(source_behaviour(Path(path).read_bytes(), messages) for path in paths))


@cache
def source_behaviour(source: bytes, messages: bool) -> str:
    return digest(_text(ast.parse(source), messages))


def _text(node: object, messages: bool) -> str:
    if isinstance(node, list):
        kept = [item for item in node if not (isinstance(item, ast.Expr) and isinstance(item.value, ast.Constant))]
        return " ".join(["[", *[_text(item, messages) for item in kept], "]"])
    if not isinstance(node, ast.AST):
        return ascii(node)
    if isinstance(node, ast.JoinedStr):
        # Some versions of Python leave empty pieces in an f-string, and others do not.
        return "f " + _text([piece for piece in node.values if getattr(piece, "value", None) != ""], messages)
    if isinstance(node, ast.Raise) and isinstance(node.exc, ast.Call) and not messages:
        return "raise " + _text(node.exc.func, messages)
    parts = [f"{type(node).__name__}("]
    for name in _fields(node._fields):
        # Empty fields are left out, since each version of Python adds some.
        if (value := getattr(node, name, None)) is not None and value != []:
            parts += name, _text(value, messages)
    return " ".join([*parts, ")"])


@cache
def _fields(names: tuple[str, ...]) -> list[str]:
    return sorted(set(names) - set(_NO_EFFECT))


@cache
def machine() -> str:
    """Two machines with the same digest have the same numerical libraries, and round the same probes alike."""
    import numpy as np

    points = np.arange(1, 4001) / 97
    plain = [function(x) for function in (math.exp, math.log, math.sin, math.cos, math.cbrt) for x in points.tolist()]
    results = np.concatenate([plain, np.exp(points), np.log(points), points**0.3, [points @ np.sqrt(points)]])
    versions = " ".join([platform.system(), platform.machine(), *map(version, NUMERICAL)])
    return digest(versions.encode() + results.tobytes())
