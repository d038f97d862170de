"""What a run tells its user. Programs read a note's code, which is stable; its wording is not."""

from typing import Literal, NamedTuple


class Note(NamedTuple):
    level: Literal["warning", "assumption"]
    code: str
    message: str


def warning(code: str, message: str) -> Note:
    return Note("warning", code, message)


def assumption(code: str, message: str) -> Note:
    """What was chosen on the user's behalf."""
    return Note("assumption", code, message)
