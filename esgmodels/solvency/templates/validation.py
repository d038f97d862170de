"""EIOPA's validations of the templates. They show that the templates tie, not that the SCR is right."""

import ast
import operator
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

Cells = Mapping[tuple[str, str, str], float]  # by template, row and column

_ROUNDING = 0.5  # EIOPA allows half a reported unit for each figure, so this is stricter
_ARITHMETIC: dict[type, Callable[[float, float], float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
}
_COMPARISONS: dict[type, Callable[[float, float], bool]] = {
    ast.Eq: lambda a, b: abs(a - b) <= _ROUNDING,
    ast.GtE: lambda a, b: a >= b - _ROUNDING,
    ast.LtE: lambda a, b: a <= b + _ROUNDING,
    ast.Gt: operator.gt,
}


class Outcome(NamedTuple):
    code: str
    template: str
    severity: str  # EIOPA's: error or warning
    rule: str
    faults: list[str]  # the cells' values, wherever it does not hold


def validate_templates(cells: Cells) -> Iterator[Outcome]:
    for template, rules in tomllib.loads(Path(__file__).with_name("rules.toml").read_text("utf-8")).items():
        for code, (severity, rule, *over) in rules.items():
            tree = ast.parse(rule, mode="eval").body
            readings = [_Reading(cells, template, place) for place in (over[0].split() if over else [""])]
            faults = [", ".join(reading.seen) for reading in readings if not reading.value(tree)]
            yield Outcome(code, template, severity, rule, faults)


class _Reading:
    """A rule on one row or column."""

    def __init__(self, cells: Cells, template: str, place: str) -> None:
        self.cells = cells
        self.template = template
        self.place = place
        self.seen: dict[str, None] = {}

    def value(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(number):
                return number
            case ast.BinOp(left, sign, right):
                return _ARITHMETIC[type(sign)](self.value(left), self.value(right))
            case ast.BoolOp(ast.Or(), options):
                return any(map(self.value, options))
            case ast.Compare(left, signs, others):
                sides = [self.value(side) for side in (left, *others)]
                return all(_COMPARISONS[type(sign)](*sides[k : k + 2]) for k, sign in enumerate(signs))
            case ast.Call(ast.Name("filled"), [cell]):
                return self._key(cell) in self.cells
            case ast.Call(ast.Name(name), arguments):
                return {"min": min, "max": max}[name](map(self.value, arguments))
        key = self._key(node)
        self.seen[f"{key[1]}{key[2]} = {self.cells.get(key, 0.0):,.2f}"] = None
        return self.cells.get(key, 0.0)

    def _key(self, node: ast.expr) -> tuple[str, str, str]:
        other, _, name = ast.unparse(node).rpartition(".")
        row, column = (re.findall(rf"{axis}\d+", name + self.place)[0] for axis in "RC")
        return f"S.{other[1:3]}.{other[3:]}" if other else self.template, row, column
