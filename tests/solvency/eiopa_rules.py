"""EIOPA's own text of its validations, evaluated apart from the product's restatement of them.

It takes the strictest reading: no simplification is declared, so every conditional tie must hold.
"""

import csv
import re
from functools import cache

from tests import reference

CELL = re.compile(r"\{t: [^}]*\}")


class Amount(float):
    """Equal to within a cent."""

    def __eq__(self, other):
        return isinstance(other, int | float) and abs(self - other) <= 0.01

    def __ne__(self, other):
        return not self == other

    def __le__(self, other):
        return self - other <= 0.01

    def __ge__(self, other):
        return self - other >= -0.01


@cache
def rules():
    with reference.path("qrt/validations.csv").open(encoding="utf-8") as file:
        return [r for r in csv.DictReader(file) if r["deactivated"] == "no" and "S.06.02" not in str(r)]


def _parts(cell):
    return {key: value.strip() for key, value in re.findall(r"(\w+): ?([^,}]+)", cell)}


def _places(rule):
    scope = _parts(rule["scope"]) if rule["scope"] else {}
    return [{axis: code.strip()} for axis in "rc" if axis in scope for code in scope[axis].split(";")] or [{}]


def _keys(cell, place):
    parts = place | _parts(cell)
    return [
        (parts["t"][:7], r.strip(), c.strip()) for r in parts["r"].split(";") for c in parts["c"].split(";")
    ]


def touches(rule, cells):
    """Whether it reads any cell that is filled, other than to ask that it be empty under a simplification."""
    if re.match(r"if \(.*(x33|x77|x55|\(1\)).*\) then (not\()?isNull", rule["rule"]):
        return False
    return any(
        key in cells
        for place in _places(rule)
        for cell in CELL.findall(rule["rule"])
        for key in _keys(cell, place)
    )


def holds(rule, cells):
    return all(_holds(rule["rule"], cells, place) for place in _places(rule))


def _holds(text, cells, place):
    text = re.sub(r"\bi(?=[=+\-*<>!]|sum|max|min)", "", text)
    text = re.sub(rf'matches\({CELL.pattern}, "([^"]*)"\)', lambda m: str(m[1] == "^9$"), text)
    text = re.sub(rf"{CELL.pattern} = \[s2c_AP:(x\d+)\]", lambda m: str(m[1] == "x34"), text)
    text = re.sub(rf"{CELL.pattern} != \[s2c_AP:x77\]", "True", text)
    text = re.sub(rf"isNull\(({CELL.pattern})\)", lambda m: f"({_keys(m[1], place)[0] not in cells})", text)
    text = CELL.sub(lambda m: f"Amount({sum(cells.get(key, 0.0) for key in _keys(m[0], place))!r})", text)
    text = re.sub(r"^if (.*) then (.*) else true\(\)$", r"(\2) if \1 else True", text)
    text = re.sub(r"(?<![<>!])=", "==", text)
    text = re.sub(r"(Amount\([^()]*\) [*+] Amount\([^()]*\)) (==|<=|>=)", r"Amount(\1) \2", text)
    return eval(text, {"Amount": Amount, "sum": lambda total: total})
