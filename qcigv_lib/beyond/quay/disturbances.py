"""What can go wrong on the quay. The paper gives no values, so every default here is assumed."""

import math
from dataclasses import dataclass

import numpy as np

from qcigv_lib.support.errors import InputError
from qcigv_lib.support.validate import require_known, require_number, require_positive, require_whole

MOST_NOISE = 10
# Each container has a random factor for its lift, its loaded leg and its empty leg.
FACTORS = 3


def random_factors(noise: float, seed: int, shape: tuple[int, ...]) -> np.ndarray:
    """Log-normal factors with mean 1 and standard deviation `noise`."""
    sigma = math.sqrt(math.log1p(noise**2))
    mean_of_log = -(sigma**2) / 2
    return np.random.default_rng(seed).lognormal(mean_of_log, sigma, shape)


@dataclass(frozen=True)
class Wind:
    """From `start_s` to `end_s` seconds, every crane's lifts and moves take `slowdown` times as long."""

    start_s: float
    end_s: float
    slowdown: float = 1.5

    def __post_init__(self) -> None:
        _require_spell("wind", self.start_s, self.end_s)
        require_number("the wind's slowdown", self.slowdown, 1, 1000)

    def stretched_s(self, start_s: float, work_s: float) -> float:
        """Return the duration of work that begins at `start_s`, and would take `work_s` in calm weather."""
        before = max(0.0, self.start_s - start_s)
        room = max(0.0, self.end_s - max(start_s, self.start_s)) / self.slowdown
        return work_s + min(max(0.0, work_s - before), room) * (self.slowdown - 1)


@dataclass(frozen=True)
class Outage:
    """A machine is out of service from `start_s` until `end_s` seconds, or permanently if no end is given.

    `machine` is `"crane"` or `"vehicle"`, and `number` says which one, counting from 1. It first finishes the job
    that it is doing.
    """

    machine: str
    number: int
    start_s: float
    end_s: float = math.inf

    def __post_init__(self) -> None:
        require_known("machine", self.machine, ("crane", "vehicle"))
        require_whole(f"the number of a {self.machine}", self.number, 1)
        _require_spell("outage", self.start_s, self.end_s)


@dataclass(frozen=True)
class Batteries:
    """The vehicles' batteries and the chargers, for `simulate`.

    Each battery holds `capacity_kwh`, and the charge levels are shares of that. `starting_charge` is one level for
    all vehicles, or a level for each. A vehicle that is below `reserve` when it is given a job, or has too little for
    the trip, first drives for `detour_s` seconds to one of the `chargers`. It queues, charges at `charger_kw` up to
    `recharge_to`, and drives back.
    """

    starting_charge: float | tuple[float, ...] = 1.0
    chargers: int = 1
    capacity_kwh: float = 310.0  # 720 V and 430 Ah, the middle of Gottwald's range for its battery AGV
    charger_kw: float = 200.0  # a full charge in about 1.5 h, as HHLA reports from Altenwerder
    reserve: float = 0.1
    recharge_to: float = 0.3
    detour_s: float = 60.0  # the empty drive to a charger, and again back

    def __post_init__(self) -> None:
        if hasattr(self.starting_charge, "__len__") and not isinstance(self.starting_charge, str):
            object.__setattr__(self, "starting_charge", tuple(self.starting_charge))  # type: ignore[arg-type]
        for share in self.starting_charge if isinstance(self.starting_charge, tuple) else [self.starting_charge]:
            require_number("starting_charge, a share of the capacity,", share, 0, 1)
        require_whole("chargers", self.chargers, 1)
        require_positive("capacity_kwh", self.capacity_kwh)
        require_positive("charger_kw", self.charger_kw)
        require_number("reserve", self.reserve, 0, 1)
        require_number("recharge_to, which lies between the reserve and 1,", self.recharge_to, self.reserve, 1)
        require_number("detour_s", self.detour_s, 0)

    def starting_kwh(self, vehicles: int) -> list[float]:
        """Return each battery's starting charge in kWh, for a fleet of that many `vehicles`."""
        shares = self.starting_charge if isinstance(self.starting_charge, tuple) else (self.starting_charge,) * vehicles
        if len(shares) != vehicles:
            raise InputError(f"starting_charge has {len(shares)} values, but there are {vehicles} vehicles")
        return [share * self.capacity_kwh for share in shares]


def _require_spell(name: str, start_s: float, end_s: float) -> None:
    require_number(f"the {name}'s start_s", start_s, 0)
    if end_s != math.inf:
        require_number(f"the {name}'s end_s, a time and not a duration,", end_s, start_s)
