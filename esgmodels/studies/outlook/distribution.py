"""The distribution of own funds in a year, over the market risks that the close simulates."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from esgmodels.close.results.result import CloseResult
from esgmodels.close.stages import Host, Stage, value_close
from esgmodels.config.close_file import Close
from esgmodels.errors import InputError
from esgmodels.numerics import quadrature
from esgmodels.scenarios.noise import in_order, increment_mixing
from esgmodels.solvency.aggregation import diversified
from esgmodels.studies.outlook.one_year import Market, OneYearLoss
from esgmodels.studies.outlook.quantile import Quantile, estimate_quantile
from esgmodels.studies.outlook.reverse_stress import FARTHEST, Stressed, reverse_stress
from esgmodels.studies.study import Outlook, Study, require_generator

_QUANTILE = Stage("quantile", "Estimate the 99.5% loss", "Estimating the 99.5% loss")
_REVERSE = Stage("reverse_stress", "Find the state with a ratio of 100%", "Projecting every shock")
_PROBABILITIES = np.r_[0.001, 0.005, np.arange(1, 100) / 100, 0.995, 0.999]
_STRESS = [
    "distance",
    "probability",
    "loss",
    "own_funds",
    "scr",
    "solvency_ratio",
    "rate_change",
    "inflation",
]
_STRESS += ["equity_return", "property_return", "corporate_spread_change", "sovereign_spread_change"]
_RISKS = {"real_rates": "inflation", "credit": "spreads", "sovereign_credit": "spreads"}
_CONFIRMED = 0.02  # of the ratio


def distribute_own_funds(close: Close) -> Outlook:
    """Estimate a close's one-year loss in this process."""
    _check(close)
    return in_a_year(value_close(close), Host())


def run(study: Study, close: Close) -> None:
    _check(close)
    study.add(in_a_year(study.today(close), study.host))


def one_year_loss(today: CloseResult, host: Host) -> OneYearLoss:
    settings = today.snapshot.settings
    return OneYearLoss(Market(today.simulation, settings.plan), host, settings.distribution.fitting_states)


def in_a_year(today: CloseResult, host: Host) -> Outlook:
    settings = today.snapshot.settings
    sizes = settings.distribution
    problem = one_year_loss(today, host)
    host.heading = ""
    arguments = (sizes.fitting_states, sizes.tail_states, sizes.tail_paths, settings.scenarios.seed)
    quantile = host.run(_QUANTILE, lambda: estimate_quantile(problem, *arguments))
    risks = _contributions(problem, quantile)
    modules = [
        today.assessment.modules.retained["interest"],
        "equity",
        "property",
        *["spread"] * ("spreads" in risks.index),
    ]
    figures: dict[str, Any] = {
        "own_funds": today.figures["own_funds"],
        "loss_995": quantile.value,
        "loss_995_std_error": float(np.hypot(quantile.std_error, problem.today.std_error)),
        "standard_formula_charge": diversified(
            today.assessment.modules.charges, modules, today.snapshot.rules
        ).net,
        "mean_loss": float(quantile.outer.mean()),
        "proxy_loss_995": quantile.of_proxy,
        "proxy_tail_error": quantile.tail_error,
        "proxy_error": quantile.overall_error,
        "proxy_terms": len(quantile.proxy.powers),
        "paths": quantile.paths + problem.paths_today,
        **{f"stress_{name}": np.nan for name in _STRESS},
    }
    findings = list(_findings(figures, risks, modules))
    if sizes.reverse_stress:
        try:
            stressed = host.run(_REVERSE, lambda: reverse_stress(today, problem.market, quantile, host))
            figures |= _of_stress(stressed, quantile)
            findings.append(_stress_finding(figures))
        except InputError as error:
            findings.append(f"No state with a ratio of 100% was found, since a close there failed: {error}")
    quantiles = pd.DataFrame({"kind": "quantile", "probability": _PROBABILITIES})
    checks = pd.DataFrame(quantile.checks, columns=["proxy_loss", "full_loss"])
    checks["kind"] = np.where(checks.index < len(quantile.tail_states), "tail state", "test state")
    tables = {
        "distribution_results": pd.DataFrame([figures]),
        "distribution_risks": risks.reset_index(),
        "distribution_points": pd.concat(
            [quantiles.assign(proxy_loss=np.quantile(quantile.outer, _PROBABILITIES)), checks]
        ),
    }
    return Outlook(tables, findings)


def _check(close: Close) -> None:
    require_generator(close)
    if close.settings.scenarios.horizon_years < 2:
        raise InputError("This study needs a scenarios.horizon_years of 2 or more.")


def _contributions(problem: OneYearLoss, quantile: Quantile) -> pd.DataFrame:
    """What each driver adds to the proxy from the centre to the quantile's states (Aumann-Shapley)."""
    generator = problem.market.generator
    mixing = increment_mixing(in_order(generator.drivers), generator.correlations)
    states = quantile.tail_states
    steps, weights = (each[0] for each in quadrature([0, 1], 3))
    slopes = sum(
        weight * quantile.proxy.gradient(step * states) for step, weight in zip(steps, weights, strict=True)
    )
    by_driver = np.mean(states @ mixing.T * (slopes @ np.linalg.inv(mixing)), axis=0)
    shares = (
        pd.Series(by_driver / (by_driver.sum() or 1.0)).groupby([_risk_of(d) for d in problem.drivers]).sum()
    )
    risks = pd.DataFrame({"share": shares, "contribution": shares * quantile.value})
    return risks.rename_axis("risk").sort_values("share", ascending=False)


def _risk_of(driver: str) -> str:
    if driver in ("rates_variance", "equity_variance"):
        return "volatility"
    name, _, number = driver.rpartition("_")
    name = name if number.isdigit() and name in ("rates", "inflation", *_RISKS) else driver
    return _RISKS.get(name, name)


def _findings(figures: dict[str, Any], risks: pd.DataFrame, modules: list[str]) -> Iterator[str]:
    loss, charge = figures["loss_995"], figures["standard_formula_charge"]
    yield (
        f"Once in 200 years, a year loses {loss:,.0f} ± {figures['loss_995_std_error']:,.0f} of own funds of "
        f"{figures['own_funds']:,.0f}, before tax and with the risk margin held."
    )
    named = ", ".join(name.partition("_")[0] for name in modules)
    times = f" The loss is {loss / charge:.2f} times that." if charge else ""
    yield f"The standard formula's net charge on the same risks ({named}) is {charge:,.0f}.{times}"
    yield f"Each risk's share: {', '.join(f'{risk} {share:z.0%}' for risk, share in risks['share'].items())}."
    yield (
        f"Out of sample, the proxy is off by {figures['proxy_tail_error']:,.0f} near that loss and by "
        f"{figures['proxy_error']:,.0f} overall. Full valuations moved its quantile by "
        f"{loss - figures['proxy_loss_995']:+,.0f}."
    )


def _of_stress(stressed: Stressed, quantile: Quantile) -> dict[str, float]:
    loss = float(quantile.proxy(stressed.state[None])[0])
    return stressed.moves | {
        "stress_distance": stressed.distance,
        "stress_probability": float(np.mean(quantile.outer >= loss)),
        "stress_loss": loss,
        **{f"stress_{name}": stressed.close.figures[name] for name in ("own_funds", "scr", "solvency_ratio")},
    }


def _stress_finding(f: dict[str, Any]) -> str:
    moves = (
        f"the ten-year rate moves by {1e4 * f['stress_rate_change']:+.0f} bp, equity returns "
        f"{f['stress_equity_return']:+.1%} and property {f['stress_property_return']:+.1%}, and inflation is "
        f"{f['stress_inflation']:.1%}"
    )
    if np.isfinite(spread := f["stress_corporate_spread_change"]):
        sovereign = f["stress_sovereign_spread_change"]
        moves += f"; low-rated spreads move by {1e4 * spread:+.0f} bp, and states' by {1e4 * sovereign:+.0f}"
    ratio, distance = f["stress_solvency_ratio"], f["stress_distance"]
    if distance == 0 and ratio < 1:
        return f"The ratio is under 100% in a year without any shock: a full close gives {ratio:.1%}."
    if distance >= FARTHEST and ratio > 1 + _CONFIRMED:
        text = f"No state within {FARTHEST:g} standard deviations takes the ratio to 100%."
        return f"{text} It is {ratio:.1%} when {moves}."
    chance = (
        f"1 year in {1 / f['stress_probability']:,.0f}"
        if f["stress_probability"]
        else "under 1 year in a million"
    )
    jump = " The ratio jumps across 100% near there." * bool(abs(ratio - 1) > _CONFIRMED)
    return (
        f"In the likeliest state that takes the ratio to 100%, {moves}. A full close there gives "
        f"{ratio:.1%}, and as much is lost in {chance}.{jump}"
    )
