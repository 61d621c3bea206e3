"""Tells installed packages from the user's own code, and one release of a package from another."""

import hashlib
import sys
from importlib import import_module, metadata
from pathlib import Path
from types import ModuleType

from qcigv_lib.experiments.snapshot.library import library_digest
from qcigv_lib.support.digest import PACKAGE

# By the module's spec, so that a stamp stays that of the loaded code until the module is reloaded.
_stamps: dict[str, tuple[object, str]] = {}


def is_installed(module: ModuleType) -> bool:
    """Part of Python, of qcigv or of site-packages. An editable install counts as the user's own."""
    name = module.__name__.partition(".")[0]
    places = _places(module) or _places(sys.modules.get(name, module))
    if name in sys.stdlib_module_names and all(place.is_relative_to(sys.base_prefix) for place in places):
        return True
    return (
        name != "__main__"
        and bool(places)
        and all(
            place.is_relative_to(PACKAGE) or {"site-packages", "dist-packages"} & {*place.parts} for place in places
        )
    )


def stamp(name: str) -> str:
    """A package's version, with a digest of its source unless that differs between platforms."""
    if name == "python":
        return f"{sys.version_info.major}.{sys.version_info.minor}"
    try:
        module = import_module(name)
    except ImportError:
        return "not installed"
    if name not in _stamps or _stamps[name][0] is not module.__spec__:
        _stamps[name] = module.__spec__, _describe(module)
    return _stamps[name][1]


def _describe(module: ModuleType) -> str:
    if module.__name__ == "qcigv_lib":
        return f"source {library_digest()}"
    version = getattr(module, "__version__", None)
    folders = list(map(Path, vars(module).get("__path__", ())))
    files = [file for folder in folders for file in sorted(folder.rglob("*.*"))] or _places(module)
    if any(file.suffix in (".so", ".pyd") for file in files):
        return str(version or list(map(metadata.version, metadata.packages_distributions().get(module.__name__, ()))))
    source = b"".join(file.read_bytes() for file in files if file.suffix == ".py").replace(b"\r\n", b"\n")
    return f"{version or ''} source {hashlib.sha256(source).hexdigest()[:12]}".strip()


def _places(module: ModuleType) -> list[Path]:
    file = vars(module).get("__file__")
    return [Path(place) for place in ([file] if file else vars(module).get("__path__", ()))]
