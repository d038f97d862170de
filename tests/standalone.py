"""Draw from a generator and validate it on its own, outside a close."""

import operator
from collections.abc import Sequence
from functools import reduce
from typing import Any

from esgmodels.calibration.result import Calibration
from esgmodels.generator.generator import Generator
from esgmodels.generator.validation.comparisons import comparisons
from esgmodels.generator.validation.plan import ValidationSettings, plan_for
from esgmodels.generator.validation.statistics import collect
from esgmodels.generator.validation.verdict import Validation, further_count, judge, settle
from esgmodels.market.curve import Curve
from esgmodels.scenarios.noise import draw_noise
from esgmodels.scenarios.sampling import Sampling

_CHUNK = 1024
_MATURITIES = 30


def draw(generator, curve, breakeven, sampling, numbers, years, maturities):
    """The scenarios with these numbers."""
    noise = draw_noise(generator.drivers, generator.correlations, sampling, numbers, years)
    return generator.diffuse(curve, breakeven, noise, maturities)


def validate(
    generator: Generator,
    curve: Curve,
    breakeven: Curve,
    calibrations: Sequence[Calibration[Any]] = (),
    sampling: Sampling | None = None,
    count: int = 4096,
    years: int = 50,
    drawn: Generator | None = None,
    spoil=lambda scenarios: scenarios,
) -> Validation:
    """Run every test. The options repriced are those of `calibrations`, or else a small swaption grid."""
    sampling, settings = sampling or Sampling(), ValidationSettings()
    plan = plan_for(generator, calibrations, curve, breakeven)

    def compared(sampling, count):
        def chunk(numbers):
            scenarios = spoil(
                draw(drawn or generator, curve, breakeven, sampling, numbers, years, _MATURITIES)
            )
            return collect(
                scenarios, numbers, sampling, curve, plan.options, settings.explosive_rate_pct / 100
            )

        sums = reduce(operator.add, (chunk(range(count)[i : i + _CHUNK]) for i in range(0, count, _CHUNK)))
        return comparisons(sums, plan, sampling, settings, _MATURITIES)

    first = judge(compared(sampling, count), plan, settings)
    more = further_count(count)
    return first if first.passed else settle(first, compared(sampling.independent(), more), more)


def failures(validation):
    """The names of the tests that fail both stages."""
    tests = validation.tests
    return set(tests["test"][(tests["second_observed"] - tests["expected"]).abs() > tests["second_band"]])
