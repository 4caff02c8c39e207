"""JSON from Python's and NumPy's own types, for results that are small enough to go by objects."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np


def plain(value: Any) -> Any:
    """A value in Python's own types, with None for a number that is undefined."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def document(members: Mapping[str, Any]) -> Iterator[str]:
    """An object with a line for each member, and for each object in a list."""
    yield _lines(members) + "\n"


def _is_list_of_objects(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _lines(members: Mapping[str, Any]) -> str:
    return "{\n" + ",\n".join(f'"{key}": {_dumped(each)}' for key, each in members.items()) + "\n}"


def _dumped(value: Any) -> str:
    if _is_list_of_objects(value):
        return "[\n" + ",\n".join(map(_dumped, value)) + "\n]"
    if isinstance(value, dict) and any(map(_is_list_of_objects, value.values())):
        return _lines(value)
    return json.dumps(plain(value), ensure_ascii=False, allow_nan=False)
