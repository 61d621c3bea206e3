"""An instance as the built-in solvers see it: its numbers and its times, without any class of the user's."""

from dataclasses import fields
from typing import Any, TypeVar

from qcigv_lib.paper.model.instance import Container, Instance
from qcigv_lib.paper.model.scenario import Accounting, Block, Crane, Scenario, Vehicle, Vessel, Yard
from qcigv_lib.paper.model.scenario_file import load_scenario
from qcigv_lib.paper.model.times import has_own_times, plain_container, time_tables, with_times
from qcigv_lib.support.digest import digest

Part = TypeVar("Part")
# The attribute in which an instance remembers its digest.
DIGEST = "_digest"
_SECTIONS = {"vessel": Vessel, "crane": Crane, "vehicle": Vehicle, "accounting": Accounting}
_KEYS_OF_RELEASE_1_2 = """
    vessel.bays vessel.stacks vessel.tiers vessel.first_bay_x_m vessel.bay_pitch_m vessel.container_width_m
    vessel.stack_gap_m vessel.moment_sensitivity_t vessel.max_fore_aft_difference_t vessel.heavy_from_t
    crane.light_load_s crane.heavy_load_s crane.bay_move_s crane.loading_kw crane.moving_kw crane.waiting_kw
    vehicle.empty_m_per_min vehicle.light_m_per_min vehicle.heavy_m_per_min vehicle.loaded_kw vehicle.empty_kw
    vehicle.waiting_kw vehicle.dispatch yard.distance_m yard.block_length_m yard.block_width_m yard.depth_m
    accounting.whole_zone accounting.first_empty_leg accounting.first_wait accounting.standby
"""


class StandIns:
    """Gives the stand-in of each instance, for the length of one call. A user's class may answer otherwise later."""

    def __init__(self) -> None:
        # The instance is kept, so that no other takes its id.
        self._known: dict[int, tuple[Instance, Instance]] = {}

    def of(self, instance: Instance) -> Instance:
        if id(instance) not in self._known:
            self._known[id(instance)] = (instance, stand_in(instance))
        return self._known[id(instance)][1]

    def digest(self, instance: Instance) -> str:
        """A hash of all that a built-in solver can see of the instance."""
        copy = self.of(instance)
        # Kept on the frozen instance, since hashing one to look it up costs nearly as much as this does.
        if DIGEST not in vars(copy):
            vars(copy)[DIGEST] = _digest(copy)
        return vars(copy)[DIGEST]


def is_plain(instance: Instance) -> bool:
    """Whether the instance has the default times, and neither it nor any of its parts is of a user's class."""
    scenario = instance.scenario
    if type(instance) is not Instance or type(scenario) is not Scenario or has_own_times(instance):
        return False
    if any(type(getattr(scenario, name)) is not kind for name, kind in (_SECTIONS | {"yard": Yard}).items()):
        return False
    return all(type(box) is Container for box in instance.containers)


def stand_in(instance: Instance) -> Instance:
    """An instance of the library's own classes, on which every built-in solver gives the same results."""
    if is_plain(instance):
        return instance
    scenario = _plain_scenario(instance.scenario)
    containers = [plain_container(instance, box) for box in instance.containers]
    if has_own_times(instance):
        return with_times(scenario, containers, instance.cranes, instance.vehicles, time_tables(instance))
    return Instance(scenario, containers, instance.cranes, instance.vehicles)


def values_that_count(scenario: Scenario) -> dict[str, Any]:
    """A key added to scenarios later counts only where it is changed, so that adding it makes no run stale."""
    released = _KEYS_OF_RELEASE_1_2.split()
    values = _plain_scenario(scenario).values()
    added = {key: value for key, value in values.items() if key not in released}
    usual = load_scenario("printed").values() if added else {}
    changed = {key: f"{key}={value!r}" for key, value in added.items() if value != usual[key]}
    return {key: values[key] for key in released} | changed


def _digest(instance: Instance) -> str:
    # The yard matters only through the containers' positions, and 30 must hash as 30.0 does.
    values = [value for key, value in values_that_count(instance.scenario).items() if not key.startswith("yard.")]
    scenario = [value if isinstance(value, str) else float(value) for value in values]
    boxes = [(float(b.weight_t), float(b.x_m), float(b.y_m), instance.is_heavy(b)) for b in instance.containers]
    described = repr((scenario, boxes, int(instance.cranes), int(instance.vehicles)))
    if has_own_times(instance):
        described += repr([table.tolist() for table in time_tables(instance)])
    return digest(described)


def _plain_scenario(scenario: Scenario) -> Scenario:
    sections: dict[str, Any] = {name: _as(kind, getattr(scenario, name)) for name, kind in _SECTIONS.items()}
    blocks = tuple(_as(Block, block) for block in scenario.yard.blocks)
    yard = _as(Yard, scenario.yard, blocks=blocks)
    return _as(Scenario, scenario, yard=yard, **sections)


def _as(kind: type[Part], part: Any, **changes: Any) -> Part:
    """A copy of `part` in the dataclass `kind`, without what a subclass has added."""
    values = {field.name: getattr(part, field.name) for field in fields(kind)}  # type: ignore[arg-type]
    return kind(**values | changes)
