"""`[what_if]`: changes to the market and the assets, made after the inputs are checked."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from esgmodels.alm.assets.lines import ASSET_CLASSES, Assets
from esgmodels.alm.book import Book
from esgmodels.arrays import Floats
from esgmodels.config.settings import WhatIf
from esgmodels.errors import InputError, require_known
from esgmodels.market.curve import Curve
from esgmodels.market.quotes import Market


def with_changed_values(book: Book, change: WhatIf, market: Market) -> Book:
    """The changes to market values and to the allocation."""
    assets = _moved(book.assets, change.equity_values_pct / 100, change.property_values_pct / 100)
    if change.allocation_pct:
        assets = _reallocated(assets, change.allocation_pct, market, change.indexed_bond_maturity_years)
    units = book.units_after(1 + change.equity_values_pct / 100, 1 + change.property_values_pct / 100)
    points = replace(book.model_points, unit_linked_reserve=units)
    return replace(book, assets=assets, model_points=points)


def scaled_volatilities(market: Market, factor: float) -> Market:
    swaptions, caps = market.swaptions, market.caps
    return replace(
        market,
        swaptions=None if swaptions is None else replace(swaptions, market_vol=factor * swaptions.market_vol),
        caps=None if caps is None else replace(caps, market_vol=factor * caps.market_vol),
    )


def repriced(assets: Assets, before: tuple[Curve, Curve], after: tuple[Curve, Curve]) -> Assets:
    """Bonds follow a move of the (nominal, breakeven) curves. Book values stay."""
    times, amounts = assets.bond_flows()
    indexed = (assets.asset_class == "indexed_bond")[assets.is_bond, None]

    def value(curve: Curve, breakeven: Curve) -> Floats:
        return np.sum(
            amounts * curve.discount(times) * np.where(indexed, breakeven.growth(times), 1.0), axis=1
        )

    factor = np.ones(len(assets))
    factor[assets.is_bond] = value(*after) / value(*before)
    return replace(assets, market_value=assets.market_value * factor)


def _moved(assets: Assets, equity: float, property: float) -> Assets:
    is_equity = np.strings.startswith(assets.asset_class, "equity")
    change = equity * is_equity + property * (assets.asset_class == "property")
    return replace(assets, market_value=assets.market_value * (1 + change))


def weights(assets: Assets) -> dict[str, float]:
    """Each class's share of market value."""
    total = assets.market_value.sum()
    return {
        name: float(assets.market_value[assets.asset_class == name].sum() / total) for name in ASSET_CLASSES
    }


def _reallocated(
    assets: Assets, wanted_pct: Mapping[str, float], market: Market, indexed_maturity: int
) -> Assets:
    """The same total market and book value in other proportions. Classes not named share the rest pro rata.

    What is bought takes over the book value of what is sold, so book equity and unrealised gains do not move.
    """
    require_known(wanted_pct, ASSET_CLASSES, "what_if.allocation_pct.{}", "class")
    held = weights(assets)
    total = assets.market_value.sum()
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

    scale = np.array([target[name] / held[name] if held[name] else 1.0 for name in assets.asset_class])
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
    for name in (name for name in ASSET_CLASSES if target[name] and not held[name]):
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
    line = {
        "id": "new indexed bond",
        "asset_class": "indexed_bond",
        "credit_quality_step": 0.0,
        "maturity": float(maturity),
        "coupon": max((1 - real[-1]) / real.sum(), 0.0),
        "nominal": value,
        "book_value": book_ratio * value,
        "market_value": value,
        "index_ratio": 1.0,
        "spread_exempt": True,
        **dict.fromkeys(("issuer", "index", "currency", "state"), ""),
        **dict.fromkeys(("strategic", "covered"), False),
    }
    return Assets(**{name: np.array([entry]) for name, entry in line.items()})
