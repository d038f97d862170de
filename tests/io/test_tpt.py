"""The Tripartite Template, from made-up and real files."""

import pandas as pd
import pytest
from pytest import approx

from esgmodels import InputError, load_close
from esgmodels.config.inputs import read_inputs
from expectations.runner import check_inputs
from tests import reference
from tests.inventories import add_assets, held, write_tpt
from tests.samples import codes, snapshot

KEY = "portfolio.funds"
BOND = held("XL21", 100, "Issuer", 2, 20, 3)
REAL = ["SE0011337179", "SE0011670843", "SE0015243886", "SE0017832280", "SE0017832330", "SE0020999670"]


def holdings(folder, source="a.csv", fund="A"):
    add_assets(folder, [{"id": fund, "asset_class": "fund", "market_value": 1e6}])
    return snapshot({KEY: source}, folder).funds.holdings


def checked(folder, source):
    return check_inputs(read_inputs(load_close(folder, {KEY: source})))


@pytest.mark.parametrize(
    "form", ["semicolons and commas", "workbook", "bare numbers under a title", "spaced titles"]
)
def test_fields_are_known_by_their_number_however_the_file_is_saved(sample, form):
    frame = pd.read_csv(write_tpt(sample / "a.csv", "A", [BOND, held("FR31", 50.5, "Société")]))
    name = "a.xlsx" if form == "workbook" else "a.csv"
    if form == "workbook":
        frame.to_excel(sample / name, index=False, startrow=2)
    elif form == "semicolons and commas":
        frame.to_csv(sample / name, index=False, sep=";", decimal=",", encoding="cp1252")
    elif form == "spaced titles":
        frame.rename(columns=lambda title: "0" + title.replace("_", " - ", 1).upper()).to_csv(
            sample / name, index=False, sep="|"
        )
    else:
        numbers = ",".join(title.partition("_")[0] for title in frame)
        frame.rename(columns=lambda title: title.partition("_")[2]).to_csv(sample / name, index=False)
        (sample / name).write_text(f"TPT V7\n{numbers}\n" + (sample / name).read_text("utf-8"), "utf-8")
    lines = holdings(sample, name)
    assert lines.market_value == approx([100 / 150.5, 50.5 / 150.5]) and list(lines.issuer) == [
        "Issuer",
        "Société",
    ]
    assert (lines.maturity[0], lines.coupon[0], lines.nominal[0]) == approx((20, 0.03, 102 / 150.5))


@pytest.mark.parametrize(
    ("fields", "duration"),
    [
        ({"41_Redemption_rate": 0, "92_Credit_sensitivity": 3.0}, 14.78),  # a bullet keeps its own terms
        ({"40_Redemption_type": "Sinkable", "92_Credit_sensitivity": 6.5, "90_Duration": 6}, 6.5),
        ({"40_Redemption_type": "Sinkable", "92_Credit_sensitivity": 1041, "90_Duration": 6}, 6),
        (
            {
                "cic": "XL64",
                "rate_type": "Floating",
                "90_Duration": 0.1,
                "145_Credit_sensitivity_expected": 2.5,
            },
            2.4,
        ),
        ({"maturity_date": "9999-12-31", "43_Call_put_date": "2028-12-30"}, 2.81),
        ({"maturity_date": None, "90_Duration": 7}, 7),
    ],
)
def test_the_duration_that_spread_risk_takes(sample, fields, duration):
    write_tpt(sample / "a.csv", "A", [BOND | fields])
    assert holdings(sample).modified_duration == approx([duration], rel=0.03)


def test_legs_are_one_contract_and_a_managers_charges_are_its_changes(sample):
    legs = [(3, 0.8, "S", 0.02), (-1, -0.8, "S", None), (0, 1.5, "", None)]
    rows = [
        held(
            "XLD1",
            value,
            "Bank",
            id=f"leg {k}",
            **{"30_Exposure": exposure, "16_Grouping": code, "97_Up": up, "11_SCR": "Y"},
        )
        for k, (value, exposure, code, up) in enumerate(legs)
    ]
    write_tpt(sample / "a.csv", "A", [held("XT72", 98, "Bank"), *rows])
    lines = holdings(sample)
    assert lines.market_value == approx([0.98, 0.02, 0]) and lines.changes[1, 0] == -0.02
    assert snapshot({KEY: "a.csv"}, sample).coverage.derivative_exposure_left_out == approx(1.5e6)


def test_what_cannot_be_valued_within_a_fund_is_type_2_equity_with_a_warning(sample):
    odd = [
        held("XL52", 2, "Note"),
        held("", 2, "Unknown"),
        held("XL21", 2, "Undated"),
        held("XL43", 2, "Money fund"),
    ]
    write_tpt(sample / "a.csv", "A", [BOND, *odd])
    assert list(holdings(sample).asset_class[1:]) == ["equity_type2"] * 4
    warnings = [line for line in checked(sample, "a.csv").messages("warning") if "type 2 equity" in line]
    assert sorted(line.split(",")[1] for line in warnings) == [" row 3", " row 4", " row 5"]
    assert "fund_not_looked_through" in codes(snapshot({KEY: "a.csv"}, sample))


def test_a_file_of_another_kind_is_told_what_it_lacks(sample):
    with pytest.raises(InputError, match=r"assets.csv: no field 6 \(date\), 12"):
        snapshot({KEY: "assets.csv"}, sample)


def test_the_six_real_files(sample):
    add_assets(sample, [{"id": name, "asset_class": "fund", "market_value": 1e6} for name in REAL])
    pattern = str(reference.path("tpt") / "2025*_TPTV6_*.csv")
    assert checked(sample, pattern).messages("error") == []
    snap = snapshot({KEY: pattern}, sample)
    lines, owner = snap.funds.holdings, snap.funds.owner
    assert snap.funds.total(lines.market_value) == approx(1, abs=2e-5)
    assert snap.coverage.looked_through_share == approx(6e6 / snap.book.market_value)

    files = pd.concat(pd.read_csv(file, sep=";") for file in reference.path("tpt").glob("2025*.csv"))
    theirs = files.rename(columns=lambda title: title.partition("_")[0]).dropna(subset="40").groupby("14")
    trades_ex_coupon = lines.maturity % 1 < 4 / 365  # the file has dropped a coupon that we still count
    bonds = lines.where(lines.is_bond & (lines.cic != "79") & ~trades_ex_coupon)
    stated = theirs.first().loc[bonds.id]
    floats = bonds.is_in("floating_bond")
    assert bonds.modified_duration[~floats] == approx(stated["90"][~floats].to_numpy(), rel=0.06, abs=0.05)
    in_years = (1e4 * stated["92"] / stated["24"]).to_numpy()  # field 92 is money for a basis point
    assert bonds.modified_duration[floats] == approx(in_years[floats], rel=0.08, abs=0.05)
    assert not (lines.is_bond & (lines.market_value < 0)).any()  # margin owed is an overdraft
    swaps = lines.is_in("derivative")
    assert owner[lines.cic == "D9"].tolist() == [1]  # the equity swap without a CIC
    sold = snap.funds.total((lines.cic == "F1") * swaps * pd.Series(lines.nominal).fillna(0).to_numpy())
    assert (sold > 1.2).sum() >= 3 and snap.coverage.derivative_exposure_left_out > 1e6 * sold.sum()
    assert {"derivatives_left_out", "fund_file_stale"} <= codes(snap)


@pytest.mark.parametrize("name", ["sample_01_clean.xlsx", "sample_12_multi_fund_clean.xlsx"])
def test_the_clean_samples(sample, name):
    path = str(reference.path(f"tpt/{name}"))
    lines = holdings(sample, path, "FR0010000001")
    assert list(lines.asset_class) == ["government_bond", "equity_type1", "cash"] and lines.spread_exempt[0]
    assert checked(sample, path).messages("error") == []


@pytest.mark.parametrize(
    ("name", "errors", "warnings"),
    [
        (
            "02_missing_mandatory.csv",
            ["row 2, column 6_Valuation_date: a blank"],
            ["row 2, column 5_Net", "row 4, column 4_Portfolio", "row 3, column 14_", "column 12_CIC"],
        ),
        (
            "03_bad_formats.xlsx",
            ["'ZZZ' must be a currency's ISO code"],
            ["'2025-13-40'", "'abc'", "'Eu'", "'XX'", "'GERMANY'"],
        ),
        (
            "07_weights_dont_sum.xlsx",
            ["26_Valuation_weight (its sum): '0.7' must be 1"],
            ["'0.3' is not this position's value"],
        ),
    ],
)
def test_the_faulty_samples_are_named_for_their_faults(sample, name, errors, warnings):
    found = checked(sample, str(reference.path(f"tpt/sample_{name}")))
    said = {severity: "\n".join(found.messages(severity)) for severity in ("error", "warning")}
    assert [each for each in errors if each not in said["error"]] == []
    assert [each for each in warnings if each not in said["error"] + said["warning"]] == []
