"""The issuers of the bonds that a book buys: a line for each kind, whose value is its share of its class."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from esgmodels.alm.assets.lines import LADDER_CLASSES, Assets
from esgmodels.arrays import Floats

_TERMS = ("asset_class", "credit_quality_step", "spread_exempt", "covered", "category", "state", "currency")
_STEP_IF_NONE_IS_HELD = 2.0


def todays_mix(assets: Assets) -> Assets:
    """A class that is not held buys a member state's bonds, or a company's of step 2."""
    bonds = assets.where(assets.is_bond)
    held = pd.DataFrame({name: getattr(bonds, name) for name in _TERMS})
    kinds = held.assign(value=bonds.market_value).groupby(list(_TERMS), dropna=False).sum().reset_index()
    parts = [
        _lines(
            kinds["value"].to_numpy(float),
            **{name: kinds[name].to_numpy(getattr(bonds, name).dtype) for name in _TERMS},
        )
    ]
    for name in (name for name in LADDER_CLASSES if name not in bonds.holding):
        is_public = name in ("government_bond", "indexed_bond")
        step = 0.0 if is_public else _STEP_IF_NONE_IS_HELD
        parts.append(
            _lines(
                np.ones(1), asset_class=np.array([name]), credit_quality_step=step, spread_exempt=is_public
            )
        )
    return _in_shares(Assets.joined(*parts))


def with_corporate_steps(mix: Assets, shares: Mapping[int, float]) -> Assets:
    """The same, but for corporate bonds, which are bought at these credit quality steps."""
    steps = np.array(list(shares), dtype=float)
    stated = _lines(
        np.array(list(shares.values()), dtype=float),
        asset_class=np.full(steps.size, "corporate_bond"),
        credit_quality_step=steps,
    )
    return _in_shares(
        mix.where(mix.holding != "corporate_bond").joined(stated.where(stated.market_value > 0))
    )


def _lines(values: Floats, asset_class: np.ndarray, **terms: object) -> Assets:
    return Assets.of(asset_class, values, id="bought", diversified=True, **terms)


def _in_shares(lines: Assets) -> Assets:
    return lines.scaled(1 / pd.Series(lines.market_value).groupby(lines.holding).transform("sum").to_numpy())
