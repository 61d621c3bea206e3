"""A first scenario for a load list, with every made-up value marked."""

import json
import math
import re
import textwrap
from collections.abc import Mapping
from statistics import median
from typing import Any

from qcigv_lib.files.loadlist.choice import Keep
from qcigv_lib.files.loadlist.containers import Cargo, read_cargo
from qcigv_lib.files.loadlist.positions import MadeUp, check_coordinates, guess_blocks, offer_of_yard_column
from qcigv_lib.files.table.columns import listed, plural
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.paper.model.scenario import Scenario, Vessel
from qcigv_lib.paper.model.scenario_file import MADE_UP, load_scenario, provenance
from qcigv_lib.support.disk import PathLike, as_path, create_file

# A fifth of the slots stays free, so that there is room to balance.
FILL = 0.8
MOST_STACKS = 24
MOST_TIERS = 22
BOXES_PER_BLOCK = 250
QUAY_TO_YARD_M = 100.0
BLOCK_M = (200.0, 25.0)
BLOCK_PITCH_M = (230.0, 45.0)
GANTRY_M_PER_S = 0.75
POSITIONING_S = 20


def draft_scenario(
    loadlist: PathLike,
    out: PathLike,
    *,
    columns: Mapping[str, str] | None = None,
    weight_unit: str | None = None,
    spread: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    keep: Keep | None = None,
    rows: str | None = None,
) -> Scenario:
    """Write a scenario that fits the load list in the file `loadlist`, and return it as a `Scenario`.

    It goes to the TOML file `out`, which must not exist yet. Comments there mark each guessed value. `columns`,
    `weight_unit`, `spread`, `sheet`, `encoding`, `decimal`, `keep` and `rows` are as in `read_loadlist`.
    """
    write_draft(read_cargo(loadlist, columns, weight_unit, spread, sheet, encoding, decimal, keep, rows), out)
    return load_scenario(as_path(out).absolute())


def write_draft(cargo: Cargo, out: PathLike) -> str:
    """Write the draft, and return the summary of what was read."""
    paper = load_scenario("printed")
    middle_x_m = median(x for x, _ in cargo.coordinates) if cargo.coordinates else 0.0
    if cargo.coordinates:
        check_coordinates(cargo.table, cargo.coordinates, middle_x_m)
    made_up = _vessel(cargo, paper.vessel, middle_x_m) | {
        "yard.distance_m": (QUAY_TO_YARD_M, "from the quay to the first row of blocks"),
        "yard.block_length_m": (BLOCK_M[0], "along the quay; only for spreading"),
        "yard.block_width_m": (BLOCK_M[1], "only for spreading"),
    }
    if not cargo.blocks and not cargo.coordinates and (offer := offer_of_yard_column(cargo.table)):
        cargo.table.warn(f"the draft's blocks are made up{offer}")
    summary = cargo.finished().summary
    lines = _preface(cargo, summary)
    marks = provenance("printed")
    for section in ("vessel", "crane", "vehicle", "yard"):
        lines += ["", f"[{section}]"]
        for key, value in paper.values().items():
            within, _, name = key.partition(".")
            if within == section and key in made_up:
                guess, reason = made_up[key]
                lines.append(_line(name, guess, f"{MADE_UP} {guess}; {reason}"))
            elif within == section and key in marks and marks[key][0] == "printed":
                lines.append(_line(name, value, f"printed: the paper's {marks[key][1]}"))
    if not cargo.blocks and not cargo.coordinates:
        lines.append(_line("spread", "true", "a list without yard positions is spread over these blocks"))
    create_file(out, "\n".join([*lines, "", *_blocks(cargo, middle_x_m), ""]))
    return summary


def made_up_notes(instance: Instance) -> list[str]:
    """The warning that a report must give if the plan uses guessed dimensions or yard positions."""
    scenario = instance.scenario
    notes = []
    values = scenario.values() | {f"yard.blocks.{block.name}": (block.x_m, block.y_m) for block in scenario.yard.blocks}
    left = [key for key, value in scenario.drafted if values.get(key) == value]
    spread = sum(isinstance(box.x_m, MadeUp) or isinstance(box.y_m, MadeUp) for box in instance.containers)
    if not spread:
        centres = {scenario.yard.centre(block) for block in scenario.yard.blocks}
        in_blocks = any((box.x_m, box.y_m) in centres for box in instance.containers)
        left = [key for key in left if not key.startswith("yard.block_" if in_blocks else "yard.")]
    keys = [key for key in left if not key.startswith("yard.blocks.")]
    if blocks := len(left) - len(keys):
        keys.append(f"the place of {blocks} yard {plural('block', blocks)}")
    if keys:
        notes.append(f"scenario {scenario.name!r} still has the made-up values of its draft for {', '.join(keys)}")
    if spread:
        notes.append(f"the yard positions of {spread:,} containers are made up")
    return [f"This plan rests on made-up geometry: {'; and '.join(notes)}."] if notes else []


def _line(key: str, value: object, comment: str) -> str:
    return f"{f'{key} = {value}':<36}  # {comment}"


def _preface(cargo: Cargo, summary: str) -> list[str]:
    yard = "vessel.first_bay_x_m, which places the ship among the list's own x and y"
    if not cargo.coordinates:
        yard = "yard.distance_m and the blocks' places, which set the vehicles' energy"
    first, *account = summary.split("\n")
    paragraphs = [
        "\n".join([f"A draft by qcigv, which {first}.", *account]),
        'A value marked "made up" is a guess, and a report says so until you change the value or, if it is right, '
        'delete its comment. Those marked "printed" are from Luo et al. 2024 (doi:10.3390/jmse12030376).',
        f"Correct these first: (1) the vessel's bays, stacks, tiers and bay_pitch_m; (2) {yard}; "
        "(3) the cranes' loading times and power, which are the paper's and make most of the energy.",
    ]
    return [comment for line in "\n\n".join(paragraphs).split("\n") for comment in _comments(line)]


def _comments(line: str) -> list[str]:
    printable = "".join(each if each.isprintable() else " " for each in line)
    indent = "#     " if line.startswith(" ") else "# "
    return textwrap.wrap(printable, 110, initial_indent="# ", subsequent_indent=indent) or ["#"]


def _vessel(cargo: Cargo, paper: Vessel, middle_x_m: float) -> dict[str, tuple[Any, str]]:
    """The paper's ship, grown alike in all three directions until it holds the load."""
    slots = len(cargo.ids) / FILL
    heaviest = max(cargo.weights_t)
    scale = max(1.0, slots / paper.slots) ** (1 / 3)
    stacks = min(MOST_STACKS, round(paper.stacks * scale))
    tiers = min(MOST_TIERS, round(paper.tiers * scale))
    bays = max(paper.bays, 2 * math.ceil(slots / (stacks * tiers) / 2))
    feet, pitch = (40, 13.4) if max(cargo.lengths_ft, default=20) > 20 else (20, paper.bay_pitch_m)
    # With these limits the decoder always finds a balanced plan (the decoder's notebook has the argument for the heel).
    sensitivity = max(paper.moment_sensitivity_t, float(math.ceil(heaviest / (stacks // 2))))
    difference = max(paper.max_fore_aft_difference_t, float(math.ceil(heaviest)))
    return {
        "vessel.bays": (bays, f"{bays * stacks * tiers:,} slots for {len(cargo.ids):,} containers"),
        "vessel.stacks": (stacks, "across the ship"),
        "vessel.tiers": (tiers, "in the hold and on deck together"),
        "vessel.first_bay_x_m": (round(middle_x_m - (bays - 1) * pitch / 2, 1), "the ship lies abreast of the yard"),
        "vessel.bay_pitch_m": (pitch, f"a {feet} ft box and its gap"),
        "vessel.moment_sensitivity_t": (sensitivity, "the paper's, or more if the heaviest box needs it"),
        "vessel.max_fore_aft_difference_t": (difference, "likewise"),
        "vessel.heavy_from_t": (paper.heavy_from_t, "no heavy box may stand on a light one"),
        "crane.bay_move_s": (
            float(round(pitch / GANTRY_M_PER_S + POSITIONING_S)),
            "a bay at 45 m/min, and positioning",
        ),
    }


def _blocks(cargo: Cargo, middle_x_m: float) -> list[str]:
    """The list's blocks in order of name, in a yard about as wide as it is deep."""
    blocks = guess_blocks(cargo.blocks)
    names = list({name.casefold(): name for name in reversed(blocks.values())}.values())
    names.sort(key=lambda name: (not name, re.sub(r"\d+", lambda digits: digits[0].zfill(9), name.casefold())))
    lines = ["[yard.blocks]", "# Each block's centre: x along the quay, and y behind the first row."]
    if slots := [f"{cell!r} in {name!r}" for cell, name in blocks.items() if cell != name]:
        lines.append(
            f"# The list gives slots, such as {listed(slots[:2])}. If they divide otherwise, rename the blocks."
        )
    if "" in names:
        lines.append('# The block "" stands for the containers whose block is blank.')
    names = names or [f"Y{number + 1}" for number in range(max(8, math.ceil(len(cargo.ids) / BOXES_PER_BLOCK)))]
    abreast = math.ceil(math.sqrt(len(names) * BLOCK_PITCH_M[1] / BLOCK_PITCH_M[0]))
    deep = math.ceil(len(names) / abreast)
    for index, name in enumerate(names):
        x = round(middle_x_m + (index // deep - (abreast - 1) / 2) * BLOCK_PITCH_M[0], 1)
        y = index % deep * BLOCK_PITCH_M[1]
        key = name if re.fullmatch("[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False)
        lines.append(_line(key.replace("\x7f", r"\u007f"), f"{{ x_m = {x}, y_m = {y} }}", f"{MADE_UP} {x}, {y}"))
    return lines
