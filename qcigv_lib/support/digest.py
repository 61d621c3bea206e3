"""Short digests of text, and of the package's own source."""

import hashlib
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
NUMERICAL = ("numpy", "numba", "llvmlite", "scipy", "highspy", "pandas", "matplotlib", "seaborn")


def digest(data: bytes | str) -> str:
    return hashlib.sha256(data.encode() if isinstance(data, str) else data).hexdigest()[:20]


def _read(*patterns: str) -> dict[str, bytes]:
    paths = (path for pattern in patterns for path in PACKAGE.glob(pattern))
    names = sorted({path.relative_to(PACKAGE).as_posix() for path in paths})
    # An installed package also holds the files of `qcigv init`, and editors leave hidden copies.
    names = [name for name in names if not name.startswith("template/") and "/." not in f"/{name}"]
    return {name: (PACKAGE / name).read_bytes().replace(b"\r\n", b"\n") for name in names}


# Read on import, so that they describe the code that is running even if the files change later.
SOURCE_FILES = _read("**/*.py", "**/*.js", "**/*.json", "**/*.toml")
SOURCE = digest(b"".join(SOURCE_FILES.values()))
