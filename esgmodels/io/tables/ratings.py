"""Credit quality steps, from the templates' codes and from agencies' letters (Regulation 2016/1800)."""

import re
from collections.abc import Iterable

from esgmodels.io.tables.cells import Cell, CellError, is_number, label, parse_number, text

_UNRATED = re.compile(r"9(_.*)?|(nr|n_r|wr|wd|unrated|not_rated|no_rating(_available)?|non_notee?)")
_STEP = re.compile(r"(?:(?:credit_quality_step|cqs|step|echelon)_?)?([0-6])[ab]?(?:_[a-z].*)?")
_MEMBERS = {22: 0, 23: 1, 24: 2, 25: 3, 26: 4, 27: 5, 28: 6, 29: "", 30: 2, 31: 3, 32: 3}  # of s2c_BR
_NOTCH = r"(?:[-+123]|H|L|\(HIGH\)|\(LOW\))?"
_LETTERS = [
    (1, r"A-1\+|F1\+|P-1"),  # short-term ratings, which come first because A-1 is not A-
    (2, r"A-1|F1|P-2"),
    (3, r"A-[23]|F[23]|P-3"),
    (4, r"NP"),
    (0, r"AAA"),
    (1, rf"AA{_NOTCH}"),
    (2, rf"A{_NOTCH}"),
    (3, rf"(BBB|BAA){_NOTCH}"),
    (4, rf"(BB|BA){_NOTCH}"),
    (5, rf"B{_NOTCH}"),
    (6, rf"(CCC|CAA|CC|CA|C){_NOTCH}|[RS]?D"),
]
_REMARKS = re.compile(r"^\(P\)|(/?\*[-+]?|\((SF|EXP|STABLE|POS\w*|NEG\w*)\)|SF|U|E)+$")


def step_of(cell: Cell) -> Cell:
    """A step, or a blank if it is unrated. Any other number is left for the suite to judge."""
    name = label(cell)
    if is_number(cell):
        return "" if parse_number(cell, ".") == 9 else cell
    if _UNRATED.fullmatch(name):
        return ""
    if found := _STEP.fullmatch(name):
        return float(found[1])
    if (member := re.fullmatch(r"s2c_br_x(\d+)", name)) and int(member[1]) in _MEMBERS:
        return _MEMBERS[int(member[1])]
    letters = text(cell).upper().replace(" ", "").replace("−", "-").replace("–", "-").replace("/*", "*")
    steps = [_of_letters(each) for each in letters.split("/") if not _UNRATED.fullmatch(label(each))]
    return second_best(steps) if steps else ""


def rating_of(cell: Cell) -> Cell:
    """As `step_of`, in a column where a number above 6 must be on another scale."""
    step = step_of(cell)
    if step != "" and parse_number(step, ".") not in range(7):
        raise CellError("must be an agency's rating, such as AA- or Baa1")
    return step


def second_best(steps: Iterable[float]) -> float:
    """Art. 4(4): one rating stands; of two, the worse; of more, the second best."""
    return sorted(steps)[:2][-1]


def _of_letters(letters: str) -> float:
    for step, pattern in _LETTERS:
        if re.fullmatch(pattern, _REMARKS.sub("", letters)):
            return float(step)
    raise CellError("must be a step from 0 to 6, a rating such as AA- or Baa1, or blank if unrated")
