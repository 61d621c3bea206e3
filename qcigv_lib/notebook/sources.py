"""The library's own source, by topic, so that a notebook shows the code that runs and never a copy."""

import ast
from collections.abc import Iterator
from pathlib import Path

from qcigv_lib.support.digest import PACKAGE
from qcigv_lib.support.validate import require_known

# The topics are public and stay. What they point to is internal, and may move.
TOPICS = {
    "flock": ("paper/algorithms/sparrow.py", "Flock"),
    "finders": ("paper/algorithms/sparrow.py", "finders_move"),
    "followers": ("paper/algorithms/sparrow.py", "followers_move"),
    "scouts": ("paper/algorithms/sparrow.py", "scouts_move"),
    "iteration": ("paper/algorithms/sparrow.py", "fly"),
    "cat map": ("paper/algorithms/maps.py", "cat_map"),
    "opposition": ("paper/algorithms/sparrow.py", "opposite"),
    "mutation": ("paper/algorithms/sparrow.py", "t_mutation"),
    "dmssa": ("paper/algorithms/sparrow.py", "dmssa"),
    "memory": ("paper/algorithms/search.py", "take_moves"),
    "balance": ("paper/decoder/bays.py", "balance_halves"),
    "stacks": ("paper/decoder/stacks.py", "stow_by_four_steps"),
    "crane routes": ("paper/decoder/objective.py", "route_cranes"),
    "crane energy": ("paper/model/energy.py", "crane_intervals"),
    "vehicle energy": ("paper/model/energy.py", "vehicle_intervals"),
    "other charges": ("paper/model/energy.py", "idle_intervals", "empty_bay_moves_s"),
    "vehicle rules": ("paper/model/checker.py", "first_trip_takes_time", "later_trips_take_time"),
    "crane rules": ("paper/model/checker.py", "crane_is_ready", "loading_follows_handover"),
    "bay rules": ("paper/model/checker.py", "one_crane_per_bay", "one_visit_per_bay"),
    "spacing rules": (
        "paper/model/checker.py",
        "adjacent_bays_take_turns",
        "cranes_keep_their_order",
        "cranes_start_apart",
    ),
    "stacking rules": ("paper/model/checker.py", "nothing_hangs", "no_heavy_on_light", "stacks_fill_upwards"),
    "balance rules": ("paper/model/checker.py", "bays_do_not_heel", "halves_balance"),
    "greedy fleet": ("beyond/greedy.py", "fleets"),
    "greedy bays": ("beyond/greedy.py", "fill_bays"),
    "greedy dispatch": ("beyond/greedy.py", "best_delivery"),
}


def source_of(topic: str) -> tuple[Path, Iterator[str]]:
    """The file, and the text of each definition that the topic names."""
    require_known("topic", topic, TOPICS)
    file, *names = TOPICS[topic]
    text = (PACKAGE / file).read_text("utf-8")
    found = {node.name: node for node in ast.parse(text).body if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    return PACKAGE / file, (ast.get_source_segment(text, found[name]) or "" for name in names)
