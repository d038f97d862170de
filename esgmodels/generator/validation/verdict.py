"""From a table of tests to one verdict: passed, inconclusive or failed.

Each test passes at 95% if its gap is within Student's t times its standard error, so a right generator fails
about one in twenty. The verdict must allow for their number: it suspects only a gap outside a band that all
of them together would leave once in a hundred runs (Bonferroni). Deflated prices are skewed, so that happens
more often. A suspect therefore fails only if it does so again on further, independent draws.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from esgmodels.generator.validation.plan import Plan, ValidationSettings

FALSE_ALARM_RATE = 0.01
_ROUNDING = 1e-10
_SURE = 2  # standard errors beyond its band at which a drift would nearly always be seen
_SECOND = {"observed": "second_observed", "std_error": "second_std_error", "band_verdict": "second_band"}


@dataclass(frozen=True, eq=False)
class Validation:
    tests: pd.DataFrame
    passed: bool  # False only for a failure
    smallest_drift: float  # a year, that the tests would see in any series
    conclusive: bool
    second_count: int = 0  # the further scenarios that settled the suspects

    @property
    def outcome(self) -> Literal["passed", "inconclusive", "failed"]:
        return "failed" if not self.passed else "passed" if self.conclusive else "inconclusive"

    @property
    def suspects(self) -> pd.Series:
        return _outside(self.tests)


def judge(
    comparisons: pd.DataFrame, plan: Plan, settings: ValidationSettings, exact: bool = False
) -> Validation:
    """The first stage. `exact` is for the one certainty-equivalent path, which has no sampling error."""
    tests = _with_bands(comparisons).assign(**dict.fromkeys(_SECOND.values(), np.nan))
    drift = (
        0.0
        if exact
        else max(_smallest_drift(tests, name) for name in ("deflator", "price_index", *plan.indices))
    )
    return Validation(tests, not _outside(tests).any(), drift, drift <= settings.drift_bp / 1e4)


def further_count(count: int) -> int:
    """Enough for the second stage to see whatever the first really saw."""
    return max(count, min(4 * count, 16_384), 4096)


def settle(first: Validation, further: pd.DataFrame, count: int) -> Validation:
    """The second stage, on `count` further scenarios. It judges the suspects alone, in the same direction."""
    suspects = _keyed(first.tests)[first.suspects.to_numpy()]
    again = _with_bands(_keyed(further).loc[suspects.index].assign(in_verdict=True))
    same_side = (again["observed"] > again["expected"]) == (suspects["observed"] > suspects["expected"])
    failed = _outside(again) & (same_side | again["observed"].isna())
    tests = first.tests.copy()
    tests.loc[first.suspects, list(_SECOND.values())] = again[list(_SECOND)].to_numpy()
    return replace(first, tests=tests, passed=not failed.any(), second_count=count)


def _keyed(tests: pd.DataFrame) -> pd.DataFrame:
    return tests.set_axis(tests["test"] + tests.groupby("test").cumcount().map(" {}".format))


def _outside(tests: pd.DataFrame) -> pd.Series:
    return tests["in_verdict"] & ~((tests["observed"] - tests["expected"]).abs() <= tests["band_verdict"])


def _with_bands(comparisons: pd.DataFrame) -> pd.DataFrame:
    tests = comparisons.copy()
    gap = (tests["observed"] - tests["expected"]).abs()
    freedom = tests.pop("degrees_of_freedom").clip(lower=1)
    allowed = tests["tolerance"] + _ROUNDING
    error = tests["std_error"].fillna(0.0)
    # The few drifts share a rate of their own, so that the many other tests do not blunt them.
    level = FALSE_ALARM_RATE / tests.groupby(tests["family"] == "drift")["in_verdict"].transform("sum")
    tests["band_95"] = stdtrit(freedom, 0.975) * error + allowed
    tests["band_verdict"] = (stdtrit(freedom, 1 - level / 2) * error + allowed).where(tests["in_verdict"])
    tests["passed"] = (gap <= tests["band_95"]).astype("boolean").mask(tests["family"] == "diagnostic")
    within = (gap <= tests["threshold"] + _ROUNDING).astype("boolean")
    return tests.assign(within_threshold=within.mask(tests["threshold"].isna()))


def _smallest_drift(tests: pd.DataFrame, series: str) -> float:
    judged = tests[tests["in_verdict"]]
    seen = judged["band_verdict"] + _SURE * judged["std_error"].fillna(np.inf)
    prices = (judged["family"] == "martingale") & (judged["test"] == series)
    by_year = np.log1p(seen[prices] / judged["expected"][prices]) / judged["horizon_years"][prices]
    return float(min([np.inf, *by_year, *seen[judged["test"] == f"{series}_drift"]]))
