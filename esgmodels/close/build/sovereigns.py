"""Which lines of an asset table are exempt as a member state's debt, and what the user must know of that."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from esgmodels.alm.assets.lines import BOND_CLASSES
from esgmodels.notes import Note, assumption, warning
from esgmodels.solvency.states import Standing, place, standing

_NAMED = 5
_TERMS = ["issuer", "country", "issuer_type", "state_guarantee", "currency"]


def sovereigns(lines: pd.DataFrame, reporting_currency: str, day: date) -> pd.DataFrame:
    """Each line's `Standing`: `by_rule` if the rule exempts it, and `exempt` after the user's own say."""
    frame = lines[[*_TERMS, "market_value"]].copy()
    frame["currency"] = lines["currency"].str.upper().replace("", reporting_currency.upper())
    kind, issuer_type = lines["asset_class"], lines["issuer_type"]
    untyped = issuer_type == ""
    floating = lines.loc[untyped & (kind == "floating_bond"), "issuer"].unique()
    states = [name for name in floating if place(name).certain]
    public = kind.isin(BOND_CLASSES) & ~issuer_type.isin(["", "company"])
    public |= untyped & kind.isin(["government_bond", "indexed_bond"])
    public |= untyped & (kind == "floating_bond") & lines["issuer"].isin(states)
    guaranteed = kind.isin(BOND_CLASSES) & ~public & (lines["state_guarantee"] == 1)
    frame.loc[guaranteed, "issuer_type"] = "company"

    terms = frame.loc[public | guaranteed, _TERMS].fillna({"state_guarantee": -1.0})
    standings = [
        standing(issuer, country, issuer_type, None if flag < 0 else bool(flag), currency, day)
        for issuer, country, issuer_type, flag, currency in terms.drop_duplicates().itertuples(index=False)
    ]
    number = np.full(len(frame), len(standings))
    number[public | guaranteed] = terms.groupby(_TERMS, sort=False).ngroup()
    found = pd.DataFrame([*standings, Standing()]).iloc[number].set_axis(frame.index)
    frame[list(found)] = found

    stated = lines["spread_exempt"]
    frame["by_rule"] = found["exempt"]
    frame["exempt"] = found["exempt"].where(stated.isna(), stated == 1)
    frame["doubt"] = found["doubt"].where(stated.isna(), "")
    frame["charged"] = public & stated.isna() & ~found["exempt"]
    return frame


def sovereign_notes(lines: pd.DataFrame) -> Iterator[Note]:
    if len(unplaced := lines[lines["doubt"] == "state"]):
        yield warning(
            "issuer_not_placed",
            f"These bonds are taken as a member state's, free of spread and concentration risk, though their "
            f"issuer is not known as one: {_listed(unplaced)}. Give a country or a "
            "spread_exempt column.",
        )
    if len(authorities := lines[lines["doubt"] == "authority"]):
        yield warning(
            "authority_assumed",
            "These authorities are taken as listed in Regulation 2015/2011, and so as their state: "
            f"{_listed(authorities)}. Say so or not in a state_guarantee column.",
        )
    against = lines[lines["exempt"] & ~lines["by_rule"] & (lines["state"] != "")]
    if len(against):
        text = f"spread_exempt is set for what is not a member state in its own currency: {_listed(against)}."
        yield warning("exempt_by_user", text)
    if lines["charged"].any():
        listed = _listed(lines[lines["charged"]])
        text = "Not a member state in its own currency, so not exempt from spread and concentration risk"
        yield assumption("sovereign_charged", f"{text}: {listed}.")


def _listed(lines: pd.DataFrame) -> str:
    issuers = lines["issuer"].replace("", "no issuer") + " in " + lines["currency"]
    values = lines["market_value"].groupby(issuers).sum().sort_values(ascending=False)
    listed = ", ".join(f"{name} ({value:,.0f})" for name, value in values.head(_NAMED).items())
    return listed + (f" and {len(values) - _NAMED} more" if len(values) > _NAMED else "")
