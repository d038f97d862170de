"""From projected paths to the balance sheet, the SCR and their sampling errors."""

from collections.abc import Mapping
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


def assess_paths(snapshot: Snapshot, simulation: Simulation, paths: PathResults) -> Assessment:
    book = snapshot.book
    rules = snapshot.rules
    numbers = np.arange(simulation.count)
    undertaking = _undertaking(snapshot, paths)
    default = snapshot.default_charge
    values = {name: path_values(totals, book.book_equity) for name, totals in paths.totals.items()}

    def solve(means: Mapping[str, Floats]) -> tuple[dict[str, Revaluation], Modules, Solvency]:
        revaluations = {
            name: Revaluation(*map(float, mean[: len(Revaluation._fields)])) for name, mean in means.items()
        }
        modules = aggregate(revaluations, default, rules, snapshot.phased_in)
        return revaluations, modules, assess(revaluations[CENTRAL], modules, undertaking, rules)

    batches = simulation.sampling.batches(numbers)
    count = simulation.sampling.batch_count
    sums = {name: group_sums(np.column_stack(list(v.values())), batches, count) for name, v in values.items()}
    sizes = np.bincount(batches, minlength=count)
    revaluations, modules, solvency = solve(
        {name: s.sum(axis=0) / simulation.count for name, s in sums.items()}
    )

    left_out = []
    for batch in np.flatnonzero(sizes) if np.count_nonzero(sizes) > 1 else ():
        means = {
            name: (s.sum(axis=0) - s[batch]) / (simulation.count - sizes[batch]) for name, s in sums.items()
        }
        central = dict(zip(values[CENTRAL], means[CENTRAL], strict=True))
        without = solve(means)[2]
        left_out.append((central["bel"], central["pvfp"], without.own_funds, without.scr, without.ratio))
    replicates = dict(zip(COMPARED, np.array(left_out).reshape(-1, len(COMPARED)).T, strict=True))

    figures = _valuation_figures(snapshot, simulation, paths, values[CENTRAL]) | _solvency_figures(solvency)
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


def _valuation_figures(
    snapshot: Snapshot, simulation: Simulation, paths: PathResults, central: Mapping[str, Floats]
) -> dict[str, float]:
    book = snapshot.book
    totals = paths.totals[CENTRAL]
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
        "accounting_error": float(np.max([*gaps, abs(totals["opening_assets"][0] - assets)]) / assets),
    }


def _solvency_figures(solvency: Solvency) -> dict[str, float]:
    names = ["risk_margin", "deferred_tax", "surplus_funds", "own_funds", "bscr", "scr_operational"]
    names += ["adjustment_provisions", "adjustment_tax", "scr", "mcr"]
    return {name: getattr(solvency, name) for name in names} | {
        "eligible_own_funds": sum(solvency.eligible),
        "solvency_ratio": solvency.ratio,
        "mcr_ratio": sum(solvency.eligible_for_mcr) / solvency.mcr if solvency.mcr else np.nan,
    }


def _undertaking(snapshot: Snapshot, paths: PathResults) -> Undertaking:
    book = snapshot.book
    given = snapshot.settings.solvency
    points = snapshot.book.model_points
    if given.risk_margin_driver == "bel":
        driver = np.cumsum(paths.by_year["deflated_bel_flows"][::-1])[::-1][1:]
    else:
        driver = paths.by_year["deflated_reserves"][:-1]
    run_off = driver / snapshot.market.curve.discount(np.arange(driver.size)) / (driver[0] or 1.0)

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
        subordinated_debt=(debt.tier1, debt.tier2, debt.tier3),
    )
