"""What goes wrong in practice is caught, and named."""

from datetime import date

import pytest

from esgmodels import load_close
from esgmodels.config.inputs import read_inputs
from expectations.moves import PreviousClose
from expectations.runner import check_inputs
from tests import reference
from tests.samples import edit, put, scale

MEMO = {}  # most tables are the same from one test to the next


def checked(folder, changes=None, previous=None):
    return check_inputs(read_inputs(load_close(folder, changes)), previous, MEMO)


def failed(result, severity="error"):
    return {check.check_name for check in result.checks if not check.passed and check.severity == severity}


def quotes_times(folder, family, factor):
    def change(frame):
        rows = frame["Ticker"].str.startswith(family)
        for column in ("PX_BID", "PX_ASK"):
            frame.loc[rows, column] = (frame.loc[rows, column].astype(float) * factor).map("{:.8f}".format)

    edit(folder / "bloomberg.csv", change)


def test_the_sample_passes_real_expectations(sample):
    result = checked(sample, {"solvency.rules": "2027"})
    assert all(check.passed for check in result.checks)
    assert len({check.input for check in result.checks if check.expectation.startswith("Expect")}) == 10


@pytest.mark.parametrize("day", reference.CLOSES)
def test_the_reference_closes_pass(day):
    result = checked(
        reference.path(f"closes/{day}"), {"models.hull_white.instruments": "caps"} if "2025" in day else {}
    )
    assert result.messages("error") == result.messages("warning") == []


def test_all_faults_are_listed_with_file_row_column_value_and_rule(sample):
    put(sample / "model_points.csv", 5, "age", -3)
    put(sample / "model_points.csv", 9, "euro_reserve", "abc")
    put(sample / "model_points.csv", 12, "sex", "")
    put(sample / "assets.csv", 3, "asset_class", "bond")
    put(sample / "assets.csv", 4, "maturity_years", "")
    (sample / "lapses.csv").unlink()
    assert sorted(line.replace(f"{sample}/", "") for line in checked(sample).messages("error")) == [
        "assets.csv, row 3, column asset_class: 'bond' must be a CIC, or one of government_bond, "
        "corporate_bond, indexed_bond, floating_bond, securitisation, equity_type1, equity_type2, property, "
        "fund, cash, derivative, receivable.",
        "assets.csv, row 4, column maturity_years: a blank is not allowed for a bond.",
        "lapses.csv: no such file.",
        "model_points.csv, row 12, column sex: a blank is not allowed.",
        "model_points.csv, row 5, column age: '-3' must be between 0 and 130.",
        "model_points.csv, row 9, column euro_reserve: 'abc' must be a number.",
    ]


ERRORS = [
    (
        "model_points.guaranteed_rate_pct_unit",
        lambda f: scale(f / "model_points.csv", "guaranteed_rate_pct", 0.01),
    ),
    ("model_points.profit_share_pct_unit", lambda f: scale(f / "model_points.csv", "profit_share_pct", 0.01)),
    ("model_points.euro_loading_pct_range", lambda f: scale(f / "model_points.csv", "euro_loading_pct", 100)),
    ("model_points.duplicates", lambda f: put(f / "model_points.csv", 3, "id", "P01")),
    ("lapses.lapse_rate_pct_unit", lambda f: scale(f / "lapses.csv", "lapse_rate_pct", 0.01)),
    ("mortality.male_lx_falls", lambda f: put(f / "mortality.csv", 60, "male_lx", 99999)),
    ("mortality.age_gaps", lambda f: edit(f / "mortality.csv", lambda frame: frame.drop(50))),
    ("mortality.last_age", lambda f: edit(f / "mortality.csv", lambda frame: frame[:85])),
    ("assets.bond_price", lambda f: put(f / "assets.csv", 2, "nominal", 100)),
    ("assets.coupon_pct_unit", lambda f: scale(f / "assets.csv", "coupon_pct", 0.01)),
    ("assets.index_declared", lambda f: put(f / "assets.csv", 40, "index", "infrastructure")),
    ("assets.credit_quality_step_values", lambda f: put(f / "assets.csv", 20, "credit_quality_step", 2.5)),
    ("curve.spot_rate_pct_unit", lambda f: scale(f / "curve.csv", "spot_rate_pct", 0.01)),
    ("curve.spot_rate_pct_jumps", lambda f: put(f / "curve.csv", 30, "spot_rate_pct", 0.32)),
    ("inflation_swaps.rate_pct_unit", lambda f: quotes_times(f, "EUSWI", 0.01)),
    ("inflation_swaps.rate_pct_range", lambda f: quotes_times(f, "EUSWI", 100)),
    ("inflation_swaps.stale", lambda f: put(f / "bloomberg.csv", 20, "Date", "2025-11-28")),
    ("swaptions.normal_vol_bp_range", lambda f: quotes_times(f, "EUSN", 0.01)),
    ("swaptions.volatility_level", lambda f: quotes_times(f, "EUSN", 1 / 2.9)),  # lognormal, at rates of 2.9%
    ("inflation_options.price_order", lambda f: quotes_times(f, "EUISC410", 10)),
    ("inflation_options.premium_bp_unit", lambda f: quotes_times(f, "EUIS", 0.01)),
    ("equity_options.black_vol_pct_range", lambda f: scale(f / "equity_options.csv", "black_vol_pct", 0.01)),
    (
        "equity_options.strike_over_forward_range",
        lambda f: scale(f / "equity_options.csv", "strike_over_forward", 100),
    ),
]
WARNINGS = [
    (
        "swaptions.grid",
        lambda f: edit(f / "bloomberg.csv", lambda frame: frame[~frame["Ticker"].str.startswith("EUSN0510")]),
    ),
    ("inflation_swaps.ageing", lambda f: put(f / "bloomberg.csv", 20, "Date", "2025-12-26")),
    ("model_points.age_past_table", lambda f: put(f / "model_points.csv", 2, "age", 115)),
    ("assets.cover", lambda f: scale(f / "model_points.csv", "euro_reserve", 0.001)),
]


@pytest.mark.parametrize(("name", "spoil"), ERRORS, ids=[name for name, _ in ERRORS])
def test_errors(sample, name, spoil):
    spoil(sample)
    follows = {"assets.bond_price"} if "coupon" in name else set()  # a long bond without its coupons
    assert failed(checked(sample)) == {name} | follows


@pytest.mark.parametrize(("name", "spoil"), WARNINGS, ids=[name for name, _ in WARNINGS])
def test_warnings(sample, name, spoil):
    spoil(sample)
    result = checked(sample)
    assert (failed(result), failed(result, "warning")) == (set(), {name})


def test_rate_caps_that_get_dearer_with_the_strike_and_a_missing_shift(sample):
    (sample / "caps.csv").write_text(
        "maturity_years,index_months,strike_pct,normal_vol_bp\n5,6,4,70\n5,6,4.5,170\n"
    )
    (sample / "black.csv").write_text("expiry_years,tenor_years,lognormal_vol_pct\n5,5,20\n")
    assert failed(checked(sample, {"market.caps": "caps.csv", "models.hull_white.instruments": "caps"})) == {
        "caps.price_order"
    }
    assert failed(checked(sample, {"market.swaptions": "black.csv"})) == {"swaptions.shift_stated"}


def test_only_a_doubt_can_be_accepted(sample):
    quotes_times(sample, "EUSN", 0.4)
    put(sample / "model_points.csv", 5, "age", -3)
    result = checked(sample, {"checks.accept": ["swaptions.volatility_level", "model_points.age_range"]})
    assert (failed(result), failed(result, "warning")) == (
        {"model_points.age_range"},
        {"swaptions.volatility_level"},
    )


def test_large_moves_since_the_previous_close(sample):
    figures = checked(sample).key_inputs
    before = figures | {
        "ten_year_rate": figures["ten_year_rate"] - 0.01,
        "euro_reserve": 28e6,
        "policies": figures["policies"] + 1,
    }
    hashes = {"portfolio.assets": load_close(sample).file("portfolio.assets").sha256}
    result = checked(sample, previous=PreviousClose(date(2025, 11, 30), before, hashes))
    assert failed(result, "warning") == {"moves.ten_year_rate", "moves.euro_reserve", "moves.unchanged"}
    assert "since the close of 2025-11-30: euro reserve moved by +25%." in result.messages("warning")
