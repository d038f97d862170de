"""What scenarios hold of credit risk, whatever its model."""

from typing import NamedTuple

import numpy as np

from esgmodels.arrays import Floats, Ints

GROUPS = ("sovereign", "corporate_high", "corporate_medium", "corporate_low")
SOVEREIGN, MEDIUM = 0, 2
UNRATED = 7  # its place after credit quality steps 0 to 6
GROUP_OF_STEP: Ints = np.array([1, 1, 2, 3, 3, 3, 3, 3])


class Spreads(NamedTuple):
    """A risky zero-coupon bond is worth survival x discount x the risk-free one, up to a constant.

    That constant is the part of its spread that never moves. A bond's own price carries it.
    """

    survival: Floats  # (path, group, year): the share of value that credit losses have left so far
    discount: Floats  # (path, group, year, years to maturity): the share that they are expected to leave

    def revision(self, maturity: int) -> Floats:
        """What each year does to the expected value of a flow that was due in `maturity` years at its start.

        It is shaped (path, group, year from 1), and its mean is 1.
        """
        kept = self.survival[:, :, 1:] / self.survival[:, :, :-1]
        return kept * self.discount[:, :, 1:, maturity - 1] / self.discount[:, :, :-1, maturity]

    def spread(self, maturity: int) -> Floats:
        """Continuously compounded, shaped (path, group, year)."""
        return -np.log(self.discount[..., maturity]) / maturity
