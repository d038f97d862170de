"""Which lines of an asset table are exempt as a member state's debt, and what the user must know of that."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from esgmodels.io.tables.table import Table
from esgmodels.notes import Note, assumption, warning
from esgmodels.solvency.states import Place, is_exempt, place

_NAMED = 5


def sovereigns(table: Table, reporting_currency: str, day: date) -> pd.DataFrame:
    """For each line: its `state`, `by_rule` if the rule exempts it, and `exempt` after the user's own say.

    It is `assumed` if it is exempt only because nothing shows that its issuer is not a member state.
    """
    frame = table.frame[["id", "issuer", "country", "market_value"]].copy()
    frame["currency"] = table.frame["currency"].str.upper().replace("", reporting_currency.upper())
    public = table.frame["asset_class"].isin(["government_bond", "indexed_bond"])
    names = frame["country"].where(frame["country"] != "", frame["issuer"]).where(public, "")
    places = {name: place(name) if name else Place("", False) for name in set(names)}
    frame["state"] = [places[name].state for name in names]
    pairs = list(zip(frame["state"], frame["currency"], strict=True))
    exempt = {pair: is_exempt(*pair, day) for pair in set(pairs)}
    frame["by_rule"] = public & np.array([exempt[pair] for pair in pairs], dtype=bool)

    stated = table.frame["spread_exempt"]
    frame["exempt"] = frame["by_rule"].where(stated.isna(), stated == 1)
    frame["assumed"] = (
        frame["by_rule"] & stated.isna() & ~np.array([places[n].certain for n in names], dtype=bool)
    )
    frame["charged"] = public & stated.isna() & ~frame["by_rule"]
    return frame


def sovereign_notes(lines: pd.DataFrame) -> Iterator[Note]:
    if lines["assumed"].any():
        yield warning(
            "issuer_not_placed",
            f"These bonds are taken as a member state's, free of spread and concentration risk, though their "
            f"issuer is not known as one: {_listed(lines[lines['assumed']])}. Give a country or a "
            "spread_exempt column.",
        )
    against = lines[lines["exempt"] & ~lines["by_rule"] & (lines["state"] != "")]
    if len(against):
        text = f"spread_exempt is set for what is not a member state in its own currency: {_listed(against)}."
        yield warning("exempt_by_user", text)
    if lines["charged"].any():
        listed = _listed(lines[lines["charged"]])
        text = f"Not a member state in its own currency, so charged for spread and concentration: {listed}."
        yield assumption("sovereign_charged", text)


def _listed(lines: pd.DataFrame) -> str:
    issuers = lines["issuer"].replace("", "no issuer") + " in " + lines["currency"]
    values = lines["market_value"].groupby(issuers).sum().sort_values(ascending=False)
    listed = ", ".join(f"{name} ({value:,.0f})" for name, value in values.head(_NAMED).items())
    return listed + (f" and {len(values) - _NAMED} more" if len(values) > _NAMED else "")
