"""A companion to Luo et al. 2024, doi:10.3390/jmse12030376.

The names here are the public ones, and docs/extending.md describes each. The submodules are internal.
"""

from importlib import import_module
from typing import Any

from qcigv_lib.version import __version__

# Loaded on first use, so that checking a schedule does not wait for numba, pandas and matplotlib.
_HOMES = {
    "errors": ("InputError", "InputWarning", "NoPlanError"),
    "model.scenario": ("Scenario",),
    "model.instance": ("Container", "Instance"),
    "model.schedule": ("Task",),
    "model.generate": ("generate_loadlist",),
    "model.checker": ("check",),
    "model.energy": ("energy",),
    "model.replay": ("replay",),
    "files.scenario": ("load_scenario",),
    "files.loadlist": ("read_loadlist", "write_loadlist"),
    "files.schedule": ("read_schedule", "write_schedule"),
    "algorithms.search": ("Search",),
    "exact.bound": ("lower_bound",),
    "exact.milp": ("export_milp",),
    "solver": ("Result", "solve"),
    "experiments.rebuild": ("rebuild",),
    "experiments.runner": ("compare",),
    "experiments.statistics": ("rank_tests", "summarise"),
    "plots.runs": ("plot_convergence",),
    "plots.findings": ("plot_sweep",),
    "plots.timeline": ("plot_timeline",),
    "plots.stowage": ("plot_stowage",),
    "report": ("write_report",),
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}
__all__ = ["__version__", *_HOME_OF]


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
