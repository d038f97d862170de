"""What the titles, corners and headers of a volatility matrix say."""

import re
from collections.abc import Iterable, Sequence
from typing import Literal

from esgmodels.io.tables.cells import Cell, CellError, label, mark_in, parse_number, parse_term, text
from esgmodels.io.tables.titles import DATE

Axis = Literal["expiry", "tenor"]

_NUMBER = r"\d{1,6}(?:[.,]\d+)?"
_OFFSET = re.compile(rf"(?:atmf? ?)?([-+]? ?{_NUMBER}) ?(bps?|%)?|atmf?")
_FROM_THE_MONEY = re.compile(rf"\batmf?\b(?: ?([-+] ?{_NUMBER})(?![\d:/]|[.,]\d) ?(bps?\b|%|[a-z]*))?")
_IN_BASIS_POINTS = re.compile(rf"(?<![\w.,])([-+]? ?{_NUMBER}) ?bps?\b")
_OF_STRIKES = re.compile(r"strike|offset|moneyness|spread|ecart|\batm")
_NO_STRIKE = re.compile(r"shift|displace|decalage|bump|\bva\b|\bcra\b|error|toleran|precision")
_EXPIRY = re.compile(r"expir|(^|_)(exp|opt)(_|$)|option(?<!swaption)|exercice")
_TENOR = re.compile(r"tenor|swap(?!tion)|(^|_)swp|underlying|sous_jacent|tail")
_NAMES_AN_AXIS = re.compile(r"expir|tenor|term|maturit|echeance|option(?<!swaption)")
_ACROSS, _DOWN = "across|columns?|colonnes?", "down|rows?|lignes?"


def number(cell: Cell) -> float | None:
    try:
        return parse_number(cell, mark_in(cell))
    except CellError:
        return None


def terms_in(cells: Iterable[Cell]) -> list[float]:
    """From labels such as "1Y", "1Y x 10Y" or "1Y10Y"."""
    terms = []
    for part in (part.strip() for cell in cells for part in re.split(r"[x×*/](?!p)", text(cell).casefold())):
        joined = re.fullmatch(r"(\d+ ?[a-z]+) ?(\d+ ?y[a-z]*)", part)
        terms += [term for each in (joined.groups() if joined else [part]) if (term := parse_term(each))]
    return terms


def header_offset(cell: Cell) -> float | None:
    """Basis points from "ATM", "-50bps" or "ATM+1%"."""
    found = _OFFSET.fullmatch(_plain(cell))
    return _basis_points(found[1] or "0", found[2]) if found else None


def titled_offset(cells: Sequence[Cell]) -> float | None:
    """The strike offset that a title gives. Its dates, times, terms and other figures give none."""
    written = re.sub(r"\d+:\d\d(:\d\d)?", " ", DATE.sub(" ", " | ".join(map(_plain, cells))))
    found, at_the_money = set(), False
    for match in _FROM_THE_MONEY.finditer(written):
        at_the_money = True
        if match[1] and match[2] in ("bp", "bps", "%"):
            found.add(_basis_points(match[1], match[2]))
        elif match[1] and not match[2] and abs(offset := _basis_points(match[1], None)) <= 1000:
            if offset % 12.5 and offset % 5:
                raise CellError(f"may or may not give a strike offset of {offset:g} bp")
            found.add(offset)
    for match in _IN_BASIS_POINTS.finditer(_FROM_THE_MONEY.sub("atm ", written)):
        before = match.string[: match.start()]
        if _NO_STRIKE.search(before[-24:]) or _NO_STRIKE.match(match.string[match.end() :].strip()):
            continue
        offset = _basis_points(match[1], None)
        if not (match[1][0] in "+-" or _OF_STRIKES.search(match.string) or not before.strip(" |")):
            raise CellError(f"may or may not give a strike offset of {offset:g} bp")
        found.add(offset)
    if len(found) > 1:
        raise CellError("gives several strike offsets")
    return found.pop() if found else 0.0 if at_the_money else None


def names_an_axis(corner: Cell) -> bool:
    return bool(_NAMES_AN_AXIS.search(label(corner)))


def axis_of(cell: Cell) -> Axis | None:
    """An option's tenor is its expiry."""
    return "expiry" if _EXPIRY.search(label(cell)) else "tenor" if _TENOR.search(label(cell)) else None


def axes_of(corner: Sequence[Cell]) -> list[Axis | None]:
    """In the order in which a corner such as "Tenor \\ Expiry" names them: down first."""
    separators = r"[\\/|×*,;]|\bx\b|\bby\b|\bvs\b| - "
    parts = [part for cell in corner for part in re.split(separators, text(cell).casefold()) if part.strip()]
    axes = [axis_of(part) for part in parts if axis_of(part) or names_an_axis(part)]
    if len(axes) == 2 and None in axes:  # "Term x Tenor": the other is the one that is not named
        known = axes[0] or axes[1]
        return [axis or (known and other(known)) for axis in axes]
    return axes


def stated_across(titles: Iterable[Cell]) -> Axis | None:
    """From words such as "expiries across" or "rows: tenor"."""
    written = label(" ".join(map(text, titles)))
    axis = r"(expir[a-z]*|tenors?)"
    sides = f"({_ACROSS}|{_DOWN})"
    first = re.search(
        rf"(?:^|_)(?:{sides}_(?:are_)?(?:option_|swap_)?{axis}|{axis}_(?:in_|by_|en_)?{sides})(?:_|$)",
        written,
    )
    if first is None:
        return None
    named: Axis = "expiry" if (first[2] or first[3]).startswith("expir") else "tenor"
    return named if re.fullmatch(_ACROSS, first[1] or first[4]) else other(named)


def other(axis: Axis) -> Axis:
    return "tenor" if axis == "expiry" else "expiry"


def _plain(cell: Cell) -> str:
    return text(cell).casefold().replace("−", "-").replace("–", "-")


def _basis_points(written: str, unit: str | None) -> float:
    return float(written.replace(" ", "").replace(",", ".")) * (100 if unit == "%" else 1)
