"""One problem: a scenario, a load and a fleet."""

import difflib
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from inspect import isfunction

from qcigv_lib.paper.model.scenario import Scenario
from qcigv_lib.support.errors import InputError, InputWarning
from qcigv_lib.support.validate import require_number, require_positive, require_whole

MAX_CONTAINERS = 30_000
MAX_CRANES = 100
MAX_VEHICLES = 1_000
SECONDS_PER_MINUTE = 60
TIME_METHODS = ("handling_s", "loaded_s", "empty_s", "first_empty_s")


@dataclass(frozen=True)
class Container:
    """One container to be loaded.

    `id` is its name, and `weight_t` its gross weight in tonnes. It stands in the yard `x_m` metres along the quay and
    `y_m` metres inland. `heavy` sets its weight class; with None, the scenario's `vessel.heavy_from_t` decides.
    """

    id: str
    weight_t: float
    x_m: float
    y_m: float
    heavy: bool | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.id, str) or not self.id.strip():
            raise InputError(f"a container's id must be text and not blank, got {self.id!r}")
        require_positive(f"weight_t of {self.id}", self.weight_t)
        require_number(f"x_m of {self.id}", self.x_m)
        require_number(f"y_m of {self.id}", self.y_m)
        if self.heavy not in (None, True, False):
            raise InputError(f"heavy of {self.id} must be True, False or None, got {self.heavy!r}")

    def is_heavy(self, threshold_t: float) -> bool:
        """Return `heavy` if that is set, and otherwise whether the weight is at least `threshold_t` tonnes."""
        if self.heavy is not None:
            return bool(self.heavy)
        return bool(self.weight_t >= threshold_t)


@dataclass(frozen=True)
class Instance:
    """One problem to solve: the `containers` to load under a `scenario`, with so many `cranes` and `vehicles`.

    The containers come from `read_loadlist` or `generate_loadlist`, or are any sequence of `Container`. In the
    methods, `box` is one of them, bays count from 1, and times are in seconds.

    For times of your own, write a subclass that overrides `handling_s`, `loaded_s`, `empty_s` or `first_empty_s`.
    The solvers, the bound, the checker and the simulation all take their times from these four methods.
    """

    scenario: Scenario
    containers: Sequence[Container]
    cranes: int
    vehicles: int

    def __post_init__(self) -> None:
        if not isinstance(self.containers, tuple):  # A list from a file keeps its account of what was read.
            object.__setattr__(self, "containers", tuple(self.containers))
        require_whole("cranes", self.cranes, 1, MAX_CRANES)
        require_whole("vehicles", self.vehicles, 1, MAX_VEHICLES)
        require_whole("the number of containers", len(self.containers), 1, MAX_CONTAINERS)
        require_room(self.scenario, len(self.containers))
        ids = Counter(box.id for box in self.containers)
        name, uses = ids.most_common(1)[0]
        if uses > 1:
            raise InputError(f"container id {name!r} is used {uses} times")

    def __init_subclass__(cls, **options: object) -> None:
        """Warn of a method that seems meant to override one of the times, since it would be ignored."""
        super().__init_subclass__(**options)
        not_overridden = [name for name in TIME_METHODS if getattr(cls, name) is getattr(Instance, name)]
        for name, each in vars(cls).items():
            if not isfunction(each) or hasattr(Instance, name) or name.startswith("_"):
                continue
            for meant in difflib.get_close_matches(name.lower(), not_overridden, n=1, cutoff=0.75):
                message = f"qcigv never calls {cls.__name__}.{name}; did you mean to override {meant}?"
                warnings.warn(message, InputWarning, stacklevel=2)

    def __repr__(self) -> str:
        return f"<Instance {len(self.containers)}/{self.cranes}/{self.vehicles}, {self.scenario.name}>"

    @cached_property
    def by_id(self) -> dict[str, Container]:
        """A dict from each container's id to the container."""
        return {box.id: box for box in self.containers}

    def is_heavy(self, box: Container) -> bool:
        """Return whether the container `box` is in the heavy class under this scenario."""
        return box.is_heavy(self.scenario.vessel.heavy_from_t)

    def handling_s(self, box: Container) -> float:
        """Return the time that a crane takes to load `box` (the paper's O)."""
        crane = self.scenario.crane
        return crane.heavy_load_s if self.is_heavy(box) else crane.light_load_s

    def loaded_s(self, box: Container, bay: int) -> float:
        """Return the time to carry `box` from the yard to `bay` (the paper's Sᵘ)."""
        vehicle = self.scenario.vehicle
        speed = vehicle.heavy_m_per_min if self.is_heavy(box) else vehicle.light_m_per_min
        return SECONDS_PER_MINUTE * self._distance_m(box, bay) / speed

    def empty_s(self, bay: float, box: Container) -> float:
        """Return the time to drive empty from `bay` to the place of `box` in the yard (the paper's Sˡ)."""
        speed = self.scenario.vehicle.empty_m_per_min
        return SECONDS_PER_MINUTE * self._distance_m(box, bay) / speed

    def first_empty_s(self, box: Container) -> float:
        """Return the empty drive to `box` on a first trip: zero, or from midships under `first_empty_leg`."""
        if not self.scenario.accounting.first_empty_leg:
            return 0.0
        bays = self.scenario.vessel.bays
        # A whole number where there is a middle bay, so that a subclass can look it up in a table.
        midships = (bays + 1) // 2 if bays % 2 else (bays + 1) / 2
        return self.empty_s(midships, box)

    def _distance_m(self, box: Container, bay: float) -> float:
        """The Manhattan distance between a container's place in the yard and a bay's place on the quay."""
        along_quay = abs(box.x_m - self.scenario.vessel.bay_x_m(bay))
        inland = abs(box.y_m)
        return along_quay + inland


# The methods as they are written above, by which one can tell that a subclass or a patch has replaced any.
DEFAULT_METHODS = {name: each for name, each in vars(Instance).items() if isfunction(each) and name[:2] != "__"}


def require_instance(caller: str, given: object) -> None:
    if not isinstance(given, Instance):
        raise InputError(f"{caller} takes an Instance first, such as result.instance, got {type(given).__name__}")


def require_room(scenario: Scenario, count: int) -> None:
    vessel = scenario.vessel
    if count > vessel.slots:
        raise InputError(
            f"the load cannot fit: {count:,} containers, but the vessel of scenario {scenario.name!r} has "
            f"{vessel.slots:,} slots ({vessel.bays} bays × {vessel.stacks} stacks × {vessel.tiers} tiers); "
            "`qcigv scenario LOADLIST --out mine.toml` drafts one that holds it"
        )
