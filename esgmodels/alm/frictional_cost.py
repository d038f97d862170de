"""The tax that falls on the return of shareholders' own funds, and not on the book's margins."""

import numpy as np

from esgmodels.alm.state import Records
from esgmodels.arrays import Floats
from esgmodels.scenarios.scenario_set import ScenarioSet


def frictional_tax(
    ledger: Records, scenarios: ScenarioSet, tax_rate: float, tax_losses: float = 0.0
) -> Floats:
    """By path and year: the tax paid, less what it would be without a year's interest on book equity."""
    reserves = ledger["euro_reserve"] + ledger["profit_sharing_reserve"] + ledger["liquidity_risk_reserve"]
    interest = (ledger["book_assets"] - reserves) * scenarios.spot_rate(1)
    margins = ledger["result"].copy()
    margins[:, 1:] -= interest[:, :-1]
    # With losses carried forward, all that has been taxed so far is the highest cumulative margin.
    taxed = np.maximum.accumulate(np.maximum(np.cumsum(margins, axis=1) - tax_losses, 0), axis=1)
    return ledger["tax"] - tax_rate * np.diff(taxed, axis=1, prepend=0.0)
