"""On random books and under every shock, no money appears or disappears."""

from dataclasses import replace

import numpy as np
import pytest

from esgmodels.alm.assets.floors import new_floors, opening_floors
from esgmodels.alm.assets.funds import Exposures, Funds
from esgmodels.alm.assets.indexation import IndexationLag
from esgmodels.alm.assets.ladders import Basis, Floors
from esgmodels.alm.assumptions import Behaviour, Expenses, Management
from esgmodels.alm.book import Stress
from esgmodels.alm.liabilities.decrements import Lapses
from esgmodels.alm.opening import PreparedBook
from esgmodels.alm.projection import Projector, accounting_gap, best_estimate
from esgmodels.calibration.parameters import ModelSettings
from esgmodels.credit.cir import CirCredit
from esgmodels.equity.black_scholes import BlackScholes
from esgmodels.generator.generator import Generator
from esgmodels.inflation.jarrow_yildirim import JarrowYildirim
from esgmodels.market.curve import Curve
from esgmodels.rates.hull_white import HullWhite
from esgmodels.scenarios.sampling import Sampling
from esgmodels.scenarios.statistics import mean_of_paths
from esgmodels.solvency.market_shocks import market_shocks, rate_shocks
from esgmodels.solvency.rules import load_rules
from esgmodels.solvency.shocks import Shock, life_shocks
from tests.books import NO_LEGAL_MINIMUM, assets, book, line, points
from tests.standalone import draw

GENERATOR = Generator(
    HullWhite(0.03, 0.012),
    JarrowYildirim(0.1, 0.01, 0.03, 0.5),
    (BlackScholes((0.3,)), BlackScholes((0.15,), "property")),
)
WITH_SPREADS = replace(GENERATOR, credit=CirCredit.calibrate(ModelSettings(), np.ones(8)).model)
BREAKEVEN = Curve.flat(0.005)
CLASSES = [
    "government_bond",
    "corporate_bond",
    "indexed_bond",
    "equity_type1",
    "equity_type2",
    "property",
    "cash",
]
KINDS = [
    "ordinary",
    "empty PPB",
    "no bonds",
    "no euro fund",
    "one model point",
    "past the table",
    "negative equity",
]


def with_every_term(company, rng):
    """Each term and rule is drawn apart, so that any may meet any other."""
    savers = company.model_points
    n = len(savers)

    def some(low, high, default=0.0):
        return np.where(rng.random(n) < rng.choice([0, 0.6, 1]), rng.uniform(low, high, n), default)

    def maybe(value):
        return value * (rng.random() < 0.6)

    def rule():
        weights = dict(
            zip(("ten_year_pct", "one_year_pct", "last_credited_pct"), rng.uniform(5, 50, 3), strict=True)
        )
        limits = {"spread_pct": -0.3, "floor_pct": 0.5, "largest_change_pct": 0.7}
        return {key: value for key, value in (weights | limits).items() if rng.random() < 0.6}

    contracts = replace(
        savers,
        product=rng.choice(["a", "b", "c"], n),
        guarantee_years=some(0, 12, np.inf),
        later_guaranteed_rate=some(0, 0.01),
        gross_guarantee=rng.random(n) < 0.5,
        last_credited_rate=some(0, 0.04),
        term_years=some(0.1, 30, np.inf),
        exit_charge=some(0, 0.05),
        commission=some(0, 0.005),
        mortality_share=some(0.5, 2, 1.0),
        premium=some(0, 100 / n),
        premium_years=some(0, 20, np.inf),
        premium_euro=some(0, 1, 1.0),
        premium_loading=some(0, 0.04),
        unit_linked_equity=some(0, 0.7, np.nan),
        unit_linked_property=some(0, 0.3, np.nan),
    )
    if rng.random() < 0.6:
        ages = rng.uniform(60, 119, 3)
        contracts = contracts.joined(
            points(is_annuity=True, age=ages, euro_reserve=20, guaranteed_rate=0.015)
        )
    management = company.management.model_dump() | {
        "target_rate": rule(),
        "leavers_share_pct": maybe(80),
        "expiring_reserve": rng.choice(["on_top", "replaces"]),
        "realise_gains_pct": maybe(40),
        "impairment": rng.random() < 0.6,
        "social_levy_pct": maybe(17.2),
    }
    costs = {
        "fixed": maybe(1),
        "benefit_pct": maybe(1),
        "investment_pct": maybe(0.1),
        "index_rates": rng.random() < 0.5,
    }
    (band,) = company.lapses.bands[""]
    return replace(
        company,
        model_points=contracts,
        lapses=Lapses({"": [band._replace(withdrawal=np.array([maybe(0.05)]))]}),
        management=Management(**management),
        behaviour=Behaviour(expected_rate=rule()),
        expenses=Expenses(**company.expenses.model_dump() | costs),
        mid_year=rng.random() < 0.6,
    )


def random_book(rng, kind):
    n = 1 if kind == "one model point" else rng.integers(2, 40)
    contracts = points(
        policies=rng.uniform(0, 30, n),
        age=rng.uniform(110, 130, n) if kind == "past the table" else rng.uniform(20, 100, n),
        euro_reserve=rng.uniform(0, 2000 / n, n) * (kind != "no euro fund"),
        unit_linked_reserve=rng.uniform(0, 500 / n, n),
        guaranteed_rate=rng.choice([0, 0.01, 0.045], n),
        profit_share=rng.uniform(0, 1, n),
        euro_loading=rng.uniform(0, 0.02, n),
        unit_linked_loading=rng.uniform(0, 0.02, n),
    )
    classes = rng.choice(CLASSES[3 if kind == "no bonds" else 0 :], rng.integers(1, 15))
    total = (0.8 if kind == "negative equity" else 1.2) * max(contracts.euro_reserve.sum(), 100)
    lines = []
    for name, value in zip(classes, rng.dirichlet(np.ones(classes.size)) * total, strict=True):
        terms = {
            "maturity": rng.choice([rng.uniform(0.01, 30), rng.integers(1, 30)]),
            "coupon": rng.uniform(0, 0.06),
            "nominal": value,
        }
        terms = (
            terms | {"index_ratio": rng.uniform(0.9, 1.3)}
            if name == "indexed_bond"
            else terms
            if "bond" in name
            else {}
        )
        other = {"credit_quality_step": rng.integers(7), "currency": rng.choice(["", "", "USD"])}
        lines.append(line(name, value * rng.uniform(0.7, 1.3), value, **terms, **other))
    management = {
        "crediting": rng.choice(["contractual", "reserve", "reserve_and_margin"]),
        "reinvestment_maturity_years": int(rng.integers(1, 25)),
    }
    if kind != "no bonds" and rng.random() < 0.3:
        management["target_weights_pct"] = {
            "indexed_bond": [0, 60, 20],
            "property": [70, 0, 30],
            "cash": [30, 40, 50],
        }
    return book(
        *lines,
        model_points=contracts,
        q=rng.uniform(0, 0.05),
        w=rng.uniform(0, 0.3),
        management=management,
        profit_sharing_reserve=() if kind == "empty PPB" else tuple(rng.uniform(0, 10, rng.integers(1, 9))),
        capitalisation_reserve=rng.uniform(0, 20),
        liquidity_risk_reserve=rng.choice([0, 15]),
        behaviour=Behaviour(inflation_lapse_pct=[(0, 0), (10, 2)]),
        expenses=Expenses(euro_pct=0.3, unit_linked_pct=0.2, per_policy=rng.choice([0, 0.02])),
        tax_rate=0.25,
    )


def projector(company, curve, years, count, central=None):
    scenarios = draw(GENERATOR, curve, BREAKEVEN, Sampling(), range(count), years, 30)
    return Projector(
        PreparedBook(company, Basis(central or curve, BREAKEVEN, scenarios.index_variance[0]), years),
        scenarios,
    )


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize("kind", KINDS)
def test_the_books_balance_on_every_path_under_every_shock(kind, seed):
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    company, curve, years = (
        random_book(rng, kind),
        Curve.flat(rng.uniform(-0.01, 0.05)),
        int(rng.choice([1, 7, 40])),
    )
    company = with_every_term(company, rng) if seed >= 5 else company
    rules, central = load_rules("2016"), projector(company, curve, years, 16)
    runs = [
        (central, shock)
        for shock in [
            Shock("central"),
            *market_shocks(Exposures(company.assets), rules, 0.05, True),
            *life_shocks(rules),
        ]
    ]
    runs += [
        (projector(company, curve.shifted(move), years, 16, curve), Shock("rates")) for move in (-0.01, 0.02)
    ]
    for on, shock in runs:
        some = rng.random(len(company.model_points)) < 0.7
        result = on.project(
            replace(shock.stress, model_points=some, paid_up=rng.permutation(some)), ledger=True
        )
        assert accounting_gap(result.totals).max() < 1e-10 * company.market_value, shock.name
        assert np.abs(result.ledger["balance_gap"]).max() < 1e-10 * company.market_value, shock.name
        assert np.abs(result.ledger["market_assets"][:, -1]).max() < 1e-10 * company.market_value
        for stock in (
            "euro_reserve",
            "profit_sharing_reserve",
            "capitalisation_reserve",
            "liquidity_risk_reserve",
        ):
            assert result.ledger[stock].min() >= 0
    assert central.project().totals["opening_assets"] == pytest.approx(company.market_value, rel=1e-12)


def with_every_class(company, rng):
    """Returns the book, and what it is exposed to."""

    def bond(kind, value, **more):
        terms = {
            "maturity": rng.uniform(0.01, 20),
            "coupon": rng.uniform(0, 0.03),
            "credit_quality_step": rng.integers(7),
        }
        return line(kind, value * rng.uniform(0.8, 1.1), value, nominal=value, **terms, **more)

    lines = company.assets.joined(
        *(bond("floating_bond", 60, spread_exempt=exempt) for exempt in (True, False, False)),
        bond("securitisation", 30, category="sts"),
        line("fund", 150, 120, fund=0),
        line("derivative", -8, 1, currency="USD", changes=rng.normal(0, 5, 4)),
        line("receivable", 10),
        line("cash", -20),
    )
    holdings = assets(
        bond("corporate_bond", 0.6, currency="USD"), line("equity_type1", 0.5), line("cash", -0.1)
    )
    held = Exposures(lines, Funds(holdings, np.zeros(3, int), ("fund",), ("file",)))
    return company.with_assets(held, Curve.flat(0.02)), held


@pytest.mark.parametrize("seed", range(20))
def test_the_books_balance_with_every_class_and_spreads_that_move(seed):
    rng = np.random.default_rng(seed)
    company, held = with_every_class(with_every_term(random_book(rng, "ordinary"), rng), rng)
    curves = {"central": Curve.flat(0.02), "interest_up": Curve.flat(0.04)}
    generator = WITH_SPREADS
    scenarios = {
        name: draw(generator, c, BREAKEVEN, Sampling(), range(16), 25, 30) for name, c in curves.items()
    }
    lag = IndexationLag(0.25, generator.index_convexity(curves["central"], 25, 30)) if seed % 2 else None
    prepared = PreparedBook(
        company, Basis(curves["central"], BREAKEVEN, scenarios["central"].index_variance[0], lag), 25
    )

    shocks = [Shock("central"), Shock("lapse", Stress(mass_lapse=0.4)), *rate_shocks(held, curves, BREAKEVEN)]
    for shock in shocks + market_shocks(held, load_rules("2016"), 0.0):
        result = Projector(prepared, scenarios[shock.curve]).project(shock.stress, ledger=True)
        assert accounting_gap(result.totals).max() < 1e-10 * company.market_value, shock.name
        assert np.abs(result.ledger["market_assets"][:, -1]).max() < 1e-10 * company.market_value
        if shock.name == "central":
            assert result.totals["opening_assets"] == pytest.approx(company.market_value, rel=1e-12)
            assert np.abs(result.ledger["credit_result"]).max() > 0.01


def test_model_points_add_up_to_the_bel_and_splitting_them_changes_nothing():
    company = random_book(np.random.default_rng(7), "ordinary")
    whole = projector(company, Curve.flat(0.02), 20, 16).project(by_model_point=True)
    assert whole.model_point_values.sum() == pytest.approx(best_estimate(whole.totals).sum(), rel=1e-12)
    amounts = ("policies", "euro_reserve", "unit_linked_reserve")
    halves = {
        name: np.tile(values / 2 if name in amounts else values, 2)
        for name, values in vars(company.model_points).items()
    }
    split = projector(
        replace(company, model_points=type(company.model_points)(**halves)), Curve.flat(0.02), 20, 16
    )
    assert best_estimate(split.project().totals) == pytest.approx(best_estimate(whole.totals), rel=1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_with_every_term_model_points_and_products_add_up(seed):
    rng = np.random.default_rng(seed)
    company = with_every_term(random_book(rng, "ordinary"), rng)
    lasting = replace(company.model_points, term_years=np.r_[np.inf, company.model_points.term_years[1:]])
    own = company.expenses.model_copy(update={"fixed": 0, "investment_pct": 0})  # the others belong to nobody
    run = projector(replace(company, model_points=lasting, expenses=own), Curve.flat(0.02), 12, 16)
    whole = run.project(
        Stress(mass_lapse=0.2, extra_expense_inflation=0.01), by_model_point=True, ledger=True
    )
    assert whole.model_point_values.sum() == pytest.approx(best_estimate(whole.totals).sum(), rel=1e-10)
    by_product = np.bincount(run.prepared.products[1], whole.model_point_values)
    assert whole.products["deflated_bel_flows"].sum(axis=0) == pytest.approx(by_product, rel=1e-10)
    for kind in ("benefits", "expenses", "premiums"):
        total = (whole.ledger[f"euro_{kind}"] + whole.ledger[f"unit_linked_{kind}"]).sum(axis=0)
        assert whole.products[kind].sum(axis=1) == pytest.approx(total, rel=1e-10, abs=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_without_any_bonus_all_is_guaranteed(seed):
    rng = np.random.default_rng(seed)
    company = with_every_term(random_book(rng, "empty PPB"), rng)
    contracts = company.model_points
    contracts = replace(contracts, profit_share=0 * contracts.profit_share)
    none = Management(
        crediting="contractual", terminal_gain_share_pct=0, social_levy_pct=17, **NO_LEGAL_MINIMUM
    )
    years = (
        projector(replace(company, model_points=contracts, management=none), Curve.flat(0.02), 12, 4)
        .project(ledger=True)
        .ledger
    )
    assert years["guaranteed_flows"] == pytest.approx(
        years["euro_benefits"] + years["euro_expenses"] - years["euro_premiums"], abs=1e-9
    )


def test_floors_are_martingales_and_indexed_bonds_do_not_leak():
    count, units = 8192, np.arange(8192) % 8
    bond = line("indexed_bond", 1200, maturity=12.5, coupon=0.01, nominal=1200, index_ratio=0.98)
    run = projector(book(bond, w=0.05), Curve.flat(0.02), 15, count)
    deflator = run.scenarios.deflator

    held = opening_floors(Floors(np.array([12]), np.array([1.05]), np.ones(1)), run.scenarios)
    bought = new_floors(run.scenarios, 10)
    assert held[0, 0, 0] > 0.02  # far from negligible here
    for gain in (
        deflator[:, 6] * held[:, 6, 0] - held[0, 0, 0],
        deflator[:, 12] * held[:, 12, 1] - held[0, 0, 0],
        deflator[:, 13] * bought[:, 13, 10] - deflator[:, 3] * bought[:, 3, 0],
        run.project().totals["investment_gain"],
    ):
        mean = mean_of_paths(gain, units)
        assert abs(mean.value) < 4 * mean.std_error
