"""A notebook's parameters, from the text given to make."""

import re
from typing import Any

import yaml

from qcigv_lib.errors import InputError


class _Loader(yaml.SafeLoader):
    """YAML 1.1 takes `1e4` and `inf` for text and `2024-01-05` for a date, which nobody means here."""


_Loader.add_constructor("tag:yaml.org,2002:timestamp", _Loader.construct_yaml_str)
_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?((\d+\.?\d*|\.\d+)[eE][-+]?\d+|inf)$"), list("-+.0123456789i")
)


def parse_parameters(text: str) -> dict[str, Any]:
    """YAML, so that numbers, truth values and lists keep their types. `1e4` is a whole number, as counts must be."""
    try:
        return _whole(yaml.load(f"{{{text}}}", _Loader))
    except yaml.YAMLError:
        raise InputError(f"parameters are written as 'name: value, name: value', got {text!r}") from None


def _whole(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _whole(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_whole(each) for each in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value
