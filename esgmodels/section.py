"""The base of every table of settings, and how a wrong key is told to the user."""

import typing
from collections.abc import Iterable
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from esgmodels.errors import InputError, suggest


class Section(BaseModel):
    """A table of close.toml: frozen, and with no unknown key."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


S = TypeVar("S", bound=BaseModel)


def validated(section: type[S], data: Any, name: str) -> S:
    """Report every wrong key at once."""
    try:
        return section.model_validate(data)
    except ValidationError as error:
        problems: dict[str, list[str]] = {}
        for problem in error.errors():
            key, message = _explain(section, data, problem)
            problems.setdefault(key, []).append(message)
        lines = [
            f"{name}: {key + ': ' if key else ''}{'; or '.join(dict.fromkeys(m))}"
            for key, m in problems.items()
        ]
        raise InputError("\n".join(line if line[-1] in ".?" else line + "." for line in lines)) from None


def _explain(section: type[BaseModel], data: Any, problem: Any) -> tuple[str, str]:
    path, known = [], [section]
    for k, part in enumerate(problem["loc"]):
        present = part in data if isinstance(data, dict) else isinstance(part, int) and isinstance(data, list)
        if not present and not (problem["type"] == "missing" and k == len(problem["loc"]) - 1):
            continue  # pydantic names the branch of a union, which is no key
        path.append(str(part))
        data = data[part] if present and (isinstance(data, dict) or part < len(data)) else None
        if k < len(problem["loc"]) - 1:
            fields = [s.model_fields[part].annotation for s in known if part in s.model_fields]
            known = _sections(fields) if fields else known
    if problem["type"] == "extra_forbidden":
        keys = [name for s in known for name in s.model_fields]
        return ".".join(path), f"unknown key. {suggest(path[-1], keys)}"
    if problem["type"] == "missing":
        return ".".join(path), "is missing"
    message = problem["msg"].removeprefix("Value error, ").replace("Input should", "should")
    if problem["type"] in ("model_type", "model_attributes_type", "dict_type"):
        message = "should be a table of keys"
    shown = problem["type"] != "value_error" and not isinstance(problem["input"], dict | list)
    return ".".join(path), message + (f", not {problem['input']!r}" if shown else "")


def _sections(annotations: Iterable[Any]) -> list[type[BaseModel]]:
    found: list[type[BaseModel]] = []
    for annotation in annotations:
        is_section = (
            isinstance(annotation, type)
            and not typing.get_origin(annotation)
            and issubclass(annotation, BaseModel)
        )
        found += [annotation] if is_section else _sections(typing.get_args(annotation))
    return found
