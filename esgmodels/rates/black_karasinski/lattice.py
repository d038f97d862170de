"""A two-dimensional lattice that fits the curve and prices bonds, with the very year that paths take.

Over year t the shifted short rate is level(t) exp(x). Forward induction finds each level from the expected
discount to each node; backward induction gives the bonds. A discount factor exp(-I) is held as ln I, which is
nearly linear in the state however high rates go, and so interpolates well. The two inductions share no
result but the levels, so their agreement measures the lattice's error. Tests also check it by quadrature.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from esgmodels.arrays import Floats, Ints
from esgmodels.rates.black_karasinski.dynamics import SIMPSON, Year, principal_axes
from esgmodels.rates.black_karasinski.grid import Grid


class Link(NamedTuple):
    """A year seen from one end: linear maps from a node's coordinates and two shocks."""

    other_end: Floats  # (2, 4): the coordinates there
    within: Floats  # (3, 4): x at the start, middle and end of the year

    def follow(self, grid: Grid) -> tuple[Floats, Floats]:
        """Where each branch of each node leads, and the mean of exp(x) on the way."""
        return grid.moves @ self.other_end.T, np.exp(grid.moves @ self.within.T) @ SIMPSON


@dataclass(frozen=True, eq=False)
class Lattice:
    """All discounting here is at the shifted rate."""

    grid: Grid
    levels: Floats  # (year,)
    states: Floats  # (year from 0, 2, 2): from a date's coordinates to x and y
    links: list[Link]  # (year,), looking ahead
    weights: Floats  # (year from 0, node): the nodes' prices over that of the bond to their date

    @classmethod
    def fit(cls, year: Year, forwards: Floats, grid: Grid) -> Self:
        """To the continuous forward rate of each year, plus the shift."""
        levels, states, links = [], [np.zeros((2, 2))], []
        weights, log_integral = [np.exp(grid.log_probabilities)], None
        log_chances = np.log(grid.branch_probabilities)[:, None] + grid.log_probabilities
        for forward, target in zip(forwards, np.cumsum(forwards), strict=True):
            ahead, behind, state = _link(year, states[-1])
            origins, growth = behind.follow(grid)
            past = 0.0 if log_integral is None else np.exp(grid.interpolate(log_integral, origins)[:, :, 0])
            level = _solve_level(log_chances - past, growth, target, forward)
            integral = _expected_discount(grid, past + level * growth)
            log_integral = np.log(integral)[:, None]
            levels.append(level)
            states.append(state)
            links.append(ahead)
            weights.append(np.exp(grid.log_probabilities + target - integral))
        return cls(grid, np.array(levels), np.array(states), links, np.array(weights))

    def bonds(self, terms: Ints) -> list[Floats]:
        """ln(-ln P(t, t + m)) at each year t, shaped (node, m = 1...), for at least `terms[t]` terms."""
        reach = np.maximum.accumulate(np.arange(terms.size) + terms)
        reach = np.pad(reach, (0, max(reach[-1] - terms.size, 0)), mode="edge")
        tables = [np.empty((len(self.grid.nodes), 0))]
        for t in reversed(range(reach.size)):
            count = reach[t] - t
            if count == 0:
                tables.append(tables[0])
                continue
            arrivals, growth = self.links[t].follow(self.grid)
            this_year = self.levels[t] * growth[:, :, None]
            later = np.exp(self.grid.interpolate(tables[-1][:, : count - 1], arrivals))
            later += this_year
            integrals = [_expected_discount(self.grid, paths) for paths in (this_year, later)]
            tables.append(np.log(np.hstack(integrals)))
        return tables[::-1][: terms.size]

    def coordinates(self, state: Floats) -> Floats:
        """Of states shaped (path, year from 0, 2)."""
        inverses = np.linalg.pinv(self.states[: state.shape[1]], rcond=1e-10)
        return np.einsum("tij,ptj->pti", inverses, state)


def _link(year: Year, state: Floats) -> tuple[Link, Link, Floats]:
    """The year looking ahead and looking back, and the map from the next date's coordinates to its state."""
    causes = np.eye(4)
    causes[:2, :2] = state
    end, within = year.state @ causes, year.within @ causes
    axes, rest = principal_axes(end, year.long_rate)
    reverse = np.hstack([axes, rest])  # orthogonal, so it keeps the four causes independent and standard
    return Link(axes.T, within), Link(reverse[:2], within @ reverse), end @ axes


def _solve_level(log_prices: Floats, growth: Floats, target: float, start: float) -> float:
    """The level at which the branches' prices add up to exp(-target). Their logarithm is convex in it."""
    level = start
    for _ in range(100):
        exponent = log_prices - level * growth
        largest = exponent.max()
        prices = np.exp(exponent - largest)
        move = (largest + np.log(prices.sum()) + target) * prices.sum() / np.vdot(prices, growth)
        level = max(level + move, level / 10)
        if not abs(move) > 1e-9 * level:
            break
    return float(level)


def _expected_discount(grid: Grid, integrals: Floats) -> Floats:
    """-ln E[exp(-integral)] over the branches, which are the first axis."""
    least = integrals.min(axis=0)
    discounts = least - integrals
    np.exp(discounts, out=discounts)
    return least - np.log(np.tensordot(grid.branch_probabilities, discounts, axes=1))
