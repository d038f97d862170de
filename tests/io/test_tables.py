"""Each kind of table, saved in each way, gives the clean file's values or a clear message."""

import io
import zipfile
from datetime import date

import pandas as pd
import pytest

from esgmodels.alm.assets.lines import ASSET_CLASSES
from esgmodels.errors import InputError
from esgmodels.io import limits
from esgmodels.io.files import InputFile
from esgmodels.io.reader import read_table
from esgmodels.io.tables.layouts import LAYOUTS
from esgmodels.io.tables.source import Source
from tests import reference
from tests.io.saving import as_csv, as_xls, as_xlsx
from tests.released.pins import CLOSE
from tests.samples import valued

DAY = date(2025, 12, 31)
OTHERS = {
    "annuities": "id,policies,sex,age,annuity,technical_rate_pct\n"
    "R1,12,F,71.5,38400.25,1.5\nR2,3,M,80,9100,0.25",
    "swaps": "maturity_years,rate_pct\n1,2.125\n2,2.25\n10,-0.5",
    "inflation_swaps": "maturity_years,rate_pct\n1,1.875\n5,2.01",
    "swaptions": "expiry_years,tenor_years,strike_offset_bp,normal_vol_bp\n0.5,10,-50,81.25\n1,10,0,75.5",
    "caps": "maturity_years,index_months,strike_pct,normal_vol_bp\n2,6,-0.5,81.25\n5,6,2,75.5",
    "inflation_options": "kind,side,maturity_years,strike_pct,premium_bp\n"
    "zero_coupon,cap,10,1.5,1013.54\nyear_on_year,floor,5,0,16.79",
    "history": "date,index\n2025-01-31,4181.03\n2025-02-03,4190.5",
    "rate_history": "date,rate_pct\n2025-01-31,2.5\n2025-02-03,2.625",
    "swap_history": "date,maturity_years,rate_pct\n2025-01-31,1,2.5\n2025-01-31,10,2.125",
}


def clean(layout):
    frame = pd.read_csv(io.StringIO(OTHERS[layout]) if layout in OTHERS else CLOSE / f"{layout}.csv")
    return [list(frame.columns), *frame.astype(object).where(frame.notna(), "").to_numpy().tolist()]


def read(file, layout, **source):
    return read_table(file, layout, Source(file=file.name, **source), DAY)


def each(rows, change):
    return [
        rows[0],
        *(
            [change(name, cell) if cell != "" else "" for name, cell in zip(rows[0], row, strict=True)]
            for row in rows[1:]
        ),
    ]


def french(name, cell):
    if isinstance(cell, str):
        return f"{date.fromisoformat(cell):%d/%m/%Y}" if name == "date" else {"M": "H"}.get(cell, cell)
    unit = " %" if name.endswith("_pct") else " €" if name.endswith(("_value", "_reserve")) else ""
    return f"{cell:,}".replace(",", "\xa0").replace(".", ",") + unit


def percentages(rows, save):
    formats = {k: "0.00%" for k, name in enumerate(rows[0]) if name.endswith("_pct")}
    return save(each(rows, lambda name, cell: cell / 100 if name.endswith("_pct") else cell), formats)


def parquet(rows):
    return InputFile(
        "table.parquet",
        pd.DataFrame(rows[1:], columns=rows[0]).replace("", None).infer_objects().to_parquet(),
    )


def with_total(rows):
    return [
        *rows,
        [
            "Total",
            *(
                sum(row[k] for row in rows[1:]) if name.endswith(("_value", "_reserve")) else ""
                for k, name in enumerate(rows[0])
                if k
            ),
        ],
    ]


WAYS = {
    "mark": lambda rows: as_csv(rows, encoding="utf-8-sig", ending="\r\n"),
    "utf-16": lambda rows: as_csv(rows, "\t", "utf-16"),
    "utf-16 without a mark": lambda rows: as_csv(rows, encoding="utf-16-be"),
    "french": lambda rows: as_csv(each(rows, french), ";", "cp1252"),
    "french in quotes": lambda rows: as_csv(each(rows, french)),
    "english thousands": lambda rows: as_csv(
        each(rows, lambda _, cell: cell if isinstance(cell, str) else f"{cell:,}")
    ),
    "titles and blanks": lambda rows: as_csv(
        [["Société, arrêté du 31/12/2025"], [], *rows[:2], [""] * 3, *rows[2:], []], ";"
    ),
    "totals": lambda rows: as_csv(with_total(rows)),
    "capitals": lambda rows: as_csv(
        [
            [f" {name.upper().replace('_', ' ')} " for name in rows[0]],
            *each(rows, lambda n, c: c.swapcase() if n in ("sex", "asset_class", "side") else c)[1:],
        ]
    ),
    "other order": lambda rows: as_csv([[*row[::-1], "note"] for row in rows]),
    "xlsx": lambda rows: as_xlsx(
        [["Title"], [], *(["", *row] for row in with_total(rows))], Notes=[["nothing here"]]
    ),
    "xlsx percentages": lambda rows: percentages(rows, as_xlsx),
    "xls percentages": lambda rows: percentages(rows, as_xls),
    "xlsx of text": lambda rows: as_xlsx(each(rows, french)),
    "parquet": parquet,
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("layout", [name for name in LAYOUTS if name != "funds"])  # see test_tpt.py
def test_a_table_reads_the_same_however_it_is_saved(layout, way):
    rows = clean(layout)
    expected, found = read(as_csv(rows), layout), read(WAYS[way](rows), layout)
    assert found.faults == expected.faults == ()
    pd.testing.assert_frame_equal(
        found.frame[LAYOUTS[layout].names], expected.frame[LAYOUTS[layout].names], rtol=1e-14
    )
    assert expected.frame[rows[0][-1]].dropna().tolist() == [row[-1] for row in rows[1:] if row[-1] != ""]


LAPSES = ["seniority_years", "lapse_rate_pct"]


def messages(table):
    return "\n".join(table.describe(table.faults))


def test_an_ambiguous_number_or_date_is_named_with_its_cure():
    file = as_csv([["id", "asset_class", "book_value", "market_value"], ["a", "cash", "1,250", 1250]], ";")
    assert "table.csv, row 2, column book_value: '1,250' is ambiguous" in messages(read(file, "assets"))
    assert [read(file, "assets", decimal=mark).frame["book_value"][0] for mark in ",."] == [1.25, 1250]
    assert read(as_csv([LAPSES, [0, "1,250"]], ";"), "lapses").frame["lapse_rate_pct"][0] == 1.25
    file = as_csv([["date", "index"], ["01/02/2024", 100], ["01/03/2024", 101]])
    assert "date_order" in messages(read(file, "history"))
    assert read(file, "history", date_order="mdy").frame["date"][0] == date(2024, 1, 2)


@pytest.mark.parametrize(
    ("file", "message"),
    [
        (InputFile("t.csv", b"seniority_years,lapse_rate_pct\n0,1,5\n"), "more cells than the header"),
        (InputFile("t.csv", b"seniority_years,lapse_rate_pct\n0,1\n1"), "truncated"),
        (as_xlsx([LAPSES, [0, "#REF!"]]), "'#REF!' must be a number, not a spreadsheet error"),
        (as_xlsx([LAPSES, [0, date(2025, 5, 1)]]), "not a date"),
    ],
)
def test_a_bad_row_is_named(file, message):
    assert message in messages(read(file, "lapses"))


def test_totals_and_misspelt_columns():
    header = ["id", "asset_class", "issuer", "book_value", "market_value", "curency"]
    table = read(
        as_csv([header, ["TOTAL", "equity_type1", "Total", 5, 6, "USD"], ["Total", "", "", 5, 60, ""]]),
        "assets",
    )
    assert table.frame["market_value"].tolist() == [6]  # a company may be called Total
    assert "'60' is not the sum" in messages(table) and "Is it currency?" in messages(table)


def zipped(content, encrypted=False):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", content)
        archive.filelist[0].flag_bits |= encrypted
    return out.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf\r\n", "empty"),
        (b"seniority_years,lapse_rate_pct\n", "no row under it"),
        (b"seniority_years,rate\n0,1\n", "no column lapse_rate_pct"),
        (b"seniority_years,lapse_rate_pct,lapse_rate_pct\n0,1,2\n", "stands twice"),
        (b'seniority_years,lapse_rate_pct\n0,"1\n1,2\n2,3\n', "quotation mark"),
        (b"%PDF-1.7", "a PDF"),
        (b"<!DOCTYPE html><html>", "web page"),
        (bytes(range(256)), "binary"),
        (as_xlsx([LAPSES, [0, 1]]).content[:2000], "truncated or damaged"),
        (as_xls([LAPSES, [0, 1]]).content[:900], "truncated"),
        (parquet([LAPSES, [0, 1]]).content[:-20], "truncated"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "password"),
        (zipped("", encrypted=True), "password"),
        (as_xlsx([LAPSES, [0, 1]], Old=[LAPSES, [0, 2]]).content, "several sheets"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_read_says_why(content, message):
    with pytest.raises(InputError, match=rf"^input: .*{message}"):
        read(InputFile("input", content), "lapses")


def test_a_sheet_is_chosen_by_name():
    file = as_xlsx([LAPSES, [0, 1]], Old=[LAPSES, [0, 2]])
    assert read(file, "lapses", sheet="old").frame["lapse_rate_pct"].tolist() == [2]
    with pytest.raises(InputError, match="Did you mean 'Data'"):
        read(file, "lapses", sheet="Date")


def test_limits(monkeypatch, tmp_path):
    (tmp_path / "big.csv").write_bytes(b"x" * 2**21)
    with pytest.raises(InputError, match="above the limit of 1 MB"):
        InputFile.read(tmp_path / "big.csv", 2**20)
    with pytest.raises(InputError, match="limit of 10,000,000 rows"):
        read(InputFile("long.csv", b"0,1\n" * 10_000_002), "lapses")
    monkeypatch.setattr(limits, "SHEET_CELLS", 3)
    with pytest.raises(InputError, match="reaches cell B2"):
        read(as_xlsx([LAPSES, [0, 1]]), "lapses")
    monkeypatch.setattr(limits, "UNZIPPED_BYTES", 2**20)
    with pytest.raises(InputError, match="unzips to more"):
        read(InputFile("bomb.xlsx", zipped("0" * 2**21)), "lapses")


def test_a_mapping_gives_names_units_words_and_constants():
    file = as_csv(
        [["Réf", "Type", "VNC", "VM", "Taux", "Durée"], ["a", "souv", 1.5, 2, 0.0325, 18]], ";", "cp1252"
    )
    columns = {
        "id": "Réf",
        "asset_class": "Type",
        "book_value": "VNC",
        "market_value": "VM",
        "coupon_pct": "Taux",
        "maturity_years": "Durée",
    }
    units = {"book_value": "thousands", "coupon_pct": "decimal", "maturity_years": "months"}
    table = read(
        file,
        "assets",
        columns=columns,
        units=units,
        values={"asset_class": {"souv": "government_bond"}},
        constants={"nominal": 9},
    )
    assert table.frame.loc[0, [*columns, "nominal"]].tolist() == [
        "a",
        "government_bond",
        1500,
        2,
        3.25,
        1.5,
        9,
    ]
    with pytest.raises(InputError, match="Did you mean 'coupon_pct'"):
        read(file, "assets", units={"coupon": "decimal"})


def test_simbel_tables_load_through_a_mapping_alone(bestimate, sample):
    portfolio = f"""
[portfolio.model_points]
file = '{reference.path("simbel/model_points.csv")}'
columns = {{ id = "num_mp", policies = "nb_contr", seniority_years = "anc", euro_reserve = "pm", guaranteed_rate_pct = "tmg", euro_loading_pct = "chgt_enc", last_credited_rate_pct = "tx_revalo_prec" }}
units = {{ guaranteed_rate_pct = "decimal", euro_loading_pct = "decimal", last_credited_rate_pct = "decimal" }}
constants = {{ sex = "M", unit_linked_reserve = 0, unit_linked_loading_pct = 0, profit_share_pct = 90 }}

[portfolio.assets]
file = '{reference.path("simbel/bonds.csv")}'
columns = {{ id = "num_mp", asset_class = "type", credit_quality_step = "rating", maturity_years = "mat_res", coupon_pct = "tx_coupon", book_value = "val_nc", market_value = "val_marche" }}
units = {{ coupon_pct = "decimal" }}
values = {{ asset_class = {{ souv = "government_bond", corp = "corporate_bond" }} }}
"""  # noqa: E501
    close = sample / "close.toml"
    kept = [
        line for line in close.read_text().splitlines() if not line.startswith(("model_points =", "assets ="))
    ]
    close.write_text("\n".join(kept) + portfolio)
    assert "100 rows" in bestimate("check", close).out

    book = valued({"scenarios.deterministic": True}, sample).snapshot.book
    assert (
        book.model_points.guaranteed_rate[0],
        book.assets.coupon[0],
        book.assets.market_value[0],
    ) == pytest.approx((0.022, 0.0363, 2117532.974), rel=1e-15)


def test_the_layout_spells_every_class_that_the_projection_knows():
    (column,) = (column for column in LAYOUTS["assets"].columns if column.name == "asset_class")
    assert set(column.words.values()) == set(ASSET_CLASSES)


@pytest.mark.parametrize("nested", [[1], {"day": 1}])
def test_a_list_or_a_record_in_a_parquet_cell_is_named(nested):
    content = pd.DataFrame({"date": [nested], "index": [4181.03]}).to_parquet()
    (error,) = read_table(InputFile("f.parquet", content), "history", Source(file="f"), DAY).errors()
    assert f"row 2, column date: '{nested}' must be a date" in error
