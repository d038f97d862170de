"""Bestimate's actuarial library, usable alone in a notebook.

The names in `__all__` are the public interface. Every submodule is private, and may change in any release.
They load on first use, so that importing this package costs nothing.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_EXPORTS = {
    "Curve": "market.curve",
    "InputError": "errors",
    "distribute_own_funds": "studies.outlook.distribution",
    "project_plan": "studies.outlook.plan",
    "load_close": "config.close_file",
    "simulate_close": "close.stages",
    "value_close": "close.stages",
}
__all__ = [
    "Curve",
    "InputError",
    "distribute_own_funds",
    "load_close",
    "project_plan",
    "simulate_close",
    "value_close",
]


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module 'esgmodels' has no attribute '{name}'")
    return getattr(import_module(f"esgmodels.{_EXPORTS[name]}"), name)
