"""The Complementary Identification Code (Regulation 2023/894, annex VI), and the class that each gives.

Its first two characters are where the asset is listed, and the last two what it is. No official map from it
to the standard formula's modules exists, so this one is Bestimate's.
"""

import re
from functools import cache
from typing import NamedTuple

import pandas as pd
from babel import Locale

from esgmodels.io.tables.cells import label

CODE = re.compile(r"[A-Z]{2}[0-9A-F][0-9]")
DEPOSITS = ("73", "74", "79")
_EEA = "AT BE BG CY CZ DE DK EE ES FI FR GR HR HU IE IS IT LI LT LU LV MT NL NO PL PT RO SE SI SK"
_OTHER_OECD = "AU CA CH CL CO CR GB IL JP KR MX NZ TR US"
_TYPE1_MARKETS = {*_EEA.split(), *_OTHER_OECD.split()}


class Kind(NamedTuple):
    asset_class: str = ""  # empty if Bestimate cannot value it
    issuer_type: str = ""
    remark: str = ""  # why not, or what is approximate


def _kinds(endings: str, *kind: str) -> dict[str, Kind]:
    return dict.fromkeys(endings.split(), Kind(*kind))


_KINDS = {
    **_kinds("11 15 16 17 18 19", "government_bond", "state"),
    **_kinds("12", "government_bond", "supranational"),
    **_kinds("13 14", "government_bond", "regional"),
    **_kinds("21 23 24 25 26 27 28 29 73 74 79 81 82 85 87 88 89", "corporate_bond", "company"),
    **_kinds(
        "22", "corporate_bond", "company", "is a convertible bond, whose option is left out of the shocks"
    ),
    **_kinds("31 32 33 34 39", "equity_type2"),  # of type 1 if it is listed in the EEA or the OECD
    **_kinds("41 42 43 44 45 46 47 48 49", "fund"),
    **_kinds(
        "51 52 53 54 55 56 57 58 59", "", "", "is a structured note, whose risks its code does not tell"
    ),
    **_kinds("61 62 63 64 65 66 67 68 69", "securitisation", "company"),
    **_kinds("71 72", "cash"),
    **_kinds("75", "", "", "is a deposit to a cedant, and reinsurance is not valued"),
    **_kinds("84", "", "", "is a mortgage, which is not valued as one"),
    **_kinds("86", "receivable"),
    **_kinds("91 92 93 94 96 99", "property"),
    **_kinds("95 09", "equity_type2"),
    **_kinds(" ".join(letter + digit for letter in "ABCDEF" for digit in "123456789"), "derivative"),
}
_UNKNOWN = Kind(remark="is not a known CIC")


def kind_of(cic: str, country: str = "") -> Kind:
    """`country` is the issuer's. It stands for the market where the code names none."""
    if not (CODE.fullmatch(cic) or len(cic) == 2):
        return _UNKNOWN
    market, ending = cic[:-2], cic[-2:]
    kind = _KINDS.get(ending, _UNKNOWN)
    if ending[0] != "3" or not kind.asset_class:
        return kind
    if market in ("XV", ""):
        market = country_code(country)
        kind = kind._replace(remark="names no market, so its issuer's country sets its type of equity")
    return kind._replace(asset_class="equity_type1") if market in _TYPE1_MARKETS else kind


def kinds_of(cics: pd.Series, countries: pd.Series) -> pd.DataFrame:
    pairs = pd.DataFrame({"cic": cics, "country": countries})
    number = pairs.groupby(["cic", "country"], sort=False).ngroup()
    kinds = [kind_of(*pair) for pair in pairs.drop_duplicates().itertuples(index=False)]
    return pd.DataFrame(kinds, columns=Kind._fields, dtype=str).iloc[number].set_axis(cics.index)


def country_code(country: str) -> str:
    """From a code, or a name in English or French. Anything else comes back as it is."""
    found = re.fullmatch(r"(?:s2c_GA:)?([A-Za-z]{2})(?: - .*)?", country)
    return found[1].upper() if found else _codes().get(label(country), country)


@cache
def _codes() -> dict[str, str]:
    names = (item for language in ("fr", "en") for item in Locale(language).territories.items())
    return {label(name): code for code, name in names if code.isalpha()}
