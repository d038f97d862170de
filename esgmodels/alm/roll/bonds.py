"""The bond lines a year on: those that are kept, with their issuers, and those that were bought."""

from dataclasses import replace

import numpy as np

from esgmodels.alm.assets.ladders import Basis, Schedules
from esgmodels.alm.assets.lines import Assets
from esgmodels.alm.opening import PreparedBook
from esgmodels.alm.state import FIRST_HOLDING, FLOATING, INDEXED, Portfolio
from esgmodels.arrays import Floats
from esgmodels.scenarios.scenario_set import ScenarioSet

_ROUNDING = 1e-12  # of all bonds


def bonds_a_year_on(
    prepared: PreparedBook, path: ScenarioSet, portfolio: Portfolio, basis: Basis
) -> tuple[Assets, Schedules]:
    """`path` has the price index that bonds follow, and `basis` is the market at its end."""
    assets = prepared.book.assets
    prices = float(path.price_index[0, 1])
    price_levels = np.where(np.arange(FIRST_HOLDING) == INDEXED, prices, 1.0)
    opening = prepared.schedules
    kept = portfolio.opening_held[opening.ladder]
    aged = _aged(opening, path, kept, price_levels[opening.ladder])
    old = assets.where(assets.is_bond)
    old = replace(
        old,
        maturity=old.maturity - 1,
        nominal=old.nominal * kept,
        index_ratio=old.index_ratio * price_levels[old.ladder],
    )

    # What the old lines do not account for was bought at par.
    spent = portfolio.book_value[:FIRST_HOLDING] * price_levels - np.bincount(
        aged.ladder, aged.carried, FIRST_HOLDING
    )
    was_bought = spent > _ROUNDING * np.abs(portfolio.book_value).sum()
    old_income = np.bincount(aged.ladder, aged.income[:, 1], FIRST_HOLDING)
    coupons = (portfolio.income[:, 2] * price_levels - old_income) / np.where(was_bought, spent, 1.0)
    mix = prepared.book.purchases
    mix = mix.where(was_bought[mix.ladder])
    new, bought = _at_par(
        mix, spent[mix.ladder], coupons[mix.ladder], prepared.book.management.reinvestment_maturity_years
    )

    is_left = np.count_nonzero(aged.flows, axis=1) > 0
    schedules = aged.where(is_left).joined(bought)
    lines = old.where(is_left).joined(new)
    reference_rate = (lines.ladder == FLOATING) * basis.curve.spot(np.maximum(lines.maturity, 1e-4))
    lines = replace(
        lines,
        book_value=schedules.carried,
        market_value=schedules.values(basis),
        reference_rate=reference_rate,
    )
    return lines, schedules


def _aged(opening: Schedules, path: ScenarioSet, kept: Floats, price_level: Floats) -> Schedules:
    width = opening.flows.shape[1]
    revision = np.ones(opening.flows.shape)
    if spreads := path.spreads:
        for due in range(1, min(width, path.maturities + 1)):
            revision[:, due] = spreads.revision(due)[0, opening.group, 0]

    def from_next_year(amounts: Floats) -> Floats:
        return np.pad(amounts[:, 2:], ((0, 0), (1, 1))) * (kept * price_level)[:, None]

    book_value = (opening.carried + opening.income[:, 1] - opening.flows[:, 1]) * kept * price_level
    return replace(
        opening,
        flows=from_next_year(opening.flows),
        repaid=from_next_year(opening.repaid),
        unbooked=from_next_year((opening.flows + opening.unbooked) * revision - opening.flows),
        outstanding=from_next_year(opening.outstanding * revision),
        book_value=book_value,
        carried=book_value,
        strike=opening.strike / price_level,
    )


def _at_par(mix: Assets, spent: Floats, coupon: Floats, term: int) -> tuple[Assets, Schedules]:
    nominal = mix.market_value * spent
    years = np.arange(term + 1)
    outstanding = np.outer(nominal, years > 0)
    repaid = np.outer(nominal, years == term)
    schedules = Schedules(
        ladder=mix.ladder,
        group=mix.credit_group,
        flows=coupon[:, None] * outstanding + repaid,
        repaid=repaid,
        unbooked=np.zeros(repaid.shape),
        outstanding=outstanding * (mix.ladder == FLOATING)[:, None],
        book_value=nominal,
        carried=nominal,
        strike=np.ones(len(mix)),
    )
    return replace(mix, maturity=np.full(len(mix), float(term)), coupon=coupon, nominal=nominal), schedules
