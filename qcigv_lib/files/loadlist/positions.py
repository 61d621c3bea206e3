"""Where a load list's containers stand: at coordinates, in blocks or slots, or spread over the yard."""

import re
import shlex
from collections import Counter
from collections.abc import Collection, Iterable

import numpy as np

from qcigv_lib.files.table.columns import Table, listed, plural, rows_named
from qcigv_lib.paper.model.generate import LIST_SEED, yard_positions
from qcigv_lib.paper.model.scenario import Scenario
from qcigv_lib.support.errors import InputError

Position = tuple[float, float]
DRAFT = "`qcigv scenario LOADLIST --out mine.toml`"
FAR_M = 5_000
OFF_THE_MAP_M = 100_000
SEPARATOR = r"[-_./: ]"
PACKED = re.compile(r"[A-Z]{0,3}\d[A-Z\d]{3,}", re.IGNORECASE)
MOST_BLOCKS = 100
# Block, row, lane and tier, as in 3D 10 A 01.
NAVIS_SLOT = re.compile(r"(\d{1,2}[A-Z])\d\d[A-Z]\d{1,2}", re.IGNORECASE)
# The surest sign comes first.
YARD_WORDS = ("block", "yard", r"\b(pos|position|loc|location|slot)\b")


class MadeUp(float):
    """A coordinate that no file gave. It stays marked in whatever list its container is put."""


def spread_positions(table: Table, scenario: Scenario) -> list[Position]:
    try:
        positions = yard_positions(scenario.yard, len(table.body), np.random.default_rng(LIST_SEED))
    except InputError as error:
        raise InputError(f"scenario {scenario.name!r}: {error}") from None
    spread = f"the containers were spread over {len(scenario.yard.blocks)} blocks"
    table.warn(f"yard positions are made up: {spread}{offer_of_yard_column(table)}")
    return [(MadeUp(x), MadeUp(y)) for x, y in positions]


def offer_of_yard_column(table: Table) -> str:
    """The end of a message, if the heading of an unused column suggests that it holds yard positions."""
    headings = [table.name(column) for column in table.unused_columns]
    for words in YARD_WORDS:
        for heading in headings:
            if re.search(words, heading, re.IGNORECASE):
                return f"; if column {heading!r} has the real ones, add --column {shlex.quote(f'block={heading}')}"
    return ""


def check_coordinates(table: Table, positions: list[Position], middle_x_m: float) -> None:
    """Map coordinates and degrees are numbers too, but not metres from the quay."""
    metres = [abs(x - middle_x_m) + abs(y) for x, y in positions]
    meaning = "x and y are metres along the quay and back from it"
    if (most := max(metres)) > FAR_M:
        row = table.body[metres.index(most)].number
        message = f"lies {most / 1000:,.0f} km from the ship; {meaning}, not map coordinates or millimetres"
        if most > OFF_THE_MAP_M:
            raise InputError(f"{table.at(row)}: the container {message}. Convert them, or pass --spread")
        table.warn(f"the container in row {row} {message}")
    elif len(set(positions)) > 2 and np.ptp(positions, axis=0).max() < 0.5:
        table.warn(f"all positions lie within half a metre of each other; {meaning}, not degrees")


def block_positions(table: Table, cells: list[str], scenario: Scenario) -> tuple[list[Position], str]:
    """The centre of each container's block, and a remark if some were given as slots."""
    yard = scenario.yard
    centres = {block.name.casefold(): yard.centre(block) for block in yard.blocks}
    blocks = _known_blocks(set(cells), centres)
    if unknown := [index for index, cell in enumerate(cells) if cell not in blocks]:
        names = guess_blocks(cells)
        missing = list(dict.fromkeys(repr(names[cells[index]]) if cells[index] else "(blank)" for index in unknown))
        known = listed([block.name for block in yard.blocks], 12) or "none"
        raise InputError(
            f"{table.at(table.body[unknown[0]].number, 'block')}: unknown {plural('block', len(missing))} "
            f"{listed(missing, MOST_BLOCKS)} (scenario {scenario.name!r} names {known}); add to [yard.blocks], "
            f"draft a scenario with the list's own blocks by {DRAFT}, or pass --spread"
        )
    if blank := [row.number for row, cell in zip(table.body, cells, strict=True) if not cell]:
        table.warn(f'no block is given in {rows_named(blank)}; took the place of the scenario\'s block ""')
    slot = next((cell for cell in cells if cell.casefold() != blocks[cell]), None)
    remark = f" (slot {slot!r} is in block {slot[: len(blocks[slot])]!r})" if slot else ""
    return [centres[blocks[cell]] for cell in cells], remark


def _known_blocks(cells: Collection[str], known: Collection[str]) -> dict[str, str]:
    """Each cell that names a known block, or a slot in one, with that block."""
    found = {}
    packed = []
    for cell in cells:
        code = cell.casefold()
        starts = [code[: match.start()] for match in re.finditer(rf"(?<=.){SEPARATOR}(?=.*\d)", code[:40])]
        if names := [name for name in (*starts, code) if name in known]:
            found[cell] = max(names, key=len)
        elif PACKED.fullmatch(re.split(SEPARATOR, code)[-1]):
            packed.append(cell)
    # Without separators A1 and A11 start alike, but a slot within a block has one length throughout.
    by_tail = ({c: c.casefold()[:-tail] for c in packed if c.casefold()[:-tail] in known} for tail in range(3, 10))
    fitting = ({cell: name for cell, name in each.items() if name} for each in by_tail)
    return found | max(fitting, key=len)


def guess_blocks(cells: Iterable[str]) -> dict[str, str]:
    """The block that each cell seems to name, when no scenario says which blocks there are."""
    counts = Counter(cells)
    tail = rf"(.+?)(({SEPARATOR}[^\W_]{{1,3}}){{2,3}}|{SEPARATOR}\d{{4,}})"
    split = {cell: re.fullmatch(tail, cell) if len(cell) < 40 else None for cell in counts}
    blocks = {cell: parts[1] if parts and re.search(r"\d", parts[2]) else cell for cell, parts in split.items()}
    navis = {cell: NAVIS_SLOT.fullmatch(cell) for cell in counts if cell}
    if all(navis.values()):
        return blocks | {cell: slot[1] for cell, slot in navis.items() if slot}
    last = {cell: re.split(SEPARATOR, cell)[-1] for cell in counts if blocks[cell] == cell}
    packed = {cell: len(part) for cell, part in last.items() if len(part) > 4 and PACKED.fullmatch(part)}
    # Many containers share a block, and few a slot.
    if len(packed) > min(MOST_BLOCKS, sum(counts[cell] for cell in packed) / 2):
        length = min(packed.values())
        for head in range(min(3, max(1, length - 4)), 0, -1):
            heads = {cell: cell[: head - length] for cell in packed}
            if len(set(heads.values())) <= MOST_BLOCKS:
                break
        blocks |= heads
    return blocks
