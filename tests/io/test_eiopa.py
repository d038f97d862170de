import io
import zipfile
from datetime import date

import pytest
from pytest import approx

from esgmodels.config.inputs import read_inputs
from esgmodels.errors import InputError
from esgmodels.io.files import InputFile
from esgmodels.io.reader import read_curve
from esgmodels.io.tables.source import Source
from tests import reference
from tests.io.saving import as_xlsx


def read(file, country="EUR"):
    return read_curve(file, Source(file=file.name), country)


def workbook(identifier="EUR_28_2_2027_SWP_LLP_20_EXT_40_UFR_3.30", point="LLP", margin=0):
    def sheet(va):
        rows = [
            ["", "Sweden", "Euro"],
            ["", "SE_28_2_2027_SWP", identifier],
            ["UFR", 3.1, 3.3],
            [point, 10, 20],
            ["VA", "n/a", va],
        ]
        rows += [[t, 0.01, 0.02 + (va or 0) / 1e4] for t in range(1, 151)]
        return [[]] * margin + [[""] * margin + row for row in rows]

    return as_xlsx([["x"]], Main_Menu=[["2027-02-28"]], rfr_spot_no_va=sheet(""), RFR_spot_with_VA=sheet(15))


@pytest.mark.parametrize("margin", [0, 3])
def test_things_are_found_by_label(margin):
    euro, sweden = read(workbook(margin=margin)), read(workbook(margin=margin), "sweden")
    assert (euro.as_of, euro.ufr, euro.last_liquid_point, euro.va, euro.method) == (
        date(2027, 2, 28),
        0.033,
        20,
        0.0015,
        None,
    )
    assert euro.table.numbers("spot_rate_with_va") == approx(0.0215)
    assert (sweden.ufr, sweden.va, sweden.table.numbers("spot_rate")[149]) == (0.031, None, 0.01)
    assert read(workbook(identifier="", point="FSP")).method == "smoothing_point"
    assert read(workbook(identifier="")).as_of == date(2027, 2, 28)
    with pytest.raises(InputError, match="Did you mean 'Sweden'"):
        read(workbook(), "Swedn")


def test_a_zip_under_any_name():
    def archive(*names):
        out = io.BytesIO()
        with zipfile.ZipFile(out, "w") as zipped:
            for name in names:
                zipped.writestr(name, workbook().content if "a" in name else as_xlsx([["other"]]).content)
        return InputFile("download (1)", out.getvalue())

    assert read(archive("x/a.xlsx", "b.xlsx", "x/._a.xlsx")).ufr == 0.033
    with pytest.raises(InputError, match="holds 2"):
        read(archive("a1.xlsx", "a2.xlsx"))


@pytest.mark.parametrize(
    ("name", "day", "ufr", "va", "one_year_with_va"),
    [
        ("December 2015.zip", "2015-12-31", 0.042, 22, 0.00063),
        ("EIOPA_RFR_20191031_Term_Structures.xlsx", "2019-10-31", 0.039, 7, -0.00386),
        ("EIOPA_RFR_20201231_Term_Structures.xlsx", "2020-12-31", 0.0375, 7, -0.00553),
        ("EIOPA_RFR_20220630_Term_Structures.xlsx", "2022-06-30", 0.0345, 25, 0.00986),
        ("EIOPA_RFR_20250131_Term_Structures.xlsx", "2025-01-31", 0.033, 20, 0.02493),
        ("EIOPA_RFR_20251231_Term_Structures.xlsx", "2025-12-31", 0.033, 14, 0.02216),
    ],
)
def test_every_real_workbook(name, day, ufr, va, one_year_with_va):
    found = read(reference.file(f"eiopa/{name}"))
    assert (str(found.as_of), found.ufr, found.va, len(found.table.frame)) == (day, ufr, va / 1e4, 150)
    assert found.table.numbers("spot_rate_with_va")[0] == approx(one_year_with_va)
    assert found.table.numbers("spot_rate")[0] == approx(one_year_with_va - va / 1e4)


def test_other_countries_dates_and_files(bestimate):
    path = reference.path("eiopa/EIOPA_RFR_20250131_Term_Structures.xlsx")
    assert bestimate("curve", path, "--country", "United States", "--va").out.splitlines()[:2] == [
        "maturity_years,spot_rate",
        "1,0.04527",
    ]
    assert "no VA for TW" in bestimate("curve", path, "--country", "TW", "--va", status=2).err
    assert (
        "Term_Structures"
        in bestimate("curve", reference.path("eiopa/EIOPA_RFR_20250131_Qb_SW.xlsx"), status=2).err
    )
    wrong = read_inputs(reference.close("2022-06-30", {"market.eiopa": str(path)}))
    assert "those of 2025-01-31, not of the valuation date 2022-06-30" in wrong.unreadable["market.eiopa"]


def test_the_curve_command_never_reads_the_shock_sheets(bestimate, tmp_path):
    path = reference.path("eiopa/EIOPA_RFR_20251231_Term_Structures.xlsx")  # its saved shocks are all 1%
    assert float(bestimate("curve", path, "--shock", "up").out.splitlines()[1].split(",")[1]) == approx(
        0.02076 * 1.7
    )
    reviewed = bestimate("curve", path, "--rules", "2027")
    assert "assumed" in reviewed.err
    (tmp_path / "curve.csv").write_text(reviewed.out)
    assert bestimate("curve", tmp_path / "curve.csv", "--rules", "2027").out == reviewed.out
    swaps = bestimate("curve", reference.path("bloomberg/EURIBOR 6.xlsx"), "--date", "2025-01-31").out
    assert float(swaps.splitlines()[1].split(",")[1]) == approx(0.023921 - 0.001)
