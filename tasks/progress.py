"""Progress on standard error: a bar on a terminal, and plain lines in a log."""

from typing import Any, Self

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bars


class Progress:
    def __init__(self) -> None:
        self._console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
        title = TextColumn("{task.description}", markup=False)
        columns = (title, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
        self._bars = Bars(
            *columns,
            console=self._console,
            transient=True,
            disable=not self._console.is_terminal,
            redirect_stdout=False,
        )
        self._task = self._bars.add_task("Starting", total=1)
        self._last = ""

    def __enter__(self) -> Self:
        if not self._bars.disable:
            self._bars.start()
        return self

    def __exit__(self, *error: Any) -> None:
        if not self._bars.disable:
            self._bars.stop()

    def show(self, heading: str, stage: str, done: int = 0, total: int = 1) -> None:
        self._bars.update(
            self._task, description=f"{heading}: {stage}".removeprefix(": "), completed=done, total=total
        )
        if self._bars.disable and (heading or stage) != self._last:
            self._last = heading or stage
            self._console.print(self._last)

    def say(self, message: str) -> None:
        self._console.print(message)
