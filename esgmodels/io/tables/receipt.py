"""What a reader made of a file: each number and date is used, or passed over for a reason given here."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from esgmodels.io.tables.cells import Cell, text

_SHOWN = 8
_ITEMS = (
    "shape",
    "encoding",
    "sheet",
    "header row",
    "axes",
    "tickers",
    "columns",
    "constant",
    "units",
    "date",
    "rows used",
    "passed over",
)


@dataclass(eq=False)
class Receipt:
    file: str
    lines: list[tuple[str, str]] = field(
        default_factory=list
    )  # an item, such as "header row", and its detail
    options: set[str] = field(default_factory=set)  # those of the source that this way of reading takes

    def say(self, item: str, detail: object) -> None:
        if (item, str(detail)) not in self.lines:
            self.lines.append((item, str(detail)))

    def in_order(self) -> list[tuple[str, str]]:
        return sorted(self.lines, key=lambda line: _ITEMS.index(line[0]))

    def pass_over(self, what: str, reason: str) -> None:
        self.say("passed over", f"{what}: {reason}")

    def pass_over_rows(self, rows: Iterable[int], reason: str) -> None:
        """Rows are counted from 1, as the user counts them."""
        if numbers := sorted(set(rows)):
            self.pass_over(f"row{'s' * (len(numbers) > 1)} {spans(numbers)}", reason)

    def use_rows(self, rows: Iterable[int]) -> None:
        numbers = sorted(set(rows))
        self.say("rows used", f"{spans(numbers)} ({len(numbers):,})")


def spans(numbers: Iterable[int]) -> str:
    """Rising numbers as "2-5, 9"."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return listed([str(first) if first == last else f"{first}-{last}" for first, last in runs])


def listed(items: Iterable[str], shown: int = _SHOWN) -> str:
    every = list(items)
    return ", ".join(every[:shown]) + (f" and {len(every) - shown:,} more" if every[shown:] else "")


def column_name(place: int, title: Cell = "") -> str:
    """Its title, or else its letters as in a spreadsheet."""
    letters = column_name(place // 26 - 1) if place >= 26 else ""
    return text(title) or letters + chr(ord("A") + place % 26)


def excerpt(cells: Iterable[Cell]) -> str:
    line = ", ".join(filter(None, map(text, cells)))
    return line if len(line) <= 80 else line[:77] + "..."
