"""From projected paths to the balance sheet, the SCR and their sampling errors."""

from dataclasses import dataclass, replace

import numpy as np

from esgmodels.alm.assets.ladders import Basis
from esgmodels.alm.projection import Projector, accounting_gap, best_estimate
from esgmodels.alm.state import Records
from esgmodels.arrays import Floats
from esgmodels.close.build.snapshot import Snapshot
from esgmodels.close.simulate.paths import PathResults
from esgmodels.close.simulate.simulation import Simulation
from esgmodels.scenarios.scenario_set import CENTRAL
from esgmodels.scenarios.statistics import group_sums, mean_of_paths
from esgmodels.solvency.aggregation import Modules, Revaluation, aggregate
from esgmodels.solvency.balance_sheet import Solvency, Undertaking, assess

ACCOUNTING_LIMIT = 1e-8
_PVFP = len(Revaluation._fields)  # its place in `path_values`, after the fields of a revaluation
COMPARED = ("bel", "pvfp", "own_funds", "scr", "solvency_ratio")


@dataclass(frozen=True, eq=False)
class Assessment:
    figures: dict[str, float]  # the columns of the `results` view
    revaluations: dict[str, Revaluation]  # by shock
    modules: Modules
    solvency: Solvency
    undertaking: Undertaking
    replicates: dict[str, Floats]  # the COMPARED figures with each batch left out in turn


def path_values(totals: Records, book_equity: float) -> dict[str, Floats]:
    return {
        "assets": totals["opening_assets"],
        "bel": best_estimate(totals),
        "bel_guaranteed": totals["guaranteed_flows"],
        "bel_unit_linked": totals["unit_linked_benefits"] + totals["unit_linked_expenses"],
        "pvfp": totals["shareholder_flow"] - book_equity,
        "pv_tax": totals["tax"],
    }


def jackknife_error(left_out: Floats) -> float:
    """The standard error of a figure, from its values with each independent batch left out in turn."""
    return float(np.sqrt((left_out.size - 1) * np.var(left_out))) if left_out.size > 1 else np.nan


class _Batches:
    """Sums of each shock's present values by independent batch of scenarios."""

    def __init__(self, paths: PathResults, simulation: Simulation, book_equity: float) -> None:
        batches = simulation.sampling.batches(np.arange(simulation.count))
        count = simulation.sampling.batch_count
        self.sizes = np.bincount(batches, minlength=count)
        self.sums = {
            shock: group_sums(
                np.column_stack(list(path_values(totals, book_equity).values())), batches, count
            )
            for shock, totals in paths.totals.items()
        }

    def means(self, left_out: int | None) -> dict[str, Floats]:
        if left_out is None:
            return {shock: sums.sum(axis=0) / self.sizes.sum() for shock, sums in self.sums.items()}
        size = self.sizes.sum() - self.sizes[left_out]
        return {shock: (sums.sum(axis=0) - sums[left_out]) / size for shock, sums in self.sums.items()}

    def revaluations(self, left_out: int | None) -> dict[str, Revaluation]:
        return {shock: Revaluation(*map(float, mean[:_PVFP])) for shock, mean in self.means(left_out).items()}


def assess_paths(snapshot: Snapshot, simulation: Simulation, paths: PathResults) -> Assessment:
    rules = snapshot.rules
    equity = snapshot.book.book_equity
    undertaking = _undertaking(snapshot, paths)
    batches = _Batches(paths, simulation, equity)
    basic_batches = _Batches(paths.without_va, simulation, equity) if paths.without_va else batches

    def solve(left_out: int | None) -> tuple[dict[str, Revaluation], Modules, Solvency]:
        revaluations = batches.revaluations(left_out)
        modules = aggregate(revaluations, snapshot.default_risk.total, rules, snapshot.phased_in)
        basic = basic_batches.revaluations(left_out)
        without_va = (basic[CENTRAL], aggregate(basic, 0.0, rules))
        return revaluations, modules, assess(revaluations[CENTRAL], modules, undertaking, rules, without_va)

    revaluations, modules, solvency = solve(None)
    rows = []
    for batch in np.flatnonzero(batches.sizes).tolist() if np.count_nonzero(batches.sizes) > 1 else ():
        values, _, without = solve(batch)
        pvfp = batches.means(batch)[CENTRAL][_PVFP]
        rows.append((values[CENTRAL].bel, pvfp, without.own_funds, without.scr, without.ratio))
    replicates = dict(zip(COMPARED, np.array(rows).reshape(-1, len(COMPARED)).T, strict=True))

    figures = _valuation_figures(snapshot, simulation, paths) | _solvency_figures(solvency)
    figures |= {
        f"{name}_std_error": jackknife_error(replicates[name])
        for name in ("own_funds", "scr", "solvency_ratio")
    }
    if not figures["accounting_error"] < ACCOUNTING_LIMIT:
        raise ArithmeticError(
            f"The projection does not balance: {figures['accounting_error']:.1e} of assets is unaccounted "
            "for."
        )
    return Assessment(figures, revaluations, modules, solvency, undertaking, replicates)


def _valuation_figures(snapshot: Snapshot, simulation: Simulation, paths: PathResults) -> dict[str, float]:
    book = snapshot.book
    totals = paths.totals[CENTRAL]
    central = path_values(totals, book.book_equity)
    units = simulation.sampling.units(np.arange(simulation.count))
    assets = book.market_value
    leakage = 1 - (central["bel"] + central["pvfp"] + central["pv_tax"] + book.book_equity) / assets
    means = {name: mean_of_paths(values, units) for name, values in {**central, "leakage": leakage}.items()}
    figures = {name: float(mean.value) for name, mean in means.items()}
    figures |= {f"{name}_std_error": float(means[name].std_error) for name in ("bel", "pvfp", "leakage")}

    basis = Basis(snapshot.market.curve, snapshot.breakeven, np.zeros(simulation.maturities + 1))
    certain = replace(simulation.prepared, basis=basis)
    deterministic = float(
        best_estimate(Projector(certain, simulation.certainty_equivalent()).project().totals)[0]
    )
    gaps = [np.max(accounting_gap(each)) for each in paths.totals.values()]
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
        "book_equity": book.book_equity,
        "other_assets": book.other_assets,
        "other_liabilities": book.other_liabilities,
        "foreseeable_dividends": snapshot.settings.accounts.foreseeable_dividends,
        "accounting_error": float(np.max([*gaps, abs(totals["opening_assets"][0] - assets)]) / assets),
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
        driver = np.cumsum(by_year["deflated_bel_flows"][::-1])[::-1][1:]
    else:
        driver = by_year["deflated_reserves"][:-1]
    run_off = driver / snapshot.risk_free.basic.discount(np.arange(driver.size)) / (driver[0] or 1.0)

    expenses = given.unit_linked_expenses
    if expenses is None:
        expenses = book.expenses.unit_linked_pct / 100 * points.unit_linked_reserve.sum()
        expenses += book.expenses.per_policy * points.policies @ (1 - points.euro_part)
    on_death = points.euro_reserve + points.unit_linked_reserve
    debt = given.subordinated_debt
    return Undertaking(
        book_equity=book.book_equity,
        tax_rate=book.tax_rate,
        run_off=run_off,
        basic_curve=snapshot.risk_free.basic,
        earned_premiums=given.earned_premiums,
        previous_earned_premiums=given.previous_earned_premiums,
        unit_linked_expenses=float(expenses),
        capital_at_risk=float(np.maximum(on_death - paths.model_point_bel, 0).sum()),
        surplus_funds=given.surplus_funds_pct / 100 * sum(book.profit_sharing_reserve),
        foreseeable_dividends=snapshot.settings.accounts.foreseeable_dividends,
        subordinated_debt=(debt.tier1, debt.tier2, debt.tier3),
    )
