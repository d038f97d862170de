"""What the scenarios give against what they should, a row for each test."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from esgmodels.generator.validation.payoffs import reachable
from esgmodels.generator.validation.plan import Plan, ValidationSettings
from esgmodels.generator.validation.statistics import BOND_MATURITIES, LONG_RATE, Sums, move_names
from esgmodels.market.swaptions import Swaptions
from esgmodels.scenarios.sampling import Sampling
from esgmodels.scenarios.spreads import GROUPS
from esgmodels.scenarios.statistics import Mean

_EXERCISED_PATHS = 200  # an option that fewer paths exercise has no reliable standard error
_ON_REAL_BONDS = ("real_zero_coupon", "price_index_drift", "fisher")
_IMMATERIAL_DRIFT = 1e-4  # a year


def comparisons(
    sums: Sums, plan: Plan, sampling: Sampling, settings: ValidationSettings, maturities: int
) -> pd.DataFrame:
    years = sums.totals["deflator"].shape[1]
    tests = pd.concat(
        [
            *_martingales(sums, plan, settings, years),
            *_drifts(sums, plan, years),
            *_repricing(sums, plan, settings, years, maturities),
            *_correlations(sums, plan, sampling, settings),
            *_diagnostics(sums, settings, years),
        ],
        ignore_index=True,
    )
    tests["in_verdict"] &= ~tests["family"].isin(["market", "diagnostic"])
    return tests if plan.has_real_bonds else tests[~tests["test"].isin(_ON_REAL_BONDS)].reset_index(drop=True)


def _rows(family: str, test: str, mean: Mean, expected: ArrayLike, **columns: ArrayLike) -> pd.DataFrame:
    defaults = {"maturity_years": np.nan, "strike_offset": np.nan, "tolerance": 0.0, "threshold": np.nan}
    defaults |= dict.fromkeys(("expected_vol", "observed_vol", "vol_threshold"), np.nan)
    values = defaults | {"in_verdict": True} | columns
    values |= {"expected": expected, "observed": mean.value, "std_error": mean.std_error}
    shape = np.shape(mean.value)
    table = pd.DataFrame({name: np.broadcast_to(value, shape).ravel() for name, value in values.items()})
    return table.assign(family=family, test=test, degrees_of_freedom=mean.degrees_of_freedom)


def _risky_bonds(sums: Sums) -> list[str]:
    return [name for group in GROUPS if (name := f"{group}_bond") in sums.totals]


def _martingales(sums: Sums, plan: Plan, settings: ValidationSettings, years: int) -> Iterator[pd.DataFrame]:
    t = np.arange(1.0, years + 1)
    left = np.array(BOND_MATURITIES, dtype=float)
    end = t[:, None] + left
    nominal = plan.curve.discount
    index = plan.breakeven.growth
    for test, key, expected in [
        ("deflator", "deflator", nominal(t)),
        ("zero_coupon", "zero_coupon", nominal(end)),
        ("price_index", "price_index", nominal(t) * index(t)),
        ("real_zero_coupon", "real_zero_coupon", nominal(end) * index(end)),
        *((name, f"index {name}", np.ones(years)) for name in plan.indices),
        *((name, name, nominal(t + LONG_RATE)) for name in _risky_bonds(sums)),
    ]:
        is_bond = expected.ndim == 2
        maturity = left if is_bond else LONG_RATE if test in _risky_bonds(sums) else 0.0
        horizon = t[:, None] if is_bond else t
        yield _rows(
            "martingale",
            test,
            sums.mean(key),
            expected,
            horizon_years=horizon,
            maturity_years=np.where(maturity, maturity, np.nan),
            tolerance=plan.drift_tolerance * (horizon + maturity) * expected,
            threshold=settings.martingale_pct / 100 * expected,
            in_verdict=t <= plan.reliable_index_years if test in plan.indices else True,
        )


def _drifts(sums: Sums, plan: Plan, years: int) -> Iterator[pd.DataFrame]:
    """Mean yearly excess returns, which show a steady drift long before any one year's price does.

    A vendor may have adjusted each year's mean, and not each step. So only a known model is judged on them.
    """
    for name in ("deflator", "price_index", *plan.indices, *_risky_bonds(sums)):
        yield _rows(
            "drift",
            f"{name}_drift",
            sums.mean(f"drift {name}"),
            0.0,
            horizon_years=float(years),
            tolerance=plan.drift_tolerance + _IMMATERIAL_DRIFT,
            in_verdict=plan.move_covariance is not None,
        )


def _repricing(
    sums: Sums, plan: Plan, settings: ValidationSettings, years: int, maturities: int
) -> Iterator[pd.DataFrame]:
    for k, (fit, tolerance) in enumerate(zip(plan.options, plan.formula_tolerances, strict=True)):
        keep = reachable(fit, years, maturities)
        mean = sums.mean(f"options {k}")
        place = {
            "horizon_years": fit.expiry[keep],
            "maturity_years": fit.tenor[keep],
            "strike_offset": fit.strike_offset[keep],
        }
        formula = fit.model_price[keep]
        market = fit.market_price[keep]
        yield _rows(
            "repricing",
            f"{fit.instrument}_formula",
            mean,
            formula,
            tolerance=tolerance * formula,
            threshold=settings.repricing_pct / 100 * formula,
            in_verdict=sums.mean(f"exercised {k}").value * sums.sizes.sum() >= _EXERCISED_PATHS,
            **place,
        )
        if np.isfinite(market).all():
            threshold = settings.market_pct / 100 * market
            if fit.instrument == "swaption" and keep.any():
                options = Swaptions.on(plan.curve, *place.values())
                place["expected_vol"], place["observed_vol"] = (
                    fit.market_vol[keep],
                    options.normal_vols(mean.value),
                )
                place["vol_threshold"] = np.array(settings.market_vol_bp / 1e4)
            yield _rows("market", f"{fit.instrument}_market", mean, market, threshold=threshold, **place)


def _correlations(
    sums: Sums, plan: Plan, sampling: Sampling, settings: ValidationSettings
) -> Iterator[pd.DataFrame]:
    target = plan.move_covariance
    sizes = sums.sizes[sums.sizes > 0]
    draws = sizes.sum() / (2 if sampling.method == "antithetic" else 1)
    if target is None or draws < 32:
        return
    first, second = (sums.totals[name][sums.sizes > 0] for name in ("moves", "move_products"))
    # Row 0 is the whole sample, and each other row leaves one batch out, for a jackknife.
    count = np.r_[sizes.sum(), sizes.sum() - sizes]
    mean = np.vstack([first.sum(0)[None], first.sum(0) - first]) / count[:, None]
    product = np.vstack([second.sum(0)[None], second.sum(0) - second]) / count[:, None, None]
    covariance = product - mean[:, :, None] * mean[:, None, :]
    names = move_names(plan.indices)
    for i, j in combinations(np.flatnonzero(np.diag(target) > 1e-14), 2):
        expected = target[i, j] / np.sqrt(target[i, i] * target[j, j])
        realised = covariance[:, i, j] / np.sqrt(covariance[:, i, i] * covariance[:, j, j])
        # The error for independent Gaussian draws is known, which makes a sharper test than eight replicates.
        error = max((1 - expected**2) / np.sqrt(draws), np.sqrt((sizes.size - 1) * np.var(realised[1:])))
        yield _rows(
            "correlation",
            f"correlation_{names[i]}_{names[j]}",
            Mean(realised[:1], np.array([error]), int(draws) - 3),
            expected,
            horizon_years=1.0,
            tolerance=plan.correlation_tolerance,
            threshold=settings.correlation,
        )


def _diagnostics(sums: Sums, settings: ValidationSettings, years: int) -> Iterator[pd.DataFrame]:
    t = np.arange(1.0, years + 1)
    limit = settings.explosive_share_pct / 100
    yield _rows("diagnostic", "negative_rates", sums.mean("negative_rates"), np.nan, horizon_years=t)
    yield _rows(
        "diagnostic", "explosive_rates", sums.mean("explosive_rates"), 0.0, horizon_years=t, threshold=limit
    )
    yield _rows(
        "diagnostic",
        "fisher",
        sums.mean("fisher_realised"),
        sums.mean("fisher_implied").value,
        horizon_years=t,
    )
