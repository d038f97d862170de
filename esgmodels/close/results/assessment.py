"""From projected paths to the balance sheet, the SCR and their sampling errors."""

from dataclasses import dataclass, replace

import numpy as np

from esgmodels.alm.assets.ladders import Basis
from esgmodels.alm.projection import Projector, accounting_gap, best_estimate
from esgmodels.arrays import Floats
from esgmodels.close.build.snapshot import Snapshot
from esgmodels.close.results.controlled import controlled
from esgmodels.close.results.formula import Batches, Formula, Tie, jackknife_error, path_values
from esgmodels.close.simulate.paths import PathResults
from esgmodels.close.simulate.simulation import Simulation
from esgmodels.errors import Explosion
from esgmodels.scenarios.scenario_set import CENTRAL
from esgmodels.scenarios.statistics import mean_of_paths
from esgmodels.solvency.aggregation import Modules, Revaluation
from esgmodels.solvency.balance_sheet import Solvency, Undertaking

ACCOUNTING_LIMIT = 1e-8
COMPARED = ("bel", "pvfp", "own_funds", "scr", "solvency_ratio")


@dataclass(frozen=True, eq=False)
class Assessment:
    figures: dict[str, float]  # the columns of the `results` view
    revaluations: dict[str, Revaluation]  # by shock
    modules: Modules
    solvency: Solvency
    undertaking: Undertaking
    replicates: dict[str, Floats]  # the COMPARED figures with each batch left out in turn
    ties: tuple[Tie, ...]
    guaranteed_expenses: float


def assess_paths(snapshot: Snapshot, simulation: Simulation, paths: PathResults) -> Assessment:
    _require_balance(snapshot, paths)
    raw, paths = paths, controlled(paths, simulation.sampling)
    equity = snapshot.book.book_equity
    undertaking = _undertaking(snapshot, paths)
    basic = Batches(paths.without_va, simulation, equity) if paths.without_va else None
    formula = Formula(snapshot, undertaking, Batches(paths, simulation, equity), basic)
    revaluations, modules, _, solvency, _ = formula.whole
    rows = [
        (r.revaluations[CENTRAL].bel, r.pvfp, r.solvency.own_funds, r.solvency.scr, r.solvency.ratio)
        for r in formula.replicates
    ]
    replicates = dict(zip(COMPARED, np.array(rows).reshape(-1, len(COMPARED)).T, strict=True))

    figures = _valuation_figures(snapshot, simulation, paths) | _solvency_figures(solvency)
    figures |= {
        f"{name}_std_error": jackknife_error(replicates[name])
        for name in ("own_funds", "scr", "solvency_ratio")
    }
    figures |= _checks(snapshot, simulation, raw) | _grouping_errors(formula, paths)
    correction = figures["bel"] - float(best_estimate(raw.totals[CENTRAL]).mean())
    figures["bel_control_correction"] = np.nan if paths is raw else correction
    ties = tuple(formula.near_ties())
    expenses = float(paths.totals[CENTRAL]["guaranteed_expenses"].mean())
    return Assessment(figures, revaluations, modules, solvency, undertaking, replicates, ties, expenses)


def _grouping_errors(formula: Formula, paths: PathResults) -> dict[str, float]:
    bel = ratio = np.nan
    if gaps := paths.grouping_gaps:
        bel = gaps[CENTRAL]
        ratio = formula.whole.solvency.ratio - formula.ungrouped(gaps).solvency.ratio
    return {"bel_grouping_error": bel, "solvency_ratio_grouping_error": ratio}


def _accounting_error(snapshot: Snapshot, paths: PathResults) -> float:
    assets = snapshot.book.market_value
    runs = [*paths.totals.values(), *(paths.without_va.totals.values() if paths.without_va else ())]
    gaps = [np.max(accounting_gap(each)) for each in runs]
    return float(np.max([*gaps, abs(paths.totals[CENTRAL]["opening_assets"][0] - assets)]) / assets)


def _require_balance(snapshot: Snapshot, paths: PathResults) -> None:
    error = _accounting_error(snapshot, paths)
    if error < ACCOUNTING_LIMIT:
        return
    if paths.validation and paths.validation.totals["explosive_rates"].any():
        limit = snapshot.settings.validation.explosive_rate_pct
        raise Explosion(f"Rates exceed {limit:g}% on some paths, and the projection loses its precision.")
    raise ArithmeticError(f"The projection does not balance: {error:.1e} of assets is unaccounted for.")


def _checks(snapshot: Snapshot, simulation: Simulation, raw: PathResults) -> dict[str, float]:
    """On the paths as they were projected, since control variates would hide a leak."""
    book = snapshot.book
    central = path_values(raw.totals[CENTRAL], book.book_equity)
    paid = central["bel"] + central["pvfp"] + central["pv_tax"] + book.book_equity
    leakage = mean_of_paths(1 - paid / book.market_value, simulation.sampling.units(np.arange(paid.size)))
    return {
        "leakage": float(leakage.value),
        "leakage_std_error": float(leakage.std_error),
        "accounting_error": _accounting_error(snapshot, raw),
    }


def _valuation_figures(snapshot: Snapshot, simulation: Simulation, paths: PathResults) -> dict[str, float]:
    book = snapshot.book
    totals = paths.totals[CENTRAL]
    central = path_values(totals, book.book_equity)
    units = simulation.sampling.units(np.arange(simulation.count))
    assets = book.market_value
    means = {name: mean_of_paths(values, units) for name, values in central.items()}
    figures = {name: float(mean.value) for name, mean in means.items()}
    figures |= {f"{name}_std_error": float(means[name].std_error) for name in ("bel", "pvfp")}

    lag = simulation.prepared.basis.lag
    no_variance = np.zeros(simulation.maturities + 1)
    basis = Basis(
        snapshot.market.curve, snapshot.breakeven, no_variance, lag and replace(lag, convexity=None)
    )
    certain = replace(simulation.prepared, basis=basis)
    deterministic = float(
        best_estimate(Projector(certain, simulation.certainty_equivalent()).project().totals)[0]
    )
    friction = float(paths.by_year["deflated_frictional_tax"].sum())
    guaranteed = figures["bel_guaranteed"]
    return figures | {
        "assets": assets,
        "future_discretionary_benefits": figures["bel"] - figures["bel_unit_linked"] - guaranteed,
        "bel_deterministic": deterministic,
        "tvog": figures["bel"] - deterministic,
        "guaranteed_duration": float(totals["guaranteed_flow_years"].mean() / guaranteed)
        if guaranteed
        else np.nan,
        "pv_euro_expenses": float(totals["euro_expenses"].mean()),
        "pv_unit_linked_expenses": float(totals["unit_linked_expenses"].mean()),
        "pv_euro_premiums": float(totals["euro_premiums"].mean()),
        "pv_unit_linked_premiums": float(totals["unit_linked_premiums"].mean()),
        "profit_in_premiums": float(
            np.maximum(np.bincount(simulation.prepared.products[1], paths.profit_in_premiums), 0).sum()
        ),
        "pv_margins": figures["pvfp"] + figures["pv_tax"],
        "pv_tax_on_margins": figures["pv_tax"] - friction,
        "frictional_cost": friction,
        "book_equity": book.book_equity,
        "other_assets": book.other_assets,
        "other_liabilities": book.other_liabilities,
        "foreseeable_dividends": snapshot.settings.accounts.foreseeable_dividends,
        **snapshot.coverage._asdict(),
    }


def _solvency_figures(solvency: Solvency) -> dict[str, float]:
    names = ["risk_margin", "deferred_tax", "surplus_funds", "own_funds", "bscr", "scr_operational"]
    names += ["adjustment_provisions", "adjustment_tax", "scr", "mcr", "risk_margin_scr"]
    return {name: getattr(solvency, name) for name in names} | {
        "eligible_own_funds": sum(solvency.eligible),
        "solvency_ratio": solvency.ratio,
        "mcr_ratio": sum(solvency.eligible_for_mcr) / solvency.mcr if solvency.mcr else np.nan,
    }


def _undertaking(snapshot: Snapshot, paths: PathResults) -> Undertaking:
    book = snapshot.book
    given = snapshot.settings.solvency
    points = snapshot.book.model_points
    by_year = (paths.without_va or paths).by_year
    if given.risk_margin_driver == "bel":
        outflows = by_year["deflated_bel_flows"] + by_year["deflated_premiums"]  # a net BEL may be near nil
        driver = np.cumsum(outflows[::-1])[::-1][1:]
    else:
        driver = by_year["deflated_reserves"][:-1]
    run_off = driver / snapshot.risk_free.basic.discount(np.arange(driver.size)) / (driver[0] or 1.0)

    expenses = given.unit_linked_expenses
    if expenses is None:
        per_policy = book.expenses.per_policy + book.expenses.fixed / (points.policies.sum() or 1.0)
        on_reserves = (book.expenses.unit_linked_pct / 100 + points.commission) @ points.unit_linked_reserve
        expenses = float(on_reserves + per_policy * points.policies @ (1 - points.euro_part))
    on_death = points.euro_reserve + points.unit_linked_reserve
    at_risk = np.maximum(on_death - paths.model_point_bel, 0)[~points.is_annuity]
    debt = given.subordinated_debt
    return Undertaking(
        book_equity=book.book_equity,
        tax_rate=book.tax_rate,
        run_off=run_off,
        basic_curve=snapshot.risk_free.basic,
        earned_premiums=given.earned_premiums,
        previous_earned_premiums=given.previous_earned_premiums,
        unit_linked_expenses=expenses,
        capital_at_risk=float(at_risk.sum()),
        surplus_funds=given.surplus_funds_pct / 100 * sum(book.profit_sharing_reserve),
        tax_losses=book.carried.tax_losses,
        foreseeable_dividends=snapshot.settings.accounts.foreseeable_dividends,
        subordinated_debt=(debt.tier1, debt.tier2, debt.tier3),
    )
