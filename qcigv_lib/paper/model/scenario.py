"""The vessel, the machines, the yard, and what the energy account charges."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

from qcigv_lib.support.errors import InputError
from qcigv_lib.support.validate import require_known, require_number, require_positive, require_whole

MAX_BAYS = 200
MAX_STACKS = 100
MAX_TIERS = 100
SECTIONS = ("vessel", "crane", "vehicle", "yard", "accounting")
DISPATCH_RULES = ("soonest", "in_turn", "least_waiting", "crane_order")
# Shorter than this, the checker's slack could not tell which container came first.
SHORTEST_LIFT_S = 0.01


@dataclass(frozen=True)
class Vessel:
    """The ship's slots, where its bays lie along the quay, and the limits on its heel and trim (Eqs. 42 to 45)."""

    bays: int
    stacks: int
    tiers: int
    first_bay_x_m: float
    bay_pitch_m: float
    container_width_m: float
    stack_gap_m: float
    moment_sensitivity_t: float
    max_fore_aft_difference_t: float
    heavy_from_t: float

    def __post_init__(self) -> None:
        for key, most in (("bays", MAX_BAYS), ("stacks", MAX_STACKS), ("tiers", MAX_TIERS)):
            require_whole(f"vessel.{key}", getattr(self, key), 1, most)
        require_number("vessel.first_bay_x_m", self.first_bay_x_m)
        for key in ("bay_pitch_m", "container_width_m"):
            require_positive(f"vessel.{key}", getattr(self, key))
        for key in ("stack_gap_m", "moment_sensitivity_t", "max_fore_aft_difference_t", "heavy_from_t"):
            require_number(f"vessel.{key}", getattr(self, key), least=0)

    @property
    def slots(self) -> int:
        return self.bays * self.stacks * self.tiers

    def bay_x_m(self, bay: float) -> float:
        """Where along the quay a bay is served. Bays count from 1."""
        return self.first_bay_x_m + (bay - 1) * self.bay_pitch_m


@dataclass(frozen=True)
class Crane:
    """A quay crane's times to load a container (O) and to move one bay (P), and its powers (E1 to E3)."""

    light_load_s: float
    heavy_load_s: float
    bay_move_s: float
    loading_kw: float
    moving_kw: float
    waiting_kw: float

    def __post_init__(self) -> None:
        for key in ("light_load_s", "heavy_load_s"):
            require_positive(f"crane.{key}", getattr(self, key))
            require_number(f"crane.{key}", getattr(self, key), least=SHORTEST_LIFT_S)
        for key in ("bay_move_s", "loading_kw", "moving_kw", "waiting_kw"):
            require_number(f"crane.{key}", getattr(self, key), least=0)


@dataclass(frozen=True)
class Vehicle:
    """A vehicle's speeds and powers (E4 to E6), and the rule by which the decoder sends one for a container."""

    empty_m_per_min: float
    light_m_per_min: float
    heavy_m_per_min: float
    loaded_kw: float
    empty_kw: float
    waiting_kw: float
    dispatch: str = "soonest"

    def __post_init__(self) -> None:
        for key in ("empty_m_per_min", "light_m_per_min", "heavy_m_per_min"):
            require_positive(f"vehicle.{key}", getattr(self, key))
        for key in ("loaded_kw", "empty_kw", "waiting_kw"):
            require_number(f"vehicle.{key}", getattr(self, key), least=0)
        require_known("vehicle.dispatch", self.dispatch, DISPATCH_RULES)


@dataclass(frozen=True)
class Block:
    """A block of the yard, with its centre `x_m` along the quay and `y_m` inland."""

    name: str
    x_m: float
    y_m: float

    def __post_init__(self) -> None:
        for key in ("x_m", "y_m"):
            require_number(f"yard.blocks.{self.name}.{key}", getattr(self, key))


@dataclass(frozen=True)
class Yard:
    """Named blocks. `distance_m` is added to every block's y, which moves the whole yard inland.

    A `depth_m` above zero stretches the rows, so that the last lies that far behind the first.
    """

    distance_m: float = 0.0
    block_length_m: float = 0.0
    block_width_m: float = 0.0
    blocks: tuple[Block, ...] = ()
    depth_m: float = 0.0

    def __post_init__(self) -> None:
        for key in ("distance_m", "block_length_m", "block_width_m", "depth_m"):
            require_number(f"yard.{key}", getattr(self, key), least=0)
        names = [block.name.casefold() for block in self.blocks]
        for block in self.blocks:
            if names.count(block.name.casefold()) > 1:
                raise InputError(f"yard.blocks names {block.name!r} twice (case is ignored)")

    def centre(self, block: Block) -> tuple[float, float]:
        """A block's centre, once the yard has been stretched and moved inland."""
        y = block.y_m
        if self.depth_m:
            first = min(each.y_m for each in self.blocks)
            last = max(each.y_m for each in self.blocks)
            given_depth = (last - first) or 1  # A single row stays where it is.
            y = first + (y - first) * self.depth_m / given_depth
        return block.x_m, y + self.distance_m


@dataclass(frozen=True)
class Accounting:
    """Charges that the default reading of Eqs. 2 to 6 leaves out. The model's notebook defines each."""

    whole_zone: bool = False
    first_empty_leg: bool = False
    first_wait: bool = False
    standby: bool = False

    def __post_init__(self) -> None:
        for key, value in vars(self).items():
            if value not in (True, False):
                raise InputError(f"accounting.{key} must be true or false, got {value!r}")
            object.__setattr__(self, key, bool(value))


@dataclass(frozen=True)
class Scenario:
    """Everything about a terminal except the containers and the number of machines. `load_scenario` makes one.

    `vessel`, `crane`, `vehicle`, `yard` and `accounting` hold the sections of a scenario file, which
    docs/file-formats.md describes, and `name` is the file's name. `drafted` lists the keys and values that
    `draft_scenario` guessed. If `spreads` is true, a load list without yard positions gets made-up ones.
    """

    vessel: Vessel
    crane: Crane
    vehicle: Vehicle
    yard: Yard = Yard()
    name: str = field(default="unnamed", compare=False)
    accounting: Accounting = Accounting()
    drafted: tuple[tuple[str, Any], ...] = field(default=(), compare=False, repr=False)
    spreads: bool = field(default=False, compare=False, repr=False)

    def values(self) -> dict[str, Any]:
        """Return a dict of all values except the yard's blocks, under keys such as `crane.bay_move_s`."""
        values = {}
        for section in SECTIONS:
            part = getattr(self, section)
            for key in fields(part):
                if key.name != "blocks":
                    values[f"{section}.{key.name}"] = getattr(part, key.name)
        return values

    def changed(self, changes: dict[str, Any]) -> "Scenario":
        """Return a copy with the values in the dict `changes`, as in `scenario.changed({"crane.bay_move_s": 20})`."""
        scenario = self
        for path, value in changes.items():
            require_known("scenario key", path, self.values())
            section, key = path.split(".")
            part = replace(getattr(scenario, section), **{key: value})
            scenario = replace(scenario, **{section: part})
        return scenario
