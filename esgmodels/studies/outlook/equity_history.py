"""The equity index of the last three years, from which the symmetric adjustment follows (art. 172)."""

from typing import NamedTuple, Self

import numpy as np

from esgmodels.solvency.rules import RuleSet

_YEARS = 3


class EquityHistory(NamedTuple):
    levels: tuple[float, ...]  # at each year-end, oldest first. The index moves steadily between them

    @classmethod
    def implied_by(cls, adjustment: float, rules: RuleSet) -> Self:
        """The steady rise or fall that gives today's adjustment."""
        share, offset = _terms(rules)
        average = 1 / (1 + offset + adjustment / share)
        return cls(tuple(np.linspace(2 * average - 1, 1, _YEARS + 1).tolist()))

    def after(self, growth: float) -> Self:
        return type(self)((*self.levels[1:], self.levels[-1] * growth))

    def adjustment(self, rules: RuleSet) -> float:
        """Before its limits."""
        share, offset = _terms(rules)
        return float(share * (self.levels[-1] / (np.trapezoid(self.levels) / _YEARS) - 1 - offset))


def _terms(rules: RuleSet) -> tuple[float, float]:
    return rules.number("equity.symmetric_adjustment_share_pct"), rules.number(
        "equity.symmetric_adjustment_offset_pct"
    )
