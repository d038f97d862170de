"""`[what_if]`: changes to the market and the assets, made after the inputs are checked."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from esgmodels.alm.assets.funds import Exposures
from esgmodels.alm.assets.lines import ALLOCATED_CLASSES, Assets
from esgmodels.alm.book import Book
from esgmodels.arrays import Floats, Mask
from esgmodels.config.settings import WhatIf
from esgmodels.errors import InputError, require_known
from esgmodels.market.curve import Curve
from esgmodels.market.quotes import Market


def with_changed_values(held: Exposures, change: WhatIf, market: Market) -> Exposures:
    """The changes to market values and to the allocation."""

    def factors(lines: Assets) -> Floats:
        equity = change.equity_values_pct * lines.is_in("equity_type1", "equity_type2")
        return 1 + (equity + change.property_values_pct * lines.is_in("property")) / 100

    held = _revalued(held, factors) if change.equity_values_pct or change.property_values_pct else held
    if not change.allocation_pct:
        return held
    assets = _reallocated(held.assets, change.allocation_pct, market, change.indexed_bond_maturity_years)
    return Exposures(assets, held.funds)


def with_moved_units(book: Book, change: WhatIf) -> Book:
    units = book.units_after(1 + change.equity_values_pct / 100, 1 + change.property_values_pct / 100)
    return replace(book, model_points=replace(book.model_points, unit_linked_reserve=units))


def scaled_volatilities(market: Market, factor: float) -> Market:
    swaptions, caps = market.swaptions, market.caps
    return replace(
        market,
        swaptions=None if swaptions is None else replace(swaptions, market_vol=factor * swaptions.market_vol),
        caps=None if caps is None else replace(caps, market_vol=factor * caps.market_vol),
    )


def repriced(held: Exposures, before: tuple[Curve, Curve], after: tuple[Curve, Curve]) -> Exposures:
    """Bonds follow a move of the (nominal, breakeven) curves. Book values stay."""
    return _revalued(held, lambda lines: lines.risk_free_prices(*after) / lines.risk_free_prices(*before))


def _revalued(held: Exposures, factors: Callable[[Assets], Floats]) -> Exposures:
    """A fund follows what it holds."""
    assets = held.assets
    funds, of_funds = held.funds.revalued(factors(held.funds.holdings))
    of_lines = factors(assets)
    of_lines[assets.fund >= 0] = of_funds[assets.fund[assets.fund >= 0]]
    return Exposures(replace(assets, market_value=assets.market_value * of_lines), funds)


def weights(assets: Assets) -> dict[str, float]:
    """Each class's share of market value. Derivatives, receivables and overdrafts are not allocated."""
    lines = assets.where(_allocated(assets))
    total = lines.market_value.sum()
    return {name: float(lines.market_value[lines.is_in(name)].sum() / total) for name in ALLOCATED_CLASSES}


def _allocated(assets: Assets) -> Mask:
    return assets.is_in(*ALLOCATED_CLASSES) & (assets.market_value >= 0)


def _reallocated(
    assets: Assets, wanted_pct: Mapping[str, float], market: Market, indexed_maturity: int
) -> Assets:
    """The same total market and book value in other proportions. Classes not named share the rest pro rata.

    What is bought takes over the book value of what is sold, so book equity and unrealised gains do not move.
    """
    require_known(wanted_pct, ALLOCATED_CLASSES, "what_if.allocation_pct.{}", "class")
    held = weights(assets)
    total = assets.market_value[_allocated(assets)].sum()
    rest = 1 - sum(wanted_pct.values()) / 100
    others = sum(w for name, w in held.items() if name not in wanted_pct)
    if rest < -1e-8 or (rest > 1e-8 and others == 0):
        raise InputError(
            f"what_if.allocation_pct adds up to {100 * (1 - rest):g}, "
            "and the other classes cannot make it 100."
        )
    target = {
        n: wanted_pct[n] / 100 if n in wanted_pct else w * max(rest, 0) / (others or 1)
        for n, w in held.items()
    }

    scale = np.array([target[name] / held[name] if held.get(name) else 1.0 for name in assets.asset_class])
    scale[~_allocated(assets)] = 1.0
    bought = np.maximum(scale - 1, 0) * assets.market_value
    kept_book = assets.book_value * np.minimum(scale, 1)
    freed_book = assets.book_value @ np.maximum(1 - scale, 0)
    book_ratio = freed_book / (assets.market_value @ np.maximum(1 - scale, 0) or 1.0)
    changed = replace(
        assets,
        nominal=assets.nominal * scale,
        market_value=assets.market_value * scale,
        book_value=kept_book + book_ratio * bought,
    ).where(scale > 0)
    for name in (name for name in ALLOCATED_CLASSES if target[name] and not held[name]):
        if name != "indexed_bond":
            raise InputError(f"what_if.allocation_pct.{name}: the portfolio has no such line to scale up.")
        changed = changed.joined(
            _new_indexed_bond(target[name] * total, book_ratio, market, indexed_maturity)
        )
    return changed


def _new_indexed_bond(value: float, book_ratio: float, market: Market, maturity: int) -> Assets:
    """A government's, issued at par on the real curve."""
    assert market.breakeven is not None
    years = np.arange(1, maturity + 1)
    real = market.curve.discount(years) * market.breakeven.growth(years)
    return Assets.of(
        np.array(["indexed_bond"]),
        np.array([value]),
        id="new indexed bond",
        credit_quality_step=0.0,
        maturity=float(maturity),
        coupon=max((1 - real[-1]) / real.sum(), 0.0),
        nominal=value,
        book_value=book_ratio * value,
        spread_exempt=True,
    )
