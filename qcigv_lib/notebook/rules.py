"""The rules of a notebook's verdicts, loaded without running its experiments."""

import ast
import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

from qcigv_lib.notebook import make
from qcigv_lib.notebook.topics import topic_of
from qcigv_lib.support.disk import read_bytes

# The module in notebooks/ that holds what the notebooks share.
EVIDENCE = "evidence"


def rules_of(path: Path, root: Path) -> SimpleNamespace:
    """What the notebook's imports and its cells tagged `rules` define. `root` is the folder of its project."""
    topic = topic_of(path.stem)
    statements = list(_statements(_read_input(path, root)))
    code = compile(ast.Module(statements, type_ignores=[]), path.name, "exec")
    names: dict[str, Any] = {"__name__": topic}
    if not any(map(_imports_evidence, statements)):
        exec(code, names)
        return SimpleNamespace(**names)
    evidence = _load_evidence(root)
    with _importable(evidence):
        exec(code, names)
    return SimpleNamespace(**(_released_names(topic, evidence) | names))


def _read_input(path: Path, root: Path) -> bytes:
    make.tell("input", path.relative_to(root).as_posix())
    return read_bytes(path)


def _statements(notebook: bytes) -> Iterator[ast.stmt]:
    for cell in json.loads(notebook)["cells"]:
        if cell["cell_type"] != "code":
            continue
        has_rules = "rules" in cell["metadata"].get("tags", ())
        python = "".join(line for line in cell["source"] if not line.startswith(("%", "!")))
        for statement in ast.parse(python).body:
            if has_rules or isinstance(statement, ast.Import | ast.ImportFrom):
                yield statement


def _imports_evidence(statement: ast.stmt) -> bool:
    if isinstance(statement, ast.Import):
        return any(module.name == EVIDENCE for module in statement.names)
    return isinstance(statement, ast.ImportFrom) and statement.module == EVIDENCE


def _load_evidence(root: Path) -> ModuleType:
    """Read it afresh, since an ordinary import could give the module of another project."""
    path = root / "notebooks" / f"{EVIDENCE}.py"
    module = ModuleType(EVIDENCE)
    exec(compile(_read_input(path, root), path, "exec"), vars(module))
    return module


@contextmanager
def _importable(module: ModuleType) -> Iterator[None]:
    earlier = sys.modules.get(module.__name__)
    sys.modules[module.__name__] = module
    try:
        yield
    finally:
        del sys.modules[module.__name__]
        if earlier is not None:
            sys.modules[module.__name__] = earlier


def _released_names(topic: str, evidence: ModuleType) -> dict[str, Any]:
    """The notebooks of release 1.2 ask each other for what is now in the module, in two cases by another name."""
    names = dict(vars(evidence))
    if topic == "anneal":
        names |= {"by_list": evidence.mean_by_list, "table8": evidence}
    return names
