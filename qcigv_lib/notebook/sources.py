"""The library's own source, by topic, so that a notebook shows the code that runs and never a copy."""

import ast
from collections.abc import Iterator
from pathlib import Path

from qcigv_lib.digest import PACKAGE
from qcigv_lib.validate import require_known

# The topics are public and stay. What they point to is internal, and may move.
TOPICS = {
    "finders": ("algorithms/sparrow.py", "finders_move"),
    "followers": ("algorithms/sparrow.py", "followers_move"),
    "scouts": ("algorithms/sparrow.py", "scouts_move"),
}


def source_of(topic: str) -> tuple[Path, Iterator[str]]:
    """The file, and the text of each definition that the topic names."""
    require_known("topic", topic, TOPICS)
    file, *names = TOPICS[topic]
    text = (PACKAGE / file).read_text("utf-8")
    found = {node.name: node for node in ast.parse(text).body if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    return PACKAGE / file, (ast.get_source_segment(text, found[name]) or "" for name in names)
