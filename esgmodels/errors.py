"""The error that means "the input is wrong", as opposed to a fault of the program."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A file, setting or argument cannot be used. The message names the cause."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or lists them all if none is near."""
    choices = sorted(known)
    nearest = difflib.get_close_matches(word, choices, n=1, cutoff=0.6)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(choices)}." if choices else "None is available here."


class ValidationFailed(Exception):
    """A strict run's scenarios fail validation. The run is stored, so that the tests can be looked at."""

    @property
    def run_id(self) -> str:
        return self.args[0]

    def __str__(self) -> str:
        return f"The scenarios of run {self.run_id} fail validation."
