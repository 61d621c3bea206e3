"""Scenario files (TOML)."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

from qcigv_lib.paper.model.scenario import SECTIONS, Accounting, Block, Crane, Scenario, Vehicle, Vessel, Yard
from qcigv_lib.support.disk import PathLike, as_path, decodings, located, read_bytes
from qcigv_lib.support.errors import InputError
from qcigv_lib.support.validate import require_known

BUILT_IN = {
    name: Path(__file__).parents[1] / "scenarios" / f"{name}.toml" for name in ("printed", "calibrated", "closest")
}
# Starts the comment beside a drafted value, and is followed by that value.
MADE_UP = "assumed: made up as"


def scenario_path(name_or_file: PathLike) -> Path:
    path = BUILT_IN.get(str(name_or_file), as_path(name_or_file))
    if not path.exists():
        raise InputError(f"{name_or_file}: no such scenario file, and not a built-in ({', '.join(BUILT_IN)})")
    return path


def load_scenario(name_or_file: PathLike = "printed") -> Scenario:
    """Return the `Scenario` for `name_or_file`, which is a TOML file's path or a built-in name.

    `"printed"` keeps every value that the paper prints. `"calibrated"` and `"closest"` are fitted more closely to its
    results, as docs/assumptions.md explains.
    """
    path = scenario_path(name_or_file)
    data = read_bytes(path)
    with located(name_or_file):
        content = _text(data)
        try:
            document = tomllib.loads(content)
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"not valid TOML: {error}") from None
        for section in document:
            require_known("section", section, SECTIONS)
        yard = _table("yard", document.get("yard", {}))
        if not isinstance(spreads := yard.pop("spread", False), bool):
            raise InputError(f"yard.spread must be true or false, got {spreads!r}")
        blocks = tuple(
            _build(Block, f"yard.blocks.{name}", position, name=name)
            for name, position in _table("yard.blocks", yard.get("blocks", {})).items()
        )
        return Scenario(
            _build(Vessel, "vessel", document.get("vessel", {})),
            _build(Crane, "crane", document.get("crane", {})),
            _build(Vehicle, "vehicle", document.get("vehicle", {})),
            _build(Yard, "yard", yard | {"blocks": blocks}),
            name=path.stem,
            accounting=_build(Accounting, "accounting", document.get("accounting", {})),
            drafted=tuple(_drafted(content)),
            spreads=spreads,
        )


def provenance(name_or_file: PathLike) -> dict[str, tuple[str, str]]:
    """Each key's mark (printed, fitted or assumed) and reason, from the comment beside it."""
    marks = {}
    section = ""
    for line in _text(read_bytes(scenario_path(name_or_file))).splitlines():
        if heading := re.match(r"\s*\[(.+?)\]", line):
            section = heading[1]
        elif marked := re.match(r"\s*(\w+)\s*=.*#\s*(printed|fitted|assumed):?\s*(.*)", line):
            marks[f"{section}.{marked[1]}"] = marked[2], marked[3]
    return marks


def _text(data: bytes) -> str:
    text, _ = decodings(data)[0]
    return re.sub(r"\r\n?", "\n", text)


def _drafted(content: str) -> Iterator[tuple[str, Any]]:
    """Each key that a draft marked, with the value or the place that it gave."""
    section = ""
    for line in content.split("\n"):
        if heading := re.match(r"\s*\[(.+?)\]", line):
            section = heading[1].strip()
        elif marked := re.search(rf"#\s*{MADE_UP} (-?\d+\.?\d*)(?:, (-?\d+\.?\d*))?", line):
            with suppress(tomllib.TOMLDecodeError):
                numbers = tuple(float(number) for number in marked.groups() if number)
                for key in tomllib.loads(line):
                    yield f"{section}.{key}", numbers if marked[2] else numbers[0]


def _table(section: str, values: Any) -> dict[str, Any]:
    if not isinstance(values, dict):
        raise InputError(f"{section} must be a table of keys and values, got {values!r}")
    return values


def _build(kind: Any, section: str, values: Any, **given: Any) -> Any:
    keys = [key for key in fields(kind) if key.name not in given]
    for name, value in _table(section, values).items():
        with located(f"{section}.{name} = {value!r}"):
            require_known("key", name, (key.name for key in keys))
    missing = [key.name for key in keys if key.default is MISSING and key.name not in values]
    if missing:
        raise InputError(f"[{section}] lacks {', '.join(missing)}")
    return kind(**values, **given)
