"""The dates that stand in titles and in the names of sheets."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from esgmodels.io.tables.cells import Cell, CellError, label, parse_date, text

_MONTH = r"(?:jan|f[eé][bv]|mar|a[pv]r|ma[yi]|jui?[nl]|aug|ao[uû]|sep|oct|nov|d[eé]c)[a-zéû]*\.?"
DATE = re.compile(
    r"(?<![\d.,/])(?:\d{4}[-/._]\d\d?[-/._]\d\d?|\d\d?([-/._])\d\d?\1(?:\d{4}|\d\d)|(?:19|20)\d\d[01]\d[0-3]\d"
    rf"|\d\d?(?:st|nd|rd|th|er)?[- ]?{_MONTH}[- ]?(?:\d{{4}}|\d\d)|\b{_MONTH} \d\d?(?:st|nd|rd|th)?,? "
    rf"\d{{4}})(?![\d:])",
    re.IGNORECASE,
)
_NAMES_THE_DATE = re.compile(r"(^|_)(date|as_of|as_at|asof|cob|au|arrete)(_|$)")
_NAMES_ANOTHER = re.compile(r"export|print|imprim|creat|extract|download|since|depuis|start|settle")


class TitleDate(NamedTuple):
    day: date
    row: int | None  # None for the name of a sheet
    labelled: bool  # the title calls it the date of the data


def title_date(
    titles: Iterable[tuple[int | None, list[Cell]]], until: date, order: str | None
) -> TitleDate | None:
    """The date of the data: of several, and of the two readings of 01/02/2025, the last one up to `until`."""
    found = []
    for row, cells in titles:
        words = label(" ".join(map(text, cells)))
        labelled = bool(_NAMES_THE_DATE.search(words))
        written: list[Cell] = [cell for cell in cells if isinstance(cell, date)]
        written += [
            m[0].replace("_", "-") for cell in cells if isinstance(cell, str) for m in DATE.finditer(cell)
        ]
        written += [cell for cell in cells if labelled and re.fullmatch(r"\d{5}", text(cell))]
        for each in written:
            for reading in [order] if order else ["dmy", "mdy"]:
                with suppress(CellError):
                    found.append(
                        (
                            bool(_NAMES_ANOTHER.search(words)),
                            TitleDate(parse_date(each, reading), row, labelled),
                        )
                    )
    own = [each for is_other, each in found if not is_other or each.day == until]
    return min(own, key=lambda each: (each.day > until, abs(until - each.day)), default=None)
