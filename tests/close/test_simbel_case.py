"""A case that Prim'Act's SimBEL 3.3.3 values too. Its lapse law is in single precision, hence the 2 euros."""

import pandas as pd
import pytest
from pytest import approx

from esgmodels import load_close, value_close
from tests import reference

PLAIN = {
    "scenarios.deterministic": True,
    "portfolio.model_points": "model_points_plain.csv",
    "portfolio.profit_sharing_reserve": [],
    "expenses": {},
    "management.legal_financial_share_pct": 0,
    "management.legal_technical_share_pct": 0,
    "management.terminal_gain_share_pct": 0,
}
PREMIUMS = PLAIN | {
    "portfolio.model_points": [
        {
            "file": "model_points_plain.csv",
            "where": {"id": name},
            "constants": {"premium": premium, "premium_loading_pct": 2},
        }
        for name, premium in [("A1", 1e6), ("A2", 1.2e6), ("A3", 8e5), (["B1", "B2", "B3"], 0)]
    ]
}
CASES = {
    "det_plain_premiums": (PREMIUMS, 82_766_429.76),
    "det_annuity_plain": (
        PLAIN | {"portfolio.model_points": None, "portfolio.annuities": "annuities.csv"},
        82_568_670.66,
    ),
    "det_plain": (PLAIN, 85_001_669.34),
    "det_aligned": ({"scenarios.deterministic": True}, 98_328_026.54),
    "sto_aligned": ({"scenarios.file": "scenarios.csv"}, 100_175_670.79),
}


@pytest.mark.parametrize("case", CASES)
def test_the_bel_and_the_yearly_flows_are_simbels(case):
    changes, bel = CASES[case]
    result = value_close(load_close(reference.path("simbel_case"), changes))
    assert result.figures["bel"] == approx(bel, abs=2)

    theirs = pd.read_csv(reference.path(f"simbel_case/flows/{case}.csv")).groupby("year").mean()
    ours = result.tables["cash_flows"].set_index("year").loc[theirs.index]
    assert ours["euro_benefits"].tolist() == approx(theirs["benefits"].tolist(), abs=2)
    assert ours["euro_expenses"].tolist() == approx(theirs["expenses"].tolist(), abs=2)
    assert ours["euro_premiums"].tolist() == approx(theirs["premiums"].tolist(), abs=2)


@pytest.mark.parametrize(("changes", "bel"), [(PLAIN, 86_302_206.59), (PREMIUMS, 84_019_595.57)])
def test_mid_year_flows(changes, bel):
    close = load_close(reference.path("simbel_case"), changes | {"projection.timing": "mid_year"})
    assert value_close(close).figures["bel"] == approx(bel, abs=2)
