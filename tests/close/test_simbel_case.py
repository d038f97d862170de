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
CASES = {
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
