"""Each fund's holdings (art. 84): from its file, or else from its stated mix, or else as type 2 equity."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import chain

import numpy as np
import pandas as pd

from esgmodels.arrays import Ints
from esgmodels.errors import InputError
from esgmodels.io.assets.holdings import STATEMENT
from esgmodels.io.tables.cells import bare_code
from esgmodels.io.tables.layouts import CHANGES, FUND_MIX
from esgmodels.io.tables.receipt import listed
from esgmodels.io.tables.table import Table
from esgmodels.notes import Note, assumption, warning

# What a holding has of an asset table's columns.
TEXTS = ["id", "asset_class", "cic", "currency", "country", "issuer_type", "infrastructure", "securitisation"]
TEXTS += ["issuer", "issuer_group", "issuer_code", "issuer_group_code"]
NUMBERS = ["market_value", "nominal", "maturity_years", "coupon_pct", "credit_quality_step", *CHANGES]
NUMBERS += ["spread_exempt", "state_guarantee", "covered", "strategic", "diversified"]
UNKNOWN_ISSUERS = "the unknown issuers within funds"

_AMOUNTS = ["market_value", "nominal", *CHANGES]
_RENAMED = {"nominal": "nominal_share", "coupon_pct": "yearly_pct", "cic": "ending"}
_MIX = dict(zip(FUND_MIX, ("equity_type1", "property", "government_bond", "corporate_bond"), strict=True))
_BATCH = 100  # funds
_DEEPEST = 10
_STALE_DAYS = 45


class FundFiles:
    """The statement of each fund that is nearest the valuation date, and not after it if that can be."""

    def __init__(self, table: Table | None, day: date) -> None:
        self.day = day
        self.used: set[str] = set()
        self.statements = pd.DataFrame(columns=[*STATEMENT, "file", "twin"])
        self.frame = pd.DataFrame() if table is None else table.frame
        self.rows: dict[str, Ints] = {}  # of the frame, by fund
        if table is None:
            return
        number = table.frame.groupby(STATEMENT, sort=False).ngroup()
        found = table.frame.drop_duplicates(STATEMENT)[STATEMENT].astype({"fund": str}).reset_index(drop=True)
        found["key"] = keys_of(found["fund"])
        found["file"] = [table.parts[part].file for part in found["part"]]
        found["twin"] = found.groupby(["key", "date"])["file"].shift(-1)
        order = sorted(found.index, key=lambda k: (found.at[k, "date"] > day, abs(found.at[k, "date"] - day)))
        chosen = found.loc[order].drop_duplicates("key")
        self.statements = chosen.set_index("key")
        is_derivative = (self.frame["asset_class"] == "derivative") & (self.frame["nominal_share"] != 0)
        is_held = ((self.frame["market_value"] != 0) | is_derivative).to_numpy()
        rows = number.groupby(number).indices
        self.rows = {key: rows[k][is_held[rows[k]]] for k, key in chosen["key"].items()}

    def holdings(self, keys: pd.Series) -> Iterator[pd.DataFrame]:
        """Of the funds with these keys, a batch at a time. `owner` is the index of each one's key."""
        wanted = [(owner, key, 1.0) for owner, key in keys.items()]
        for _ in range(_DEEPEST):
            inner: list[tuple[int, str, float]] = []
            for first in range(0, len(wanted), _BATCH):
                lines = self._positions(wanted[first : first + _BATCH])
                held = keys_of(lines.loc[lines["asset_class"] == "fund", "id"])
                held = held[held.isin(self.rows) & (held != lines.loc[held.index, "key"])]
                inner += zip(
                    lines.loc[held.index, "owner"], held, lines.loc[held.index, "market_value"], strict=True
                )
                yield lines.drop(index=held.index, columns="key")
            if not (wanted := inner):
                return
        raise InputError(
            f"portfolio.funds: these funds hold one another: {listed(sorted({w[1] for w in wanted}))}."
        )

    def _positions(self, wanted: list[tuple[int, str, float]]) -> pd.DataFrame:
        """Of each owner's share of a fund."""
        owners, keys, shares = zip(*wanted, strict=True)
        self._use(keys)
        counts = [self.rows[key].size for key in keys]
        rows = self.frame.iloc[np.concatenate([self.rows[key] for key in keys])].reset_index(drop=True)
        lines = _conformed(
            rows.drop(columns=list(_RENAMED)).rename(columns={v: k for k, v in _RENAMED.items()})
        )
        lines[_AMOUNTS] = lines[_AMOUNTS].mul(np.repeat(shares, counts), axis=0)
        lines = lines.assign(owner=np.repeat(owners, counts), key=np.repeat(keys, counts))
        lines["id"] = lines["id"].mask(lines["id"] == "", rows["name"].astype(str))
        lines["id"] = lines["id"].mask(lines["id"] == "", lines["key"] + " row " + rows["row"].astype(str))
        return lines

    def notes(self) -> Iterator[Note]:
        used = self.statements.index.isin(self.used)
        if not used.all():
            unused = listed(self.statements.loc[~used, "fund"])
            text = f"No asset of the class fund has the id of these funds of portfolio.funds: {unused}."
            yield (assumption if used.any() else warning)("fund_file_unused", text)
        far = [
            f"{fund.fund} ({fund.date})"
            for fund in self.statements[used].itertuples()
            if not 0 <= (self.day - fund.date).days <= _STALE_DAYS
        ]
        if far:
            text = f"These funds' holdings are from after {self.day}, or over {_STALE_DAYS} days before it"
            yield warning("fund_file_stale", f"{text}: {listed(far)}.")

    def _use(self, keys: Sequence[str]) -> None:
        self.used.update(keys)
        for fund in self.statements.loc[list(keys)].dropna(subset="twin").itertuples():
            raise InputError(
                f"portfolio.funds: {fund.file} and {fund.twin} both give {fund.fund} on {fund.date}."
            )


def keys_of(ids: pd.Series) -> pd.Series:
    return ids.map(bare_code).astype(str).str.upper()


def look_through(
    lines: pd.DataFrame, files: FundFiles
) -> tuple[pd.Series, pd.DataFrame, Iterator[pd.DataFrame]]:
    """Each fund line's number; the funds, with their `source`; and batches of holdings, with `owner`."""
    funds = lines[lines["asset_class"] == "fund"].assign(key=lambda frame: keys_of(frame["id"]))
    has_file = funds["key"].isin(files.statements.index)
    funds["source"] = np.select(
        [has_file, funds[list(FUND_MIX)].notna().any(axis=1)], ["file", "mix"], "none"
    )
    number = pd.Series(
        pd.factorize(funds["key"].where(has_file, " " + funds.index.astype(str)))[0], funds.index
    )
    funds = funds[~number.duplicated()].reset_index(drop=True)

    by_file = files.holdings(funds.loc[funds["source"] == "file", "key"])
    whole = funds[funds["source"] == "none"]
    whole = _conformed(whole).assign(owner=whole.index, market_value=1.0)
    others = pd.concat([*_stated(funds[funds["source"] == "mix"]), whole], ignore_index=True)
    return number, funds, map(_with_opaque_funds, chain(by_file, [others]))


def _with_opaque_funds(holdings: pd.DataFrame) -> pd.DataFrame:
    """A fund that is not seen through is a name of its own, whoever manages it."""
    is_opaque = holdings["asset_class"] == "fund"
    holdings.loc[is_opaque, ["issuer", "issuer_group", "issuer_code", "issuer_group_code"]] = ""
    holdings.loc[is_opaque, "issuer"] = holdings.loc[is_opaque, "id"]
    holdings.loc[is_opaque, ["asset_class", "cic"]] = ["equity_type2", "49"]
    return holdings


def _stated(funds: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Its bonds are zero-coupon ones of its duration and step. Unknown issuers are one name (guideline 5)."""
    shares = {kind: funds[column].fillna(0.0) / 100 for column, kind in _MIX.items()}
    for kind, share in {**shares, "cash": 1 - sum(shares.values())}.items():
        lines = funds[["id", "currency", "strategic", "diversified", "infrastructure"]].assign(
            asset_class=kind, market_value=share, issuer=UNKNOWN_ISSUERS
        )
        if kind.endswith("_bond"):
            lines = lines.assign(
                nominal=share,
                coupon_pct=0.0,
                maturity_years=funds["duration_years"],
                credit_quality_step=funds["credit_quality_step"],
                spread_exempt=float(kind == "government_bond"),
            )
        yield _conformed(lines).assign(owner=funds.index)[share.abs() > 1e-12]


def _conformed(lines: pd.DataFrame) -> pd.DataFrame:
    texts = lines.reindex(columns=TEXTS, fill_value="").astype(str)
    return pd.concat([texts, lines.reindex(columns=NUMBERS).astype(float)], axis=1)
