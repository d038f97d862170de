"""Asset tables and TPT files, written from short rows."""

from datetime import date, timedelta

import pandas as pd

DAY = date(2025, 12, 31)  # of the sample
TITLES = {
    "fund": "1_Portfolio_identifying_data",
    "fund_currency": "4_Portfolio_currency_(B)",
    "net_assets": "5_Net_asset_valuation",
    "date": "6_Valuation_date",
    "cic": "12_CIC_code_of_the_instrument",
    "id": "14_Identification_code",
    "nominal": "19_Nominal_amount",
    "currency": "21_Quotation_currency_(A)",
    "market_value": "22_Market_valuation_in_quotation_currency_(A)",
    "share": "26_Valuation_weight",
    "rate_type": "32_Interest_rate_type",
    "coupon_pct": "33_Coupon_rate",
    "margin_pct": "37_Interest_rate_margin",
    "maturity_date": "39_Maturity_date",
    "issuer": "46_Issuer_name",
    "issuer_group": "49_Name_of_the_group_of_the_issuer",
    "country": "52_Issuer_country",
    "credit_quality_step": "59_Credit_quality_step",
}


def held(cic, value, issuer, step=None, years=None, coupon=None, **more):
    row = {
        "id": f"{issuer} {cic} {years}",
        "cic": cic,
        "market_value": value,
        "issuer": issuer,
        "currency": "EUR",
    }
    if years is not None:
        row |= {
            "maturity_date": DAY + timedelta(round(365.25 * years)),
            "coupon_pct": coupon,
            "nominal": 1.02 * value,
        }
    return row | {"credit_quality_step": step} | more


def write_tpt(path, fund, rows, day=DAY, size=7.0):
    """The fund is `size` times what the rows hold. Keys that are not ours are written as they are."""
    frame = pd.DataFrame(rows).drop(
        columns=["book_value", "infrastructure", "securitisation"], errors="ignore"
    )
    total = frame["market_value"].sum()
    frame = frame.assign(fund=fund, date=day, fund_currency="EUR", net_assets=size * total)
    frame["share"] = frame["market_value"] / total
    for name in frame.columns.intersection(["market_value", "nominal"]):
        frame[name] *= size
    if "rate_type" in frame:
        frame["margin_pct"] = frame["coupon_pct"].where(frame["rate_type"] == "Floating")
    frame.rename(columns=TITLES).to_csv(path, index=False)
    return path


def add_assets(folder, rows):
    """To the table of a copy of the sample, at a book value equal to their market value."""
    added = pd.DataFrame(rows)
    added["book_value"] = added["market_value"]
    added = added[[name for name in added if not name[0].isdigit()]]
    pd.concat([pd.read_csv(folder / "assets.csv"), added]).to_csv(folder / "assets.csv", index=False)
