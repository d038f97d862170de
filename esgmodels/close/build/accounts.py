"""The book against its ledger. Book equity is a balancing item, so only the ledger can show a lost row."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from esgmodels.alm.assets.lines import INDEX_CLASSES
from esgmodels.alm.book import Book
from esgmodels.config.settings import Accounts, SolvencySettings
from esgmodels.errors import InputError
from esgmodels.notes import Note, assumption, warning

_USUAL_SCALING = 0.05
_ELIGIBLE_RESERVE_PCT = 70  # the French supervisor's flat figure of year-end 2019


def reconciled(book: Book, accounts: Accounts) -> tuple[Book, list[Note]]:
    """The book, scaled if the settings say so. It is refused if it is not the ledger's."""
    notes = []
    if accounts.scale_reserves:
        for name in ("euro_reserve", "unit_linked_reserve"):
            if (total := getattr(accounts, name)) is not None:
                book, note = _scaled(book, name, total)
                notes.append(note)
    if gaps := list(_gaps(book, accounts)):
        limit = f"accounts.tolerance_pct, {accounts.tolerance_pct:g}% of assets"
        raise InputError("\n".join([f"The files differ from the ledger by more than {limit}:", *gaps]))
    if accounts.equity is None:
        text = f"Book equity of {book.book_equity:,.0f} is a balancing item that nothing has checked."
        notes.append(warning("unreconciled", f"{text} Give accounts.equity."))
    return book, notes


def _scaled(book: Book, name: str, total: float) -> tuple[Book, Note]:
    """Annuities keep their own reserves."""
    reserves = getattr(book.model_points.savings, name)
    if total and not reserves.sum():
        raise InputError(f"accounts.{name} is {total:,.0f}, and the model points have none to scale.")
    factor = total / reserves.sum() if reserves.sum() else 1.0
    note = warning if abs(factor - 1) > _USUAL_SCALING else assumption
    text = f"Each model point's {name} is scaled by {factor:.6f}, from {reserves.sum():,.0f} to {total:,.0f}."
    scaled = getattr(book.model_points, name) * np.where(book.model_points.is_annuity, 1.0, factor)
    points = replace(book.model_points, **{name: scaled})
    return replace(book, model_points=points), note("reserves_scaled", text)


def _gaps(book: Book, accounts: Accounts) -> Iterator[str]:
    linked = book.model_points.unit_linked_reserve.sum()
    euro = book.model_points.savings.euro_reserve.sum()
    # A ledger may give its reserves with annuities, and its assets with unit-linked ones and receivables.
    beside = [0.0, linked, book.other_assets, linked + book.other_assets]
    controls = [
        (
            "euro_reserve",
            "the model points add up to",
            euro,
            [0.0, book.model_points.euro_reserve.sum() - euro],
        ),
        ("unit_linked_reserve", "the model points add up to", linked, [0.0]),
        ("book_assets", "the asset lines add up to", book.assets.book_value.sum(), beside),
        ("market_assets", "the asset lines add up to", book.assets.market_value.sum(), beside),
        ("equity", "book assets less reserves and payables leave", book.book_equity, [0.0]),
    ]
    for key, source, found, extras in controls:
        if (stated := getattr(accounts, key)) is not None:
            extra = extras[np.argmin(np.abs(found + np.array(extras) - stated))]
            gap = found + extra - stated
            if abs(gap) > max(accounts.tolerance_pct / 100 * book.market_value, 0.005):
                others = "annuities" if key == "euro_reserve" else "unit-linked assets or receivables"
                also = f", or {found + extra:,.0f} with {others}" if extra else ""
                sides = f"accounts.{key} is {stated:,.0f}, and {source} {found:,.0f}{also}"
                yield f"  {sides}: a gap of {gap:+,.0f}."


def doubtful_balances(book: Book, solvency: SolvencySettings) -> Iterator[Note]:
    held = book.assets.where(book.assets.is_in(*INDEX_CLASSES, "fund"))
    loss = max(held.book_value.sum() - held.market_value.sum(), 0.0)
    if book.liquidity_risk_reserve > loss + 1:
        yield warning(
            "reserve_above_loss",
            f"The liquidity-risk reserve (PRE) of {book.liquidity_risk_reserve:,.0f} is above the unrealised "
            f"loss on equity and property, {loss:,.0f}. The excess is released in the first year.",
        )
    debt = sum(amount for _, amount in solvency.subordinated_debt)
    parts = {"the capitalisation reserve": book.capitalisation_reserve, "subordinated debt": debt}
    if book.book_equity < 0:
        yield warning("negative_book_equity", f"Book equity is negative: {book.book_equity:,.0f}.")
    if any(parts.values()) and sum(parts.values()) > book.book_equity + 1:
        named = " and ".join(f"{name} of {amount:,.0f}" for name, amount in parts.items() if amount)
        yield warning(
            "above_book_equity",
            f"Book equity of {book.book_equity:,.0f} is less than {named}, which it includes.",
        )
    if solvency.surplus_funds_pct > _ELIGIBLE_RESERVE_PCT and any(book.profit_sharing_reserve):
        yield warning(
            "high_surplus_funds",
            f"Surplus funds are {solvency.surplus_funds_pct:g}% of the PPB, above the usual "
            f"{_ELIGIBLE_RESERVE_PCT}%. A larger share needs its own valuation.",
        )
    if solvency.earned_premiums and not solvency.previous_earned_premiums:
        yield warning(
            "no_previous_premiums",
            "solvency.previous_earned_premiums is 0, so all of this year's premiums count as growth, which "
            "doubles their charge for operational risk. Give last year's.",
        )
