"""Settings changed on the command line, as `key.path=value`."""

import copy
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from esgmodels.errors import InputError
from esgmodels.io import limits

TOO_DEEP = f"is nested more than {limits.NESTING} deep."


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """From `key.path=value`, where the value is TOML and a bare word is a string."""
    changes = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"'{assignment}' should be written key.path=value.")
        changes[key.strip()] = parse_value(value)
    return changes


def parse_value(written: str) -> Any:
    try:
        return tomllib.loads(f"value = {written}")["value"]
    except tomllib.TOMLDecodeError:
        return written.strip()
    except RecursionError:
        raise InputError(f"The value {written[:20]}... {TOO_DEEP}") from None


def _require_shallow(data: Any, levels: int = limits.NESTING) -> None:
    if levels < 0:
        raise InputError(f"A setting {TOO_DEEP}")
    for item in data.values() if isinstance(data, Mapping) else data if isinstance(data, list) else ():
        _require_shallow(item, levels - 1)


def with_changes(data: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A number in a key is a place in a list, from 0: portfolio.assets.1.sheet."""
    _require_shallow(data)
    changed = copy.deepcopy(dict(data))
    for key, value in changes.items():
        *parents, last = key.split(".")
        _require_shallow(value, limits.NESTING - len(parents))
        table: Any = changed
        for part in parents:
            place = _place(table, part, key)
            if isinstance(table, dict):
                table.setdefault(place, {})
            if isinstance(table[place], str):  # a path, which is short for a table with that file
                table[place] = {"file": table[place]}
            table = table[place]
            if not isinstance(table, dict | list):
                raise InputError(f"{key}: {part} is a value, not a table.")
        table[_place(table, last, key)] = copy.deepcopy(value)
        if value is None:
            del table[_place(table, last, key)]
    return changed


def _place(table: dict[str, Any] | list[Any], part: str, key: str) -> Any:
    if isinstance(table, dict):
        return part
    if not (part.isdecimal() and int(part) < len(table)):
        raise InputError(
            f"{key}: '{part}' is not a table's key here, but a place in a list of {len(table)}, from 0."
        )
    return int(part)
