"""How each policy runs off on the tables alone, a block of policies at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from esgmodels.alm.book import Book
from esgmodels.alm.liabilities.model_points import ModelPoints
from esgmodels.arrays import Floats

_BLOCK = 10_000
_LEAST = 1e-6  # so that a policy without any reserve still weighs something


class RunOff(NamedTuple):
    """Each is shaped (year from 0, policy)."""

    death: Floats
    lapse: Floats
    withdrawal: Floats
    in_force: Floats  # the share of the reserve that opens the year


def blocks(points: ModelPoints) -> Iterator[slice]:
    """None mixes annuities with savings."""
    savers = len(points.savings)
    for first, end in ((0, savers), (savers, len(points))):
        yield from (slice(start, min(start + _BLOCK, end)) for start in range(first, end, _BLOCK))


def run_off(book: Book, points: ModelPoints, years: int) -> RunOff:
    """Annuities run off on the table itself, on which they are reserved."""
    death = book.mortality.rates(points, years)
    lapse = withdrawal = np.zeros(death.shape)
    if not points.is_annuity.any():
        death = np.where(death < 1, np.minimum(death * points.mortality_share, 1.0), 1.0)
        lapse = book.lapses.rates(points, years)
        if book.lapses.has_withdrawals:
            withdrawal = book.lapses.rates(points, years, "withdrawal")
    stay = (1 - death) * (1 - lapse) * (1 - withdrawal)
    in_force = np.ones(death.shape)
    for t in range(1, years):
        in_force[t] = in_force[t - 1] * stay[t - 1]
    return RunOff(death, lapse, withdrawal, in_force)


def sizes(points: ModelPoints, years: float | Floats) -> Floats:
    """Reserves, with the premiums of so many years."""
    paid = points.premium * np.minimum(points.premium_years, years)
    return points.euro_reserve + points.unit_linked_reserve + _LEAST + paid
