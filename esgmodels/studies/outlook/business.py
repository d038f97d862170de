"""What the insurer and its policyholders do in a year of a plan, beyond the projection's own rules."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from esgmodels.alm.book import Book
from esgmodels.alm.liabilities.decrements import Lapses
from esgmodels.alm.liabilities.model_points import ModelPoints
from esgmodels.config.outlook import NewBusiness
from esgmodels.errors import InputError, suggest


@dataclass(frozen=True, eq=False)
class Business:
    sold: Mapping[str, ModelPoints] = field(default_factory=dict)  # by product
    acquisition_costs: float = 0.0
    lapse_factor: float = 1.0  # from this year on
    extra_lapses: float = 0.0  # in this year alone
    expense_factor: float = 1.0
    payout: float = 0.0
    dividends: float = 0.0
    capital_raised: float = 0.0

    def during(self, book: Book) -> Book:
        """New contracts join it empty, and pay their premium as any other does."""
        points = book.model_points.savings
        for new in self.sold.values():
            points = points.joined(new)
        points = points.joined(book.model_points.where(book.model_points.is_annuity))
        amounts = book.expenses.model_dump(exclude={"index_rates"})
        expenses = book.expenses.model_copy(
            update={name: v * self.expense_factor for name, v in amounts.items()}
        )
        lapses = _moved(book.lapses, self.lapse_factor, self.extra_lapses)
        # Acquisition costs are deducted for tax, as a loss brought forward is.
        carried = replace(book.carried, tax_losses=book.carried.tax_losses + self.acquisition_costs)
        return replace(book, model_points=points, expenses=expenses, lapses=lapses, carried=carried)

    def after(self, rolled: Book, before: Book) -> Book:
        """An insurer that sells is a going concern, whose fixed costs do not run off."""
        expenses = rolled.expenses
        if self.sold:
            fixed = before.expenses.fixed * self.expense_factor * (1 + rolled.carried.inflation[-1])
            expenses = expenses.model_copy(update={"fixed": fixed})
        return replace(rolled, lapses=_moved(before.lapses, self.lapse_factor, 0.0), expenses=expenses)

    def dividends_of(self, profit: float, foreseen: float) -> float:
        """Those that the last close took off own funds are paid too."""
        return foreseen + self.dividends + self.payout * max(profit, 0.0)


def new_contracts(points: ModelPoints, product: str, terms: NewBusiness, premium: float) -> ModelPoints:
    """Single premiums, for each sex of the product in today's proportions."""
    savings = points.savings
    own = (
        savings.where(np.strings.lower(savings.product) == product.lower())
        if savings.product.any()
        else savings
    )
    if not len(own):
        raise InputError(
            f"plan.new_business.{product}: the book has no such product. "
            f"{suggest(product, set(savings.product))}"
        )
    reserves = own.euro_reserve + own.unit_linked_reserve
    by_sex = [own.female == female for female in np.unique(own.female)]
    newest = np.lexsort((-reserves, own.seniority))[0]
    model = own.where(np.full(len(by_sex), newest))
    weights = reserves if reserves.any() else np.ones(len(own))
    premiums = premium * np.array([weights[rows].sum() for rows in by_sex]) / weights.sum()
    size = terms.premium_per_policy or reserves.sum() / (own.policies.sum() or 1.0) or premium

    def given(value: float | None, default: np.ndarray | float, per: float = 1.0) -> np.ndarray:
        return np.full(len(model), default if value is None else value / per, dtype=float)

    age = given(terms.age, np.average(own.age - own.seniority, weights=weights).round())
    nothing = np.zeros(len(model))
    return replace(
        model,
        id=np.array([f"new {product} {'F' if female else 'M'}" for female in np.unique(own.female)]),
        female=np.unique(own.female),
        policies=premiums / size,
        age=age,
        birth_year=(model.birth_year + model.age.round() - age.round()).astype(np.int64),
        seniority=nothing,
        euro_reserve=nothing,
        unit_linked_reserve=nothing,
        guaranteed_rate=given(terms.guaranteed_rate_pct, model.guaranteed_rate, 100),
        guarantee_years=model.guarantee_years + model.seniority,
        term_years=given(terms.term_years, model.term_years + model.seniority),
        premium=premiums,
        premium_years=nothing + 1,
        premium_euro=given(terms.euro_pct, np.average(own.euro_part, weights=weights), 100),
        premium_loading=given(terms.premium_loading_pct, model.premium_loading, 100),
    ).where(premiums > 0)


def _moved(lapses: Lapses, factor: float, extra: float) -> Lapses:
    return lapses.changed(
        lambda rate: 1 - (1 - np.minimum(rate * factor, 1)) * (1 - extra),
        lambda withdrawal: np.minimum(withdrawal * factor, 1),
    )
