import numpy as np

from esgmodels.market.curve import Curve
from esgmodels.market.swaptions import Swaptions
from esgmodels.rates.lmm.swaps import frozen_swaps

FORWARDS = np.linspace(-0.005, 0.04, 30)


def swaptions(forwards):
    curve = Curve.from_discounts(np.cumprod(1 / (1 + forwards)))
    return Swaptions.on(curve, [10, 1, 5, 10], [20, 1, 7, 20], [0, 0, 0, 0.01])


def test_weights_give_the_swap_rate_and_strikes_share_a_swap():
    swaps = frozen_swaps(swaptions(FORWARDS))
    assert len(swaps.weights) == 3
    np.testing.assert_allclose((swaps.weights @ FORWARDS)[swaps.of_option], swaptions(FORWARDS).forward)


def test_sensitivities_are_the_swap_rates_derivatives():
    bumps = 1e-6 * np.eye(FORWARDS.size)
    slopes = [(swaptions(FORWARDS + b).forward - swaptions(FORWARDS - b).forward) / 2e-6 for b in bumps]
    swaps = frozen_swaps(swaptions(FORWARDS))
    np.testing.assert_allclose(swaps.sensitivities[swaps.of_option], np.transpose(slopes), atol=1e-8)
