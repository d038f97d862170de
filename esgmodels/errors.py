"""The errors that mean "the input is wrong", as opposed to a fault of the program."""

import difflib
from collections.abc import Collection, Iterable


class InputError(ValueError):
    """A file, setting or argument cannot be used. The message names the cause."""


class MissingColumns(InputError):
    """No row of the file is the header of the table asked for. It may be another kind of table."""


class StillArriving(InputError):
    """An input file changed while it was being used."""


class Explosion(InputError):
    """The models' parameters give scenarios too large to compute with."""

    def __str__(self) -> str:
        return (
            f"The scenarios explode. {self.args[0]} Look in [models] for a negative mean reversion or a high "
            "volatility, or shorten scenarios.horizon_years."
        )


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or lists them all if none is near."""
    choices = sorted(known)
    nearest = difflib.get_close_matches(word, choices, n=1, cutoff=0.6)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(choices)}." if choices else "None is available here."


def require_known(names: Iterable[str], known: Collection[str], key: str, kind: str) -> None:
    """Refuse the first name that is not known. `key` says where it stands, with {} for the name."""
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"{key.replace('{}', unknown[0])}: unknown {kind}. {suggest(unknown[0], known)}")


class ValidationFailed(Exception):
    """A strict run's scenarios fail validation. The run is stored, so that the tests can be looked at."""

    @property
    def run_id(self) -> str:
        return self.args[0]

    def __str__(self) -> str:
        return f"The scenarios of run {self.run_id} fail validation."
