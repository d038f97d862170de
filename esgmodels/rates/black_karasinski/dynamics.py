"""The Gaussian state behind the short rate, a year at a time.

    dx = a1 (y - x) dt + s1 dW1,    dy = -a2 y dt + s2 dW2,    x(0) = y(0) = 0

Two standard normal shocks give the next (x, y) exactly. Within the year, x follows its mean given both ends.
The covariances are tested against the matrix exponential, also where a1 = a2 or a volatility is zero.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.numerics import decay_integral, quadrature

SIMPSON = np.array([1.0, 4.0, 1.0]) / 6  # the weights of the start, middle and end of a year
_LONG_RATE_YEARS = 10


@dataclass(frozen=True, eq=False)
class Year:
    """Linear maps from the four causes of a year: x and y at its start, and its two shocks.

    The shocks are turned so that the first alone moves the ten-year rate, and upwards.
    """

    state: Floats  # (2, cause): x and y at the end
    within: Floats  # (3, cause): x at the start, middle and end
    long_rate: Floats  # (2,): how x and y move the mean of x over the next ten years

    @classmethod
    def of(cls, short_speed: float, long_speed: float, short_vol: float, long_vol: float) -> Self:
        def response(lag: Floats) -> Floats:
            """How the state moves the state `lag` years later, shaped (2, 2, ...)."""
            slower, gap = min(short_speed, long_speed), abs(short_speed - long_speed)
            pull = short_speed * np.exp(-slower * lag) * decay_integral(gap, lag)
            return np.array([[np.exp(-short_speed * lag), pull], [0 * lag, np.exp(-long_speed * lag)]])

        times, weights = (a.ravel() for a in quadrature([0, 0.5, 1]))

        def surprise(time: float) -> Floats:
            """Of x and y at a time in the year, on independent normal pieces of W1 and W2."""
            pieces = response(np.maximum(time - times, 0)) * np.sqrt(weights) * (times < time)
            return (pieces * np.array([[short_vol], [long_vol]])).reshape(2, -1)

        lags, spans = (a.ravel() for a in quadrature(np.arange(_LONG_RATE_YEARS + 1)))
        long_rate = response(lags)[0] @ spans / _LONG_RATE_YEARS
        shocks, _ = principal_axes(surprise(1.0), long_rate)
        end = np.hstack([response(np.array(1.0)), surprise(1.0) @ shocks])
        middle = np.hstack([response(np.array(0.5)), surprise(0.5) @ shocks])
        return cls(end, np.array([[1.0, 0.0, 0.0, 0.0], middle[0], end[0]]), long_rate)

    def paths(self, shocks: Floats) -> tuple[Floats, Floats]:
        """From shocks shaped (path, year, 2): the state from year 0, and each year's mean of exp(x)."""
        paths, years, _ = shocks.shape
        state, moves = np.zeros((paths, years + 1, 2)), shocks @ self.state[:, 2:].T
        for t in range(years):
            state[:, t + 1] = state[:, t] @ self.state[:, :2].T + moves[:, t]
        return state, np.exp(np.concatenate([state[:, :-1], shocks], axis=2) @ self.within.T) @ SIMPSON

    def echoes(self, years: int) -> Floats:
        """How a year's shocks move the mean of x in that year and in each later one, shaped (year, 2)."""
        mean, state = SIMPSON @ self.within, self.state[:, 2:]
        echoes = [mean[2:]]
        for _ in range(1, years):
            echoes.append(mean[:2] @ state)
            state = self.state[:, :2] @ state
        return np.array(echoes)


def principal_axes(state: Floats, long_rate: Floats) -> tuple[Floats, Floats]:
    """Standard normal coordinates for a state that is a linear map, shaped (2, n), of n standard normals.

    The first coordinate is the long rate, and the second is what remains. The result is their directions,
    shaped (n, 2), and the n - 2 directions that leave the state where it is.
    """
    axes, sizes = np.linalg.qr(np.column_stack([long_rate @ state, state[1]]), mode="complete")
    return axes[:, :2] * np.where(np.diag(sizes) < 0, -1.0, 1.0), axes[:, 2:]
