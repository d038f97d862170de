"""Which state a public issuer is, and how its debt stands under spread and concentration risk (art. 180)."""

import re
import tomllib
from datetime import date
from functools import cache
from pathlib import Path
from typing import NamedTuple

from babel import Locale
from babel.numbers import get_territory_currencies

from esgmodels.io.tables.cells import label

UNION = "EU"  # its own bodies are exempt in any currency
_LISTS = tomllib.loads(Path(__file__).with_name("issuers.toml").read_text(encoding="utf-8"))
_BODY = re.compile(
    f"(?<![^_])({'|'.join(_LISTS['bodies']['names'])})(?![^_])|^({'|'.join(_LISTS['bodies']['initials'])})(?![^_])"
)

# The EEA: each state's currency, then other words that name it or its debt.
_MEMBERS = {
    "AT": "EUR austrian autrichien ragb osterreich",
    "BE": "EUR belgian belge olo belgie",
    "BG": "EUR bulgarian bulgare",
    "CY": "EUR cypriot chypriote",
    "CZ": "CZK czech tcheque",
    "DE": "EUR german allemand bund bunds bobl schatz dbr deutschland",
    "DK": "DKK danish danois danmark",
    "EE": "EUR estonian estonien",
    "ES": "EUR spanish espagnol spgb espana",
    "FI": "EUR finnish finlandais suomi",
    "FR": "EUR french francais francaise oat oati oatei btan btf frtr",
    "GR": "EUR greek grec hellenic",
    "HR": "EUR croatian croate",
    "HU": "HUF hungarian hongrois",
    "IE": "EUR irish irlandais",
    "IS": "ISK icelandic islandais",
    "IT": "EUR italian italien italienne btp btps italia italiana",
    "LI": "CHF",
    "LT": "EUR lithuanian lituanien",
    "LU": "EUR luxembourgeois",
    "LV": "EUR latvian letton",
    "MT": "EUR maltese maltais",
    "NL": "EUR dutch neerlandais nederland",
    "NO": "NOK norwegian norvegien norge",
    "PL": "PLN polish polonais polska",
    "PT": "EUR portuguese portugais portuguesa",
    "RO": "RON romanian roumain",
    "SE": "SEK swedish suedois sverige",
    "SI": "EUR slovenian slovene",
    "SK": "EUR slovak slovaque",
}
_BEFORE_THE_EURO = {"BG": ("BGN", date(2026, 1, 1)), "HR": ("HRK", date(2023, 1, 1))}
_OTHER_NAMES = {
    UNION: "european_investment_bank european_stability_mechanism european_central_bank eib bei esm efsf ecb",
    "GB": "uk gilt gilts great_britain",
    "US": "usa us_treasury u_s_treasury united_states_of_america",
    "TR": "turkey",
}
_NO_STATE = ("EZ", "QO", "UN", "XA", "XB", "ZZ")
# Words that may stand beside a state's name without making it another body, such as its railway.
_STATE_WORD = re.compile(
    r"\d+|(bundes)?re?publi\w*|repubblica|kingdom|royaume|reino|federal\w*|grand|duchy|duche|govt|government|gouvernement|"
    r"state|etat|treasury|tresor|agence|bonds?|bills?|notes?|obligations?|of|the|de|des|du|d|l|la|le|pct|eur|"
)


class Place(NamedTuple):
    state: str  # its ISO code, or empty if the name shows none
    certain: bool  # the name is the state's, with nothing else


class Standing(NamedTuple):
    state: str = ""
    exempt: bool = False
    category: str = ""  # "sovereign" or "authority" if it has a table of its own
    doubt: str = ""  # what is assumed of one that is exempt: "state" or "authority"


def standing(
    issuer: str, country: str, issuer_type: str, guaranteed: bool | None, currency: str, day: date
) -> Standing:
    """Of a public issuer, or of a company whose state guarantees it. `issuer_type` may be empty."""
    if issuer_type not in ("company", "regional") and _BODY.search(label(issuer)):
        return Standing(UNION, True)
    by_name = issuer_type == "supranational" and country.upper() != UNION  # its seat is not its state
    state, certain = place(issuer if by_name else country or issuer)
    exempt = is_exempt(state, currency, day)
    if issuer_type in ("company", "supranational"):
        return Standing(state, exempt) if certain else Standing()
    if issuer_type == "regional":
        listed = state in _LISTS["authorities"]["states"] if guaranteed is None else guaranteed
        if state and listed and exempt:
            return Standing(state, True, doubt="authority" if guaranteed is None else "")
        return Standing(state, category="authority" if state in _MEMBERS and not listed else "")
    if exempt:
        return Standing(state, True, doubt="" if certain else "state")
    is_sovereign = certain and state not in _MEMBERS and currency == currency_of(state, day)
    return Standing(state, category="sovereign" if is_sovereign else "")


def place(issuer: str) -> Place:
    """From an ISO code, or a name in English or French."""
    name = label(issuer)
    if len(name) == 2 and name.upper() in Locale("en").territories:
        return Place(name.upper(), True)
    names, pattern = _names()
    states = {names[found] for found in pattern.findall(name)}
    if len(states) != 1:
        return Place("", False)
    return Place(states.pop(), all(map(_STATE_WORD.fullmatch, pattern.sub("", name).split("_"))))


def is_exempt(state: str, currency: str, day: date) -> bool:
    """A member state in its own currency. An unknown state is given the benefit of any member's currency."""
    if state == UNION:
        return True
    if not state:
        return any(is_exempt(member, currency, day) for member in _MEMBERS if member != "LI")
    return state in _MEMBERS and currency == currency_of(state, day)


def currency_of(country: str, day: date) -> str:
    """Of a country as EIOPA names or codes it. Empty if it is not known."""
    if label(country) in ("eur", "euro", "eu"):
        return "EUR"
    state = {"el": "GR", "uk": "GB"}.get(label(country)) or place(country).state
    if state in _MEMBERS:
        old, joined = _BEFORE_THE_EURO.get(state, ("", date.min))
        return old if day < joined else _MEMBERS[state][:3]
    return next(iter(get_territory_currencies(state, day)), "") if state else ""


@cache
def _names() -> tuple[dict[str, str], re.Pattern[str]]:
    names: dict[str, str] = {}
    for language in ("en", "fr"):
        territories = Locale(language).territories.items()
        names |= {label(name): code for code, name in territories if code.isalpha() and code not in _NO_STATE}
    for code, words in _MEMBERS.items():
        names |= dict.fromkeys(words.split()[1:], code)
    for code, words in _OTHER_NAMES.items():
        names |= dict.fromkeys(words.split(), code)
    longest_first = "|".join(sorted(names, key=len, reverse=True))
    return names, re.compile(f"(?<![^_])({longest_first})(?![^_])")
