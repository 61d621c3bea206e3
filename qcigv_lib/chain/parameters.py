"""A notebook's parameters: their defaults, and other values from the text given to make."""

import ast
import re
import shlex
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

import papermill
import yaml

from qcigv_lib.paper.model.scenario import SECTIONS
from qcigv_lib.paper.model.scenario_file import BUILT_IN, load_scenario
from qcigv_lib.support.errors import InputError
from qcigv_lib.support.validate import require_known

NUMBER = re.compile(r"[-+]?((\d[\d_]*\.?\d*|\.\d+)([eE][-+]?\d+)?|inf)")
LEADING_ZERO = re.compile(r"[-+]?0\d")


def literal(path: Path) -> str:
    """Escape the braces in a path, which papermill would treat as format fields."""
    return str(path.absolute()).replace("{", "{{").replace("}", "}}")


def defaults_of(notebook: Path) -> dict[str, Any]:
    """A default that is no plain value counts as None."""
    try:
        found = papermill.inspect_notebook(literal(notebook), {})
    except (ValueError, KeyError, AttributeError) as error:
        raise InputError(f"{notebook}: not a readable notebook: {error}") from None
    defaults = dict.fromkeys(found)
    for name, parameter in found.items():
        with suppress(ValueError, SyntaxError):
            defaults[name] = ast.literal_eval(parameter["default"])
    return defaults


def parse_parameters(text: str, defaults: Mapping[str, Any]) -> dict[str, Any]:
    """YAML, so that numbers, truth values and lists keep their types."""
    try:
        return _value(yaml.compose(f"{{{text}}}", yaml.SafeLoader), defaults)
    except (yaml.YAMLError, TypeError, ValueError):
        form = "'name: value, name: value', with quotes around a value that holds a comma"
        raise InputError(f"parameters are written as {form}; got {text!r}") from None


def require_parameters(notebook: Path, values: Mapping[Any, Any], defaults: Mapping[str, Any]) -> None:
    """Refuse a name that the notebook does not have. For a key of a scenario, say how to set it instead."""
    for name, value in values.items():
        if name not in defaults and (key := _scenario_key(str(name), value)):
            refusal = f"{key} is a key of a scenario, and not a parameter of {notebook}"
            if "scenario" not in defaults:
                raise InputError(f"{refusal}, which takes no scenario")
            scenario = values.get("scenario", defaults["scenario"]) or "calibrated"
            raise InputError(f"{refusal}. {_how_to_set(key, notebook, str(scenario))}")
        require_known(f"parameter of {notebook}", name, defaults)


def _scenario_key(name: str, value: Any) -> str | None:
    """The key that is meant by `crane.bay_move_s`, by `crane: {bay_move_s: 20}`, or by `bay_move_s` alone."""
    keys = list(load_scenario("printed").values())
    if isinstance(value, Mapping) and value:
        name = f"{name}.{next(iter(value))}"
    section, dot, _ = name.partition(".")
    if dot and section in SECTIONS:
        require_known("scenario key", name, keys)
        return name
    return next((key for key in keys if key.endswith(f".{name}")), None)


def _how_to_set(key: str, notebook: Path, scenario: str) -> str:
    original = BUILT_IN.get(scenario, scenario)
    copy = next(name for name in _names_for_a_copy() if not Path(name).exists())
    section, _, name = key.partition(".")
    command = f"make run NOTEBOOK={shlex.quote(notebook.stem)} SCENARIO={copy}"
    return (
        f"Copy the scenario, set {name} under [{section}] in the copy, and run the notebook on it:\n"
        f"    cp {shlex.quote(str(original))} {copy}\n"
        f"    {command}"
    )


def _names_for_a_copy() -> Iterator[str]:
    yield "mine.toml"
    yield from (f"mine{number}.toml" for number in count(2))


def _value(node: yaml.Node, default: Any) -> Any:
    """Convert a YAML value without YAML 1.1's surprises: `010` as 8, `1:30` as 90, `1e4` as text, and dates."""
    if isinstance(node, yaml.MappingNode):
        known = default if isinstance(default, Mapping) else {}
        return {_value(key, None): _value(each, known.get(key.value)) for key, each in _entries(node)}
    if isinstance(node, yaml.SequenceNode):
        example = default[0] if default and isinstance(default, list) else None
        return [_value(each, example) for each in node.value]
    if node.tag.endswith(":null") or (node.value == "None" and not getattr(node, "style", None)):
        return None
    if getattr(node, "style", None) or isinstance(default, str):
        return node.value
    # `0310` is a name, unless the parameter is known to be a number.
    is_name = LEADING_ZERO.match(node.value) and not isinstance(default, int | float)
    if NUMBER.fullmatch(node.value) and not is_name:
        with suppress(ValueError):
            return int(node.value)
        number = float(node.value)
        # `1e4` is a whole number, as counts must be.
        return int(number) if number.is_integer() else number
    if node.tag.endswith(":bool") or node.value.lower().endswith(".inf"):
        return yaml.safe_load(node.value)
    return node.value


def _entries(mapping: yaml.MappingNode) -> list[tuple[yaml.Node, yaml.Node]]:
    """Its keys and values. In `rows: 4-8,12` YAML takes 12 for a key without a value, and here it rejoins the rows."""
    entries: list[tuple[yaml.Node, yaml.Node]] = []
    for key, value in mapping.value:
        is_bare = value.value == "" and not value.style
        if is_bare and entries and entries[-1][0].value == "rows":
            entries[-1][1].value += f",{key.value}"
        elif is_bare:
            raise ValueError(f"{key.value} has no value")
        else:
            entries.append((key, value))
    return entries
