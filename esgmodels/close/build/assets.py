"""From the table of assets and the funds' files, to the lines that are held and all that they expose to."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd

from esgmodels.alm.assets.funds import Exposures, Funds
from esgmodels.alm.assets.lines import BOND_CLASSES, Assets
from esgmodels.alm.book import Book
from esgmodels.close.build import names
from esgmodels.close.build.funds import UNKNOWN_ISSUERS, FundFiles, look_through
from esgmodels.close.build.sovereigns import sovereign_notes, sovereigns
from esgmodels.config.inputs import Inputs
from esgmodels.config.settings import Settings
from esgmodels.errors import InputError
from esgmodels.io.tables.layouts import CHANGES
from esgmodels.market.curve import Curve
from esgmodels.notes import Note, assumption, warning

_UNIT_LINKED_GAP = 0.01
_SAME_CURRENCY = {"GBX": "GBP", "CNH": "CNY", "ZAC": "ZAR", "ILA": "ILS"}


def build_assets(inputs: Inputs, curve: Curve) -> tuple[Exposures, Exposures, list[Note]]:
    """The euro fund's, then those that back unit-linked contracts. `curve` is that of their market values."""
    settings = inputs.close.settings
    frame = inputs.tables["portfolio.assets"].frame
    files = FundFiles(inputs.tables.get("portfolio.funds"), settings.valuation_date)
    is_linked = frame["unit_linked"] == 1
    own, notes = _exposures(frame[~is_linked], files, settings, curve)
    linked = (
        _exposures(frame[is_linked], files, settings, curve)[0]
        if is_linked.any()
        else Exposures(own.assets.where(np.zeros(0, int)))
    )
    return _with_hedged_currencies(own), linked, [*notes, *files.notes()]


def with_unit_linked_mix(book: Book, linked: Exposures) -> tuple[Book, list[Note]]:
    """Unit-linked lines give the mix of the model points that state none. The reserves give their amount."""
    if not len(linked.assets):
        return book, []
    equity = float(np.clip(linked.share_in("equity_type1", "equity_type2"), 0, 1))
    property = float(np.clip(linked.share_in("property"), 0, 1 - equity))
    mix = {"unit_linked_equity_pct": 100 * equity, "unit_linked_property_pct": 100 * property}
    book = replace(book, management=book.management.model_copy(update=mix))
    return book, list(_unit_linked_notes(book, linked, equity, property))


def _unit_linked_notes(book: Book, linked: Exposures, equity: float, property: float) -> Iterator[Note]:
    value = linked.assets.market_value.sum()
    reserves = book.model_points.unit_linked_reserve.sum()
    unseen = linked.funds.held(linked.assets) @ (np.array(linked.funds.source, dtype=str) == "none")
    yield assumption(
        "unit_linked_mix",
        f"Unit-linked lines of {value:,.0f} give a mix of {equity:.1%} equity and {property:.1%} property; "
        f"the rest is taken as cash."
        + f" Funds of {unseen:,.0f} without a file or a mix count as equity."
        * bool(unseen),
    )
    if abs(value - reserves) > _UNIT_LINKED_GAP * reserves:
        text = f"Unit-linked lines are worth {value:,.0f}, and their reserves {reserves:,.0f}."
        yield warning("unit_linked_gap", f"{text} The reserves are taken for both.")


def _exposures(
    frame: pd.DataFrame, files: FundFiles, settings: Settings, curve: Curve
) -> tuple[Exposures, list[Note]]:
    number, funds, batches = look_through(frame, files)
    held = frame["market_value"].groupby(number).sum().to_numpy()
    parts, owners, named, issuers = [], [], [], []
    for each in chain([frame.assign(owner=-1)], batches):
        public = sovereigns(each, settings.market.currency, settings.valuation_date)
        parts.append(_lines(each, public, settings, curve))
        owners.append(each["owner"].to_numpy(np.int64))
        public["market_value"] *= np.append(held, 1.0)[owners[-1]]
        public = public[public["exempt"] | public["charged"]]
        named.append(
            public.groupby(list(public.columns.drop("market_value")), dropna=False).sum().reset_index()
        )
        issuers.append(each[names.COLUMNS].astype("category"))
    single = names.single_names(issuers)

    lines = replace(
        parts[0],
        issuer=single[: len(frame)],
        book_value=frame["book_value"].to_numpy(float),
        index_ratio=frame["index_ratio"]
        .where(frame["asset_class"] == "indexed_bond")
        .fillna(1.0)
        .to_numpy(float),
        index=_texts(frame["index"].str.lower()),
        fund=number.reindex(frame.index, fill_value=-1).to_numpy(np.int64),
    )
    within = replace(Assets.joined(*parts[1:]), issuer=single[len(frame) :])
    found = Funds(within, np.concatenate(owners[1:]), tuple(funds["id"]), tuple(funds["source"]))
    return Exposures(lines, found), list(sovereign_notes(pd.concat(named, ignore_index=True)))


def _lines(frame: pd.DataFrame, public: pd.DataFrame, settings: Settings, curve: Curve) -> Assets:
    kind = frame["asset_class"]
    is_bond = kind.isin(BOND_CLASSES)
    can_be_infrastructure = (is_bond | kind.str.startswith("equity")) & (frame["infrastructure"] != "")
    category = frame["securitisation"].where(is_bond, "")  # the first that applies is taken
    category = category.mask(category == "", public["category"])
    category = category.mask(
        (category == "") & can_be_infrastructure, "infrastructure_" + frame["infrastructure"]
    )
    currency = public["currency"].replace(_SAME_CURRENCY)
    maturity = frame["maturity_years"].where(is_bond).to_numpy(float)
    is_floating = (kind == "floating_bond").to_numpy() & (maturity > 0)
    reference_rate = np.zeros(len(frame))
    reference_rate[is_floating] = curve.spot(maturity[is_floating])
    return Assets.of(
        _texts(kind),
        frame["market_value"].to_numpy(float),
        id=_texts(frame["id"]),
        credit_quality_step=frame["credit_quality_step"].to_numpy(float),
        maturity=maturity,
        coupon=frame["coupon_pct"].to_numpy(float) / 100,
        nominal=frame["nominal"].to_numpy(float),
        reference_rate=reference_rate,
        currency=_texts(currency.mask(currency == settings.market.currency.upper(), "")),
        state=_texts(public["state"]),
        spread_exempt=public["exempt"].to_numpy(bool),
        strategic=(frame["strategic"] == 1).to_numpy(),
        covered=(frame["covered"] == 1).to_numpy(),
        diversified=(frame["diversified"] == 1).to_numpy() & (frame["issuer"] == UNKNOWN_ISSUERS).to_numpy(),
        category=_texts(category),
        cic=_texts(frame["cic"].str[-2:]),
        changes=np.where(
            (kind == "derivative").to_numpy()[:, None], frame[list(CHANGES)].to_numpy(float), np.nan
        ),
    )


def _with_hedged_currencies(held: Exposures) -> Exposures:
    """A derivative's change is under a fall of its own currency, or else of the only foreign one held."""
    assets = held.assets
    unnamed = (np.nan_to_num(assets.changes[:, -1]) != 0) & (assets.currency == "")
    if not unnamed.any():
        return held
    foreign = sorted(set(pd.unique(held.lines.currency)) - {""})
    if len(foreign) != 1:
        raise InputError(
            f"Derivative {assets.id[unnamed][0]} has a change_currency, and no foreign currency. Give the "
            f"one whose fall that change is for. Those held are: {', '.join(foreign) or 'none'}."
        )
    return Exposures(replace(assets, currency=np.where(unnamed, foreign[0], assets.currency)), held.funds)


def _texts(column: pd.Series) -> np.ndarray:
    """Equal texts are one object, so that a million holdings take little room."""
    number, distinct = pd.factorize(column)
    return distinct.to_numpy(object)[number]
