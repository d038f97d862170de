"""Settings changed on the command line, as `key.path=value`."""

import copy
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from esgmodels.errors import InputError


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


def with_changes(data: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    changed = copy.deepcopy(dict(data))
    for key, value in changes.items():
        *parents, last = key.split(".")
        table = changed
        for part in parents:
            if isinstance(table.get(part), str):  # a path, which is short for a table with that file
                table[part] = {"file": table[part]}
            table = table.setdefault(part, {})
            if not isinstance(table, dict):
                raise InputError(f"{key}: {part} is a value, not a table.")
        table[last] = copy.deepcopy(value)
        if value is None:
            del table[last]
    return changed
