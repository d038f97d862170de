"""Results and flows by product."""

import numpy as np
import pandas as pd

from esgmodels.alm.book import Book
from esgmodels.close.simulate.paths import PathResults

SHARED = "(shared)"  # fixed and investment expenses, and bonuses paid when no contract is left


def of_products(book: Book, paths: PathResults) -> dict[str, pd.DataFrame]:
    points = book.model_points
    flows = _flows(np.unique(points.product), paths)
    amounts = {
        name: getattr(points, name) for name in ("policies", "euro_reserve", "unit_linked_reserve", "premium")
    }
    amounts |= {
        "model_points": np.ones(len(points), dtype=int),
        "profit_in_premiums": paths.profit_in_premiums,
    }
    bel = flows.groupby("product", sort=False)["deflated_bel_flows"].sum()
    results = pd.DataFrame(amounts).groupby(points.product).sum().reindex(bel.index, fill_value=0)
    return {"product_results": results.assign(bel=bel).reset_index(), "product_flows": flows}


def _flows(names: np.ndarray, paths: PathResults) -> pd.DataFrame:
    """They add up to those of the whole book."""
    by_year = paths.by_year
    whole = pd.DataFrame(
        {
            kind: by_year[f"euro_{kind}"] + by_year[f"unit_linked_{kind}"]
            for kind in ("benefits", "expenses", "premiums")
        }
        | {name: by_year[name] for name in ("deflated_bel_flows", "euro_reserve", "unit_linked_reserve")}
    )
    frames = {str(names[0]): whole}
    if names.size > 1:
        frames = {
            str(name): pd.DataFrame({c: paths.by_product[c][:, k] for c in whole})
            for k, name in enumerate(names)
        }
        rest = whole - sum(frames.values())
        rest = rest.where(rest.abs() > 1e-10 * whole.abs().max(axis=None), 0.0)
        frames |= {SHARED: rest} if rest.any(axis=None) else {}
    return pd.concat(frames, names=["product", "year"]).reset_index()
