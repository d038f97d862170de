"""The sovereign exemption needs a member state in its own currency."""

from datetime import date

import pytest
from pytest import approx

from esgmodels import value_close
from esgmodels.solvency.states import is_exempt, place, standing
from tests import reference
from tests.samples import codes, put, snapshot

DAY = date(2025, 12, 31)


@pytest.mark.parametrize(
    ("issuer", "state", "certain"),
    [
        ("République française", "FR", True),
        ("OAT 2,5% 2030", "FR", True),
        ("Bundesrepublik Deutschland", "DE", True),
        ("Royaume des Pays-Bas", "NL", True),
        ("Czech Republic", "CZ", True),
        ("ro", "RO", True),
        ("Roumanie", "RO", True),
        ("UK", "GB", True),
        ("US Treasury", "US", True),
        ("European Investment Bank", "EU", True),
        ("Cayman Islands", "KY", True),
        ("French Polynesia", "PF", True),
        ("Électricité de France", "FR", False),
        ("San Francisco", "", False),
        ("France and Germany", "", False),
        ("Sovereign 12", "", False),
    ],
)
def test_an_issuer_is_placed_by_whole_words(issuer, state, certain):
    assert place(issuer) == (state, certain)


@pytest.mark.parametrize(
    ("state", "currency", "day", "exempt"),
    [
        ("RO", "RON", DAY, True),
        ("RO", "EUR", DAY, False),
        ("FR", "SEK", DAY, False),
        ("MX", "EUR", DAY, False),
        ("US", "USD", DAY, False),
        ("CH", "CHF", DAY, False),
        ("BG", "EUR", DAY, False),
        ("BG", "EUR", date(2026, 1, 31), True),
        ("HR", "EUR", date(2022, 12, 31), False),
        ("EU", "USD", DAY, True),
    ],
)
def test_the_state_and_the_currency_are_tested_together(state, currency, day, exempt):
    assert is_exempt(state, currency, day) == exempt


@pytest.mark.parametrize(
    ("cells", "exempt", "code"),
    [
        ({"issuer": "Poland"}, False, "sovereign_charged"),
        ({"issuer": "Poland", "currency": "pln"}, True, None),
        ({"issuer": ""}, True, "issuer_not_placed"),
        ({"issuer": "Sovereign 12"}, True, "issuer_not_placed"),
        ({"issuer": "Sovereign 12", "country": "IT"}, True, None),
        ({"issuer": "Sovereign 12", "country": "RO"}, False, "sovereign_charged"),
        ({"issuer": "Sovereign 12", "country": "ZZZ"}, True, "issuer_not_placed"),
        ({"issuer": "Sovereign 12", "spread_exempt": "yes"}, True, None),
        ({"issuer": "Romania", "spread_exempt": "yes"}, True, "exempt_by_user"),
    ],
)
def test_no_doubtful_exemption_is_silent(sample, cells, exempt, code):
    before = codes(snapshot(folder=sample))
    for column, value in cells.items():
        put(sample / "assets.csv", 2, column, value)
    after = snapshot(folder=sample)
    assert after.book.assets.spread_exempt[0] == exempt
    assert codes(after) - before == {code} - {None}


def test_romanias_euro_bonds_are_charged():
    changes = {
        "portfolio.assets": str(reference.path("../faults/assets_romania.csv")),
        "scenarios.count": 512,
    }
    gross = (
        value_close(reference.close("2025-01-31", changes)).tables["scr_modules"].set_index("module")["gross"]
    )
    assert (gross["spread"], gross["concentration"]) == approx((1_817_000, 739_000), abs=500)


@pytest.mark.parametrize(
    ("issuer", "country", "issuer_type", "guaranteed", "currency", "exempt", "category"),
    [
        ("US Treasury", "", "", None, "USD", False, "sovereign"),
        ("Japan", "JP", "state", None, "USD", False, ""),
        ("Japan Bank for Cooperation", "", "", None, "JPY", False, ""),
        ("Intl Bk Recon & Develop", "US", "supranational", None, "AUD", True, ""),
        ("EBRD 2030", "", "", None, "USD", True, ""),
        ("Eurofima", "CH", "supranational", None, "EUR", False, ""),
        ("Some Agency", "LU", "supranational", None, "EUR", False, ""),
        ("Some Agency", "EU", "supranational", None, "EUR", True, ""),
        ("Land Hessen", "DE", "regional", None, "EUR", True, ""),
        ("Land Hessen", "DE", "regional", True, "USD", False, ""),
        ("Métropole", "FR", "regional", False, "EUR", False, "authority"),
        ("Lazio", "IT", "regional", None, "EUR", False, "authority"),
        ("Ontario", "CA", "regional", None, "CAD", False, ""),
        ("KfW", "DE", "company", True, "EUR", True, ""),
        ("Export bank", "", "company", True, "EUR", False, ""),
    ],
)
def test_public_issuers(issuer, country, issuer_type, guaranteed, currency, exempt, category):
    found = standing(issuer, country, issuer_type, guaranteed, currency, date(2025, 12, 31))
    assert (found.exempt, found.category) == (exempt, category)
