"""A finished valuation as tables, named and laid out as in the warehouse."""

import json
from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations

import numpy as np
import pandas as pd

from esgmodels.alm.book import Book
from esgmodels.alm.projection import accounting_gap
from esgmodels.calibration.result import QuoteFit
from esgmodels.close.build.models import Models
from esgmodels.close.build.snapshot import Snapshot
from esgmodels.close.results.assessment import Assessment
from esgmodels.close.results.formula import path_values
from esgmodels.close.simulate.paths import PathResults
from esgmodels.errors import InputError
from esgmodels.market.curve import Curve
from esgmodels.scenarios.scenario_set import CENTRAL
from esgmodels.solvency.aggregation import PARENTS, Modules
from esgmodels.solvency.concentration import concentration
from esgmodels.solvency.own_funds import Tiers
from esgmodels.solvency.risk_free import at_a_later_date
from esgmodels.solvency.rules import RuleSet, first_law

QUANTILES = {"p01": 0.01, "p05": 0.05, "p25": 0.25, "p50": 0.5, "p75": 0.75, "p95": 0.95, "p99": 0.99}
_NAMES_KEPT = 20
_QUOTED = ("instrument", "strike", "strike_offset", "market_vol", "model_vol", "market_price", "model_price")


def of_solvency(assessment: Assessment, rules: RuleSet) -> dict[str, pd.DataFrame]:
    solvency = assessment.solvency
    shocks = [{"shock": name, **values._asdict()} for name, values in assessment.revaluations.items()]
    tiers = zip(Tiers._fields, solvency.available, solvency.eligible, solvency.eligible_for_mcr, strict=True)
    figures = [
        (key, json.dumps(f.value), f.source, f.checked, f.overridden) for key, f in rules.figures.items()
    ]
    return {
        "scr_modules": pd.DataFrame(_modules(assessment.modules)),
        "shock_results": pd.DataFrame(shocks),
        "own_funds_tiers": pd.DataFrame(
            tiers, columns=["tier", "available", "eligible_for_scr", "eligible_for_mcr"]
        ),
        "replicates": pd.DataFrame(assessment.replicates).rename_axis("batch").reset_index(),
        "rule_figures": pd.DataFrame(figures, columns=["figure", "value", "source", "checked", "overridden"]),
    }


def _modules(modules: Modules) -> Iterator[dict[str, object]]:
    for name, charge in modules.charges.items():
        parent = PARENTS.get(name)
        retained = modules.retained[parent] == name if parent in modules.retained else None
        yield {"module": name, "parent": parent, **charge._asdict(), "retained": retained}


def of_names(snapshot: Snapshot) -> pd.DataFrame:
    """Each name that is charged for concentration, and the largest of the others."""
    names = concentration(snapshot.exposures.lines, snapshot.rules).names
    names = names.sort_values(["charge", "exposure"], ascending=False)
    return names.head(max(_NAMES_KEPT, int((names["charge"] > 0).sum())))


def of_groups(snapshot: Snapshot) -> pd.DataFrame:
    if (members := snapshot.members) is None:
        return pd.DataFrame()
    groups = pd.Categorical.from_codes(members.group, snapshot.book.model_points.id)
    return pd.DataFrame(
        {"id": members.points.id, "is_annuity": members.points.is_annuity, "model_point": groups}
    )


def of_market(snapshot: Snapshot, models: Models) -> dict[str, pd.DataFrame]:
    years = snapshot.risk_free.basic.maturities
    curves = {**snapshot.curves, "without_va": snapshot.risk_free.basic, "breakeven": snapshot.breakeven}
    with suppress(InputError):  # the rule sets hold the smoothing point of the euro alone
        curves["other_extrapolation"] = _otherwise_extrapolated(snapshot)
    rates = pd.DataFrame({"maturity_years": years} | {name: c.spot(years) for name, c in curves.items()})
    rates["real"] = (1 + rates[CENTRAL]) / (1 + rates["breakeven"]) - 1
    fits = [(name, fit, c.start_errors) for name, c in models.calibrations.items() for fit in c.fits]
    quotes = [_quotes(fit).assign(model=name) for name, fit, _ in fits]
    columns = ["model", "parameter", "value", "at_bound", "fixed"]
    return {
        "curves": rates.melt("maturity_years", var_name="curve", value_name="spot_rate"),
        "calibration_parameters": pd.DataFrame(_parameters(snapshot, models), columns=columns),
        "calibration_quotes": pd.concat(quotes) if quotes else pd.DataFrame(),
        "calibration_fits": pd.DataFrame([_fit_summary(*fit) for fit in fits]),
        "factor_correlations": pd.concat([pd.DataFrame(), *_rank_reductions(snapshot, models)]),
    }


def _otherwise_extrapolated(snapshot: Snapshot) -> Curve:
    today = snapshot.risk_free
    rules = first_law("smith_wilson" if today.smoothing else "smoothing_point")
    return at_a_later_date(today, today.market, None, snapshot.settings.valuation_date, rules, None).basic


def _rank_reductions(snapshot: Snapshot, models: Models) -> Iterator[pd.DataFrame]:
    chosen = snapshot.settings.scenarios
    for name in (name for name in (chosen.rates, chosen.inflation) if name in models.calibrations):
        fitted = models.calibrations[name]
        values = {estimate.name: estimate.value for estimate in fitted.estimates}
        if found := fitted.model.rank_reduction(values, snapshot.settings.of_model(name)):
            first, second = 1 + np.indices(found[0].shape).reshape(2, -1)
            figures = {"full_correlation": found[0].ravel(), "reduced_correlation": found[1].ravel()}
            yield pd.DataFrame({"model": name, "first_years": first, "second_years": second, **figures})


def _parameters(snapshot: Snapshot, models: Models) -> Iterator[tuple[str, str, float, bool, bool]]:
    for name, calibration in models.calibrations.items():
        yield from ((name, e.name, e.value, bool(e.at_bound), e.fixed) for e in calibration.estimates)
    yield from (("curve", name, value, False, True) for name, value in snapshot.risk_free.parameters.items())
    if models.generator:
        for a, b in combinations(models.generator.correlations.names, 2):
            if abs(value := models.generator.correlations.between(a, b)) > 1e-12:
                yield "correlations", f"{a}_{b}", value, False, True


def _quotes(fit: QuoteFit) -> pd.DataFrame:
    terms = {"expiry_years": fit.expiry, "tenor_years": fit.tenor}
    return pd.DataFrame(terms | {name: getattr(fit, name) for name in _QUOTED})


def _fit_summary(model: str, fit: QuoteFit, starts: tuple[float, ...]) -> dict[str, object]:
    return {
        "model": model,
        "instrument": fit.instrument,
        "quotes": fit.market_vol.size,
        "mean_vol": fit.market_vol.mean(),
        "rms_error": fit.rms_error,
        "largest_error": np.abs(fit.model_vol - fit.market_vol).max(),
        "starts": len(starts),
        "start_spread": starts[:3][-1] / starts[0] - 1 if starts and starts[0] > 1e-6 else np.nan,
    }


def of_projection(book: Book, paths: PathResults) -> dict[str, pd.DataFrame]:
    by_path = [
        pd.DataFrame(path_values(totals, book.book_equity)).assign(
            shock=name,
            path=np.arange(totals.size),
            accounting_error=accounting_gap(totals) / book.market_value,
        )
        for name, totals in paths.totals.items()
    ]
    points = book.model_points
    reserves = {"euro_reserve": points.euro_reserve, "unit_linked_reserve": points.unit_linked_reserve}
    shocked = {f"in_{name}": chosen for name, chosen in paths.selected.items()}
    fans = [
        pd.DataFrame(np.quantile(values, list(QUANTILES.values()), axis=0).T, columns=list(QUANTILES))
        .assign(variable=name, year=np.arange(values.shape[1]), mean=values.mean(axis=0))
        .dropna()
        for name, values in paths.fans.items()
    ]
    return {
        "cash_flows": pd.DataFrame(paths.by_year).rename_axis("year").reset_index(),
        "path_results": pd.concat(by_path),
        "model_point_results": pd.DataFrame(
            {
                "id": points.id,
                **reserves,
                "bel": paths.model_point_bel,
                "product": points.product,
                "is_annuity": points.is_annuity,
                **shocked,
            }
        ),
        "scenario_quantiles": pd.concat(fans),
    }
