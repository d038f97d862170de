"""Codes, ratings and perpetuals in any table of assets, and S.06.02."""

from math import nan

import pandas as pd
import pytest
from pytest import approx

from esgmodels import InputError, load_close
from esgmodels.config.inputs import read_inputs
from esgmodels.io.assets.cic import kind_of
from esgmodels.io.tables.cells import CellError
from esgmodels.io.tables.ratings import step_of
from expectations.runner import check_inputs
from tests import reference
from tests.inventories import add_assets, held
from tests.samples import codes, edit, snapshot, valued

KEY = "portfolio.assets"


def read(folder, source="assets.csv"):
    inputs = read_inputs(load_close(folder, {KEY: source}))
    if inputs.unreadable:
        raise InputError(inputs.unreadable[KEY])
    return inputs


def messages(inputs, severity):
    return "\n".join(check_inputs(inputs).messages(severity))


@pytest.mark.parametrize(
    ("written", "step"),
    [
        ("AAA", 0), ("Aaa", 0), ("AA-", 1), ("(P)Aa2", 1), ("AA (low)", 1), ("A+", 2), ("A1", 2), ("A-", 2),
        ("A- *-", 2), ("Baa3", 3), ("BBB+u", 3), ("Ba1", 4), ("BBsf", 4), ("B3", 5), ("CCC+", 6),
        ("Ca", 6), ("SD", 6),
        ("A-1+", 1), ("A-1", 2), ("A-3", 3), ("AA-/A1/BBB+", 2), ("NR/BB+", 4), ("2a", 2), ("3b", 3),
        ("Credit quality step 5", 5), ("4 - Credit quality step 4", 4), ("s2c_BR:x30", 2),
        ("9", ""), (9.0, ""), ("NR", ""), ("N/R", ""), ("Not rated", ""),
        ("9 - No rating available", ""), ("s2c_BR:x29", ""),
    ],
)  # fmt: skip
def test_ratings(written, step):
    assert step_of(written) == step


@pytest.mark.parametrize("written", ["AAAA", "good", "E", "A4"])
def test_what_is_no_rating(written):
    with pytest.raises(CellError):
        step_of(written)


@pytest.mark.parametrize(
    ("cic", "country", "expected"),
    [
        ("US31", "", "equity_type1"), ("HK31", "GB", "equity_type2"), ("XL31", "FR", "equity_type2"),
        ("XV32", "Japan", "equity_type1"), ("XT95", "", "equity_type2"), ("XT93", "", "property"),
        ("FR43", "", "fund"), ("XL64", "", "securitisation"), ("XTD1", "", "derivative"), ("XT83", "", ""),
    ],
)  # fmt: skip
def test_the_class_of_a_code(cic, country, expected):
    assert kind_of(cic, country).asset_class == expected


def test_ratings_perpetuals_and_codes_in_a_plain_table(sample):
    bond = held("XL28", 1e5, "Bank", None, 5, 3)
    never = {"maturity_date": "9999-12-31"}
    rows = [
        bond | {"rating": "AA-", "rating_2": "A1", "rating_3": "BBB+"},
        bond | {"rating": "AA", "rating_3": "Baa1"} | never | {"call_date": "2030-12-31"},
        bond | {"rating": "AA", "credit_quality_step": 4} | never,
        bond | {"cic": "IT11", "issuer": "Italy", "rate_type": "FRN"},
        bond | {"cic": "FR27", "rating": "NR"},
    ]
    add_assets(sample, rows)
    lines = snapshot(folder=sample).book.assets
    assert lines.credit_quality_step[-5:] == approx([2, 3, 4, nan, nan], nan_ok=True)
    assert lines.maturity[-5:-2] == approx([5, 5, 100], abs=0.01)
    assert (lines.asset_class[-2], lines.spread_exempt[-2], lines.covered[-1]) == (
        "floating_bond",
        True,
        True,
    )
    assert "is a perpetual without a future call_date" in messages(read(sample), "warning")


@pytest.mark.parametrize(
    ("cic", "cause"),
    [("XT84", "is a mortgage"), ("XL52", "is a structured note"), ("XT83", "is not a known CIC")],
)
def test_a_code_that_cannot_be_valued_is_named_with_its_value(sample, cic, cause):
    add_assets(sample, [held(cic, 4e5, "A", 2, 5, 3), held(cic, 8e5, "B", 2, 5, 3)])
    with pytest.raises(InputError, match=f"column cic: '{cic}' {cause}.* hold 1,200,000"):
        snapshot(folder=sample)
    edit(sample / "assets.csv", lambda frame: frame.replace({"asset_class": {"": "corporate_bond"}}))
    assert len(snapshot(folder=sample).book.assets)


def test_columns_that_a_plain_table_never_needed_cannot_stop_it(sample):
    before = snapshot(folder=sample).book.assets
    junk = dict.fromkeys(
        ("rating", "cic", "call_date", "infrastructure", "quantity", "duration_years"), "see note"
    )
    edit(sample / "assets.csv", lambda frame: frame.assign(**junk))
    assert messages(read(sample), "error") == ""
    assert snapshot(folder=sample).book.assets.step == approx(before.step)


def test_the_faulty_inventory_loads_through_settings_but_for_its_coupon(sample):
    source = {"file": str(reference.path("../faults/inventory.csv"))}
    (error,) = messages(read(sample, source), "error").split("\n")
    assert "row 9, column coupon_pct: 'E3M+0,8' must be a number. For a floating coupon" in error
    source["values"] = {"coupon_pct": {"E3M+0,8": 0.8}}
    assert messages(read(sample, source), "error") == ""
    result = valued({KEY: source}, sample)
    lines = result.snapshot.book.assets
    assert lines.market_value.sum() == 107_420_000
    assert lines.step[:7].tolist() == [1, 1, 7, 7, 2, 2, 3] and lines.maturity[5:7] == approx(
        [4.397, 100], abs=1e-3
    )
    assert {"fund_not_looked_through", "derivatives_left_out"} <= codes(result)


POSITIONS = """C0001,C0040,C0060,C0090,C0130,C0140,C0160,C0170,C0180
1,ISIN/FR0000000001,1 - Life,2 - Neither unit-linked nor index-linked,,20000000,20400000,20099589,299589
2,ISIN/FR0000000001,1 - Life,Neither unit-linked nor index-linked,,10000000,10000000,10049795,149795
3,ISIN/XS0000000002,1 - Life,s2c_LB:x91,,8000000,8000000,8000000,877
4,ISIN/FR0000000003,1 - Life,2,1000,,2000000,3000000,
5,ISIN/FR0000000003,1 - Life,1 - Unit-linked or index-linked,2000,,,6000000,
6,CAU/INST/CASH,1 - Life,2,,,,500000,
7,CAU/INST/CASH,1 - Life,s2c_LB:x119,,,,2000000,
8,CAU/INST/CASH,2 - Non-life,2,,,,9000000,
"""
ASSETS = """C0040,C0200,C0240,C0270,C0280,C0290,C0300,C0340,C0360,C0390
ISIN/FR0000000001,Trésor,,FRANCE,EUR,FR11,1,Credit quality step 1,5.78,2032-07-02
ISIN/XS0000000002,Grid plc,Grid Group,s2c_GA:GB,s2c_CU:GBP,XL21,12 - Qualifying,2a,4.45,2030-12-30
ISIN/FR0000000003,Maker SA,,FR,EUR,FR31,Not an infrastructure investment,9,,
CAU/INST/CASH,Bank,,FR,EUR,XT72,1,2,,
"""
LIFE = {"where": {"C0060": "1 - Life"}}


@pytest.fixture
def export(sample):
    (sample / "01.csv").write_text(POSITIONS, encoding="utf-8")
    (sample / "02.csv").write_text(ASSETS, encoding="utf-8")
    return sample


def in_shape(folder, shape):
    first, second = (pd.read_csv(folder / name, dtype=str) for name in ("01.csv", "02.csv"))
    if shape == "two files":
        return [{"file": "02.csv"}, {"file": "01.csv"} | LIFE]
    if shape == "joined":
        first.add_prefix("S.06.02.01.01,").to_csv(folder / "01.csv", index=False)
        second.add_prefix("S.06.02.01.02,").to_csv(folder / "02.csv", index=False, sep=";")
        return {"file": "01.csv", "join": {"file": "02.csv", "on": "C0040"}} | LIFE
    if shape == "flat":
        first.merge(second).rename(columns="Label ({})".format).to_csv(folder / "flat.csv", index=False)
        return {"file": "flat.csv"} | LIFE
    with pd.ExcelWriter(folder / "qrt.xlsx") as book:
        for k, (table, row) in enumerate(((first, 3), (second, 16))):
            place = {
                "sheet_name": "S.06.02" if shape == "one sheet" else f"S.06.02.01.0{k + 1}",
                "index": False,
            }
            pd.DataFrame([["Label"] * table.shape[1]]).to_excel(book, startrow=row - 1, header=False, **place)
            table.to_excel(book, startrow=row, **place)
    return {"file": "qrt.xlsx"} | LIFE


@pytest.mark.parametrize("shape", ["two files", "joined", "flat", "two sheets", "one sheet"])
def test_s0602_in_each_shape(export, shape):
    source = in_shape(export, shape)
    snap = snapshot({KEY: source}, export)
    lines = snap.book.assets
    assert list(lines.id) == ["FR0000000001"] * 2 + ["XS0000000002", "FR0000000003", "CASH"]
    assert list(lines.asset_class) == ["government_bond"] * 2 + ["corporate_bond", "equity_type1", "cash"]
    assert lines.coupon[:3] == approx([0.03, 0.03, 0.04], abs=4e-4)  # the third's is from its duration
    assert lines.book_value == approx([20_699_589, 10_149_795, 8_000_877, 2e6, 5e5])
    assert (lines.issuer[2], lines.currency[2], lines.category[2], lines.step[2]) == (
        "Grid Group",
        "GBP",
        "infrastructure_corporate",
        2,
    )
    assert lines.spread_exempt.tolist() == [True, True, False, False, False]
    assert snap.book.unit_linked_mix[0] == approx(0.75) and "unit_linked_mix" in codes(snap)


def test_s0602_says_what_it_estimates_and_takes_it_from_a_side_table(export):
    source = in_shape(export, "two files")
    inputs = read(export, source)
    assert messages(inputs, "error") == ""
    assert "3 line(s) worth 38,149,384 have no coupon_pct" in messages(inputs, "warning")
    assert "no premium or discount amortised" in messages(inputs, "warning")
    (export / "terms.csv").write_text(
        "C0040;Taux;book_value\nFR0000000001;2,75;33e6\nXS0000000002;4,1;\nFR0000000003;;1e6\nCASH;;\n"
    )
    source[1]["join"] = {"file": "terms.csv", "on": "C0040", "columns": {"coupon_pct": "Taux"}}
    lines = snapshot({KEY: source}, export).book.assets
    assert lines.coupon[:3] == approx([0.0275, 0.0275, 0.041])
    assert lines.book_value == approx([22e6, 11e6, 8_000_877, 1e6, 5e5])


def test_a_half_yearly_coupon_and_a_floater_are_seen_from_their_durations(export):
    (export / "01.csv").write_text(
        POSITIONS.replace("10049795,149795", "10100000,100000").replace("20099589,299589", "20200000,200000")
    )
    (export / "02.csv").write_text(
        ASSETS.replace("5.78,2032-07-02", "7.66,2035-04-01").replace("4.45", "0.2"), "utf-8"
    )
    inputs = read(export, in_shape(export, "two files"))
    assert inputs.tables[KEY].frame["coupon_pct"][:2].tolist() == approx([4, 4], abs=0.05)
    assert "02.csv, row 3, column C0360: '0.2' is far below" in messages(inputs, "warning")


def test_s0602_faults_name_their_own_file_and_row(export):
    (export / "02.csv").write_text(ASSETS.replace("XL21", "XL55"), encoding="utf-8")
    assert "02.csv, row 3, column C0290: 'XL55' is a structured note" in messages(
        read(export, ["01.csv", "02.csv"]), "error"
    )
    with pytest.raises(InputError, match="Give its table of assets"):
        read(export, "01.csv")
    with pytest.raises(InputError, match="no table of positions"):
        read(export, "02.csv")


def test_eiopas_sample_is_recognised_and_its_random_codes_are_named(sample):
    files = [str(reference.path(f"s0602/S.06.02.01.0{k}.csv")) for k in (1, 2)]
    with pytest.raises(InputError, match=r"S.06.02.01.02.csv has no row for 'IS8356795570'"):
        read(sample, files)
