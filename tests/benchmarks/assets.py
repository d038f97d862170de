"""A long list of assets, and many funds."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from esgmodels.io.assets.tpt import FIELDS
from tests.benchmarks.closes import command, scratch, watched
from tests.benchmarks.tools import DAY, larger_book
from tests.servers import private_server

POSITIONS = 500
CURRENCIES = {"EUR": 0.8, "USD": 0.1, "GBP": 0.04, "CHF": 0.02, "JPY": 0.02, "SEK": 0.01, "DKK": 0.01}


def tpt(rng, fund):
    """All 152 fields of V7, with those that real files fill, from a market of 20,000 securities."""
    security = rng.choice(20_000, POSITIONS, replace=False)
    is_bond = security % 4 > 0
    share = rng.dirichlet(np.ones(POSITIONS))
    value = (1e8 * share).round(2)
    issuer = pd.Series(security % 3000)
    day = date.fromisoformat(DAY)
    fields = {
        "fund": fund,
        "fund_currency": "EUR",
        "net_assets": 100_000_000,
        "date": day,
        "reporting_date": day,
        "share_price": 104.37,
        "has_charges": "N",
        "cic": np.where(is_bond, "FR21", "FR31"),
        "id": [f"XS{each:010d}" for each in security],
        "name": [f"Security {each}" for each in security],
        "currency": rng.choice(list(CURRENCIES), POSITIONS, p=list(CURRENCIES.values())),
        "local_value": value,
        "value": value,
        "share": share.round(10),
        "exposure_share": share.round(10),
        "issuer": "Issuer " + issuer.astype(str),
        "issuer_code": issuer.map("5299000000000{:07d}".format),
        "issuer_group": "Group " + (issuer // 2).astype(str),
        "country": "FR",
        "credit_quality_step": issuer % 5,
    }
    years = 0.1 + security % 1500 / 100
    of_bonds = {
        "nominal": (1.02 * value).round(),
        "rate_type": np.where(security % 10 == 1, "Floating", "Fixed"),
        "coupon_pct": security % 40 / 8,
        "maturity_date": [day + timedelta(int(365 * each)) for each in years],
        "redemption_type": "Bullet",
        "duration_years": (0.9 * years).round(4),
        "spread_duration_years": (0.9 * years).round(4),
    }
    frame = pd.DataFrame(fields).join(pd.DataFrame(of_bonds)[is_bond])
    frame = frame.rename(columns=FIELDS).reindex(columns=[str(number) for number in range(1, 153)])
    return frame.add_suffix("_Field")


def with_funds(folder, lines, funds):
    """A fifth of the book goes into the funds."""
    rng, changes = np.random.default_rng(0), larger_book(folder, 81, lines)
    table = pd.read_csv(changes["portfolio.assets"])
    names = [f"LU{k:010d}" for k in range(funds)]
    held = pd.DataFrame({"id": names, "asset_class": "fund"})
    held = held.assign(**(0.2 * table[["book_value", "market_value"]].sum() / funds))
    table[["nominal", "book_value", "market_value"]] *= 0.8
    pd.concat([table, held]).to_csv(changes["portfolio.assets"], index=False)
    (place := folder / f"tpt-{funds}").mkdir()
    for name in names:
        tpt(rng, name).to_csv(place / f"{name}.csv", index=False, sep=";")
    return changes | {"portfolio.funds": str(place / "*.csv")}


def many_lines():
    """the whole close with more lines, and funds of 500 positions in seven currencies"""
    with scratch() as folder, private_server(folder) as url:
        base = min(watched(command(folder), url)[0] for _ in range(2))
        yield f"as it is: {base:.1f} s"
        for times in (1, 10):
            whole, memory = watched(command(folder, with_funds(folder, 5000 * times, 200 * times)), url)
            added = f"{5000 * times:,} lines and {200 * times:,} funds"
            yield f"{added} add {whole - base:.1f} s, in {memory:.2f} GB"
