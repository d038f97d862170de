"""A sheet cut into matrices: each a header, the titles above it and the rows under it."""

import re
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from esgmodels.errors import InputError
from esgmodels.io.market.matrix_labels import header_offset, names_an_axis, number, terms_in
from esgmodels.io.tables.cells import Cell, Percent, is_blank, is_error, label, parse_term, text
from esgmodels.io.tables.receipt import excerpt
from esgmodels.io.tables.sheets import Sheet

_VOLATILITY = {"vol", "vols", "volatility"}
_STRIKE = {"strike", "strikes", "stk"}


class Line(NamedTuple):
    row: int
    terms: list[float]  # its own, after those that a merged cell carries down
    bare: bool  # written as plain numbers


@dataclass(eq=False)
class Block:
    sheet: Sheet
    row: int  # of its header
    kind: Literal["terms", "bare", "offsets", "strikes"]
    across: dict[int, float]  # by column
    titles: list[int]  # the rows since the matrix before
    lines: list[Line] = field(default_factory=list)
    strike_rows: list[int] = field(default_factory=list)

    @property
    def header(self) -> list[Cell]:
        return self.sheet.rows[self.row]

    @property
    def label_columns(self) -> list[int]:
        """Those on the left, but for any with a header of its own, such as a cap's at-the-money strike."""
        left = range(min(self.across))
        first = next((k for k in left if text(self.header[k])), 0)
        named = re.compile(r"(^|_)(type|field|quote|offset|swap|underlying)(_|$)")
        by_row = self.kind != "strikes" and self.kind != "offsets"
        titles = {k: label(self.header[k]) for k in left}
        return [
            k
            for k, t in titles.items()
            if k <= first or not t or names_an_axis(t) or named.search(t) or (by_row and t in _STRIKE)
        ]

    def labels(self, row: int) -> list[Cell]:
        return [self.sheet.cell(row, k) for k in self.label_columns]


def find_blocks(sheet: Sheet, layout: str, file: str) -> tuple[list[Block], list[int]]:
    """The matrices, and every other row that holds something."""
    blocks: list[Block] = []
    loose: list[int] = []
    titles: list[int] = []
    terms: list[float] = []
    for row, cells in enumerate(sheet.rows):
        if not any(map(text, cells)):
            continue
        block = blocks[-1] if blocks else None
        fresh = (
            block is None
            or not block.lines
            or (block.lines[-1].row < row - 1 and row - 1 not in block.strike_rows)
        )
        header = _strikes(cells, block, fresh) if layout == "caps" else _terms_or_offsets(cells, block)
        if header is not None:
            if block and not block.lines:  # a title that only looked like a header
                titles = [*blocks.pop().titles, block.row, *titles]
                loose.append(block.row)
            blocks.append(Block(sheet, row, header[0], header[1], titles))
            titles, terms = [], []
        elif block and (line := _line(block, row, terms, file)):
            terms = line.terms
            if _words(block.labels(row)) & _STRIKE:
                block.strike_rows.append(row)
            elif all(is_blank(sheet.cell(row, k)) for k in block.across):
                titles.append(row)
                loose.append(row)
            else:
                block.lines.append(line)
        else:
            titles.append(row)
            loose.append(row)
    if blocks and not blocks[-1].lines:
        loose.append(blocks.pop().row)
    return blocks, loose


def _words(cells: list[Cell]) -> set[str]:
    return {word for cell in cells for word in label(cell).split("_")}


def _line(block: Block, row: int, carried: list[float], file: str) -> Line | None:
    labels = block.labels(row)
    cells = [block.sheet.cell(row, k) for k in block.across]
    numbers = sum(number(cell) is not None for cell in cells)
    own = terms_in(labels)
    offsets = [cell for cell in labels[1:] if block.kind == "terms" and header_offset(cell) is not None]
    offsets = [cell for cell in offsets if number(cell) is None]
    bare = [] if own or not numbers else _bare_terms(block, row, file)
    overflows = number(block.sheet.cell(row, max(block.across) + 1)) is not None
    if block.kind == "terms" and terms_in(block.labels(block.row)) and (bare or overflows):
        raise InputError(
            f"{file}: row {block.row + 1}: the corner of the matrix holds a term: {excerpt(block.header)}. "
            "Put the terms of the rows in the first column, under a blank or a word."
        )
    if own or bare:
        return Line(row, [*carried[: max(len(carried) - len(own or bare), 0)], *(own or bare)], bool(bare))
    only_words = all(
        not text(cell) or cell in offsets or _words([cell]) & (_VOLATILITY | _STRIKE) for cell in labels
    )
    if (
        numbers
        and only_words
        and (offsets or _words(labels) & (_VOLATILITY | _STRIKE))
        and (carried or _words(labels) & _STRIKE)
    ):
        return Line(row, carried, bool(block.lines) and block.lines[-1].bare)
    if (block.lines and (numbers > 1 or (numbers and terms_in(cells)))) or numbers == len(cells) > 1:
        found = excerpt(block.sheet.rows[row])
        raise InputError(
            f"{file}: row {row + 1} of the matrix has numbers, but '{excerpt(labels)}' is no expiry such as "
            f"6M or 10Y, and the row is no header: {found}."
        )
    return None


def _bare_terms(block: Block, row: int, file: str) -> list[float]:
    """Of more plain numbers than the row needs, those under the name of an axis."""
    found = {
        k: n
        for k in block.label_columns
        if (n := number(block.sheet.cell(row, k))) and not isinstance(n, Percent)
    }
    needed = 2 if block.kind == "offsets" else 1
    if len(found) > needed:
        found = {k: n for k, n in found.items() if names_an_axis(block.header[k])}
        if len(found) != needed:
            raise InputError(
                f"{file}: row {row + 1}: which of {excerpt(block.labels(row))} is the term? Name its column, "
                f"such as Expiry, in row {block.row + 1}: {excerpt(block.header)}."
            )
    return list(found.values())


def _strikes(
    cells: list[Cell], block: Block | None, fresh: bool
) -> tuple[Literal["strikes"], dict[int, float]] | None:
    """The corner may hold anything, so a later header must be named, stand apart, or repeat the first."""
    strikes = {k: n for k, cell in enumerate(cells) if k and (n := number(cell)) is not None}
    corner = cells[: min(strikes, default=0)]
    if len(strikes) < 2 or terms_in(corner) or number(cells[0]) is not None:
        return None
    if any(map(names_an_axis, corner)) or (block and cells == block.header):
        return "strikes", strikes
    values = list(strikes.values())
    is_label = bool(
        block and block.lines and _words(corner) & (_VOLATILITY | _STRIKE) and len(_words(corner) - {""}) == 1
    )
    return (
        ("strikes", strikes)
        if fresh and not is_label and values == sorted(values) and max(values) <= 25
        else None
    )


def _terms_or_offsets(
    cells: list[Cell], block: Block | None
) -> tuple[Literal["terms", "bare", "offsets"], dict[int, float]] | None:
    filled = {k: cell for k, cell in enumerate(cells) if text(cell)}
    terms = {k: term for k, cell in filled.items() if k and (term := parse_term(cell))}
    offsets = {k: offset for k, cell in filled.items() if k and (offset := header_offset(cell)) is not None}
    named = any(map(names_an_axis, cells[: min([*terms, *offsets], default=1)]))
    has_numbers = any(number(cell) is not None for cell in filled.values())
    if (
        terms
        and not has_numbers
        and (named or (len(terms) > 1 and (block is None or not any(map(is_error, cells)))))
    ):
        is_blank_line = (
            block is not None and not terms.keys() & block.across.keys() and not named and bool(block.lines)
        )
        return None if is_blank_line else ("terms", terms)
    in_matrix = (
        block
        and block.kind == "terms"
        and all(k < min(block.across) or number(c) is not None or is_error(c) for k, c in filled.items())
    )
    if len(offsets) < 2 or terms_in(cells[:1]) or (in_matrix and not named):
        return None
    marked = any(re.search("atm|bp", label(filled[k])) for k in offsets)
    if marked or (named and min(offsets.values()) < 0):
        return "offsets", offsets
    if named and min(offsets.values()) > 0 and len(offsets) >= len(filled) - 2 and not terms:
        return "bare", {k: number(filled[k]) or offset for k, offset in offsets.items()}
    return None
