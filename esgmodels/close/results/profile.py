"""The opening book, described: its reserves and its assets in a few bands each."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from esgmodels.alm.assets.funds import Exposures
from esgmodels.alm.book import Book
from esgmodels.arrays import Floats

_STEPS = ["AAA (step 0)", "AA (1)", "A (2)", "BBB (3)", "BB (4)", "B (5)", "CCC (6)", "unrated"]


def of_book(book: Book, exposures: Exposures) -> pd.DataFrame:
    points, assets = book.model_points, book.assets
    bonds = assets.where(assets.is_bond)
    reserves = points.euro_reserve + points.unit_linked_reserve
    guarantee = 100 * points.least_credited(1).round(8)
    steps = pd.Categorical.from_codes(
        np.nan_to_num(bonds.credit_quality_step, nan=7).clip(0, 7).astype(int), _STEPS
    )
    rates = pd.cut(
        guarantee,
        [-np.inf, -1e-9, 0, 1, 2, 3, np.inf],
        labels=["below 0%", "0%", "up to 1%", "up to 2%", "up to 3%", "over 3%"],
    )
    dimensions = {
        "reserves by age": (_bands(points.age, [40, 50, 60, 70, 80, 90]), reserves),
        "euro reserves by guarantee": (rates, points.euro_reserve),
        "reserves by product": (np.where(points.product == "", "no product", points.product), reserves),
        "assets by class": (assets.asset_class, assets.market_value),
        "bonds by rating": (steps, bonds.market_value),
        "bonds by years to maturity": (_bands(bonds.maturity, [1, 3, 5, 7, 10, 15, 20]), bonds.market_value),
    }
    if exposures.funds.ids:
        dimensions["assets by class, with funds looked through"] = (
            exposures.lines.asset_class,
            exposures.lines.market_value,
        )
    rows = [
        (dimension, place, str(band).replace("_", " ") if "class" in dimension else str(band), amount)
        for dimension, (bands, amounts) in dimensions.items()
        for place, (band, amount) in enumerate(pd.Series(amounts).groupby(bands, observed=True).sum().items())
        if amount
    ]
    return pd.DataFrame(rows, columns=["dimension", "place", "band", "amount"])


def _bands(values: Floats, edges: Sequence[int]) -> pd.Categorical:
    labels = [
        f"under {edges[0]}",
        *(f"{low} to {high}" for low, high in pairwise(edges)),
        f"{edges[-1]} and over",
    ]
    return pd.cut(values, [-np.inf, *edges, np.inf], right=False, labels=labels)
