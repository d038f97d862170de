"""Along any one market factor, the ratio moves smoothly or the run says that it is near a tie."""

from functools import cache

import numpy as np
import pytest

from esgmodels.close.stages import Host, value_inputs
from esgmodels.config.inputs import read_inputs
from tests import reference
from tests.samples import codes

POINT = 0.01
SPANS = {
    "rates_bp": (-100, 200),
    "inflation_bp": (-200, 400),
    "equity_values_pct": (-50, 50),
    "rate_volatility_pct": (-50, 50),
}


@pytest.mark.slow
@pytest.mark.parametrize("factor", SPANS)
@pytest.mark.parametrize("day", reference.CLOSES)
def test_every_jump_of_a_point_is_a_near_tie(day, factor):
    """A step that stands out from its neighbours is halved until only a jump could be left of it."""
    host, close = Host(), reference.close(day, {"scenarios.count": 128})

    @cache
    def at(x):
        result = value_inputs(read_inputs(close.changed({f"what_if.{factor}": x}), host.memo), host)
        return result.figures["solvency_ratio"], "near_tie" in codes(result)

    grid = np.linspace(*SPANS[factor], 31).tolist()
    steps = np.diff([at(x)[0] for x in grid])
    around = np.pad(steps, 1, "reflect")
    trends = (around[:-2] + around[2:]) / 2
    for k in np.flatnonzero(np.abs(steps - trends) > POINT / 2):
        low, high, trend = grid[k], grid[k + 1], trends[k]
        while abs(at(high)[0] - at(low)[0]) > POINT and high - low > (grid[1] - grid[0]) / 200:
            middle, trend = (low + high) / 2, trend / 2
            first, second = at(middle)[0] - at(low)[0], at(high)[0] - at(middle)[0]
            low, high = (low, middle) if abs(first - trend) > abs(second - trend) else (middle, high)
        if abs(jump := at(high)[0] - at(low)[0]) > POINT:
            print(f"{100 * jump:+.1f} points at {low:.2f}")
            assert at(low)[1] and at(high)[1]
