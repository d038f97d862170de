"""Work already done, which the variants of a study share."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from typing import TypeVar, cast

import numpy as np

T = TypeVar("T")


class Memo:
    def __init__(self) -> None:
        self._results: dict[bytes, object] = {}

    def remember(self, inputs: object, compute: Callable[[], T]) -> T:
        """`compute` runs once for the same inputs, which must hold all that it depends on."""
        key = hashlib.sha256(repr(_plain(inputs)).encode()).digest()
        if key not in self._results:
            self._results[key] = compute()
        return cast(T, self._results[key])


def _plain(value: object) -> object:
    """A value whose repr shows all of it."""
    if isinstance(value, np.ndarray):
        return hashlib.sha256(value.tobytes()).hexdigest()
    if is_dataclass(value):
        return [type(value).__name__, *(_plain(getattr(value, field.name)) for field in fields(value))]
    if isinstance(value, Mapping):
        return [(key, _plain(item)) for key, item in value.items()]
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value
