"""A digest of the library's code that can affect a run, by which caches and the store know of an edit."""

import tomllib
from functools import cache

from qcigv_lib.experiments.snapshot.syntax import essence
from qcigv_lib.support.digest import SOURCE_FILES, digest

# These read, keep or show results. Any other file counts, a new one too.
WITHOUT_EFFECT = (
    "chain/",
    "cli.py",
    "display/",
    "experiments/analysis/",
    "experiments/store/",
    "files/",
    "notebook/",
    "support/progress.py",
    "support/version.py",
)
# Within those folders, a run does pass through this.
WITH_EFFECT = ("experiments/store/simulations.py",)


@cache
def library_digest() -> str:
    """The digest of the running code."""
    return digest_of(SOURCE_FILES)


def digest_of(files: dict[str, bytes]) -> str:
    """Comments, layout, docstrings and annotations do not count."""
    parts = []
    for name, content in files.items():
        if name.startswith(WITHOUT_EFFECT) and name not in WITH_EFFECT:
            continue
        meaning = tomllib.loads(content.decode("utf-8-sig")) if name.endswith(".toml") else essence(content)
        parts.append(f"{name} {meaning}")
    return digest("\n".join(parts))
