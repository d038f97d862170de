"""The report, the exports and the documented queries."""

import csv
import hashlib
import io
import re
import shutil
import xml.etree.ElementTree as ElementTree

import duckdb
import openpyxl
import pytest

from esgmodels.config.sample import write_sample
from tests import reference
from tests.samples import put, store, valued
from warehouse import exports
from warehouse.loader import mark_official
from warehouse.store import Warehouse

HOSTILE = """=1+1<script>alert("x")</script>'); DROP VIEW runs; --[/bold]"""


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """Two months. The later has a hostile label and model point."""
    folder = tmp_path_factory.mktemp("outputs")
    close, warehouse = write_sample(folder / "close").parent, Warehouse(folder / "results", create=True)
    put(close / "model_points.csv", 43, "id", HOSTILE)
    mark_official(warehouse, store(warehouse, valued({}, close), checked=True))
    put(close / "assets.csv", 2, "issuer", "Mexico")
    later = valued({"label": HOSTILE, "valuation_date": "2026-01-02", "scenarios.equity": "heston"}, close)
    mark_official(warehouse, store(warehouse, later, checked=True))
    return warehouse.root, later


def test_the_report_is_whole_offline_and_escaped(bestimate, stored):
    with open(bestimate("report", "--warehouse", stored[0]).out.strip(), encoding="utf-8") as file:
        page = file.read()
    assert "<script" not in page and page.count("&lt;script&gt;") >= 3
    assert (
        set(re.findall(r"https?://[^\s\"<]+", page)) == {"http://www.w3.org/2000/svg"} and " src=" not in page
    )
    for expected in (
        f"{stored[1].figures['bel']:,.0f}",
        "<th>2025-12-31</th>",
        "Mass lapse",
        "Mexico",
        "Expiry 5y",
        'class="heat"',
    ):
        assert expected in page
    assert not re.search(r"\b(nan|None|inf)\b", page)
    assert len([ElementTree.fromstring(svg) for svg in re.findall(r"<svg.*?</svg>", page, re.DOTALL)]) >= 18


def test_sql_prints_text_as_text_and_csv_in_full(bestimate, stored):
    query = (
        "SELECT label, bel, validation_passed FROM results JOIN runs USING (run_id, "
        "label) ORDER BY started_at DESC"
    )
    rows = list(csv.reader(io.StringIO(bestimate("sql", query, "--csv", "--warehouse", stored[0]).out)))
    assert rows[:2] == [
        ["label", "bel", "validation_passed"],
        [HOSTILE, repr(stored[1].figures["bel"]), "true"],
    ]
    assert HOSTILE in bestimate("sql", query, "--warehouse", stored[0]).out
    assert "s_28_01" in bestimate("sql", "SHOW TABLES", "--warehouse", stored[0]).out
    assert (
        "nonsense" in bestimate("sql", "SELECT nonsense FROM results", "--warehouse", stored[0], status=2).err
    )
    assert "no warehouse" in bestimate("sql", "SELECT 1", "--warehouse", stored[0] / "absent", status=2).err


def test_excel_keeps_text_as_text(bestimate, stored):
    book = openpyxl.load_workbook(bestimate("export", "--warehouse", stored[0]).out.strip())
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.parent.title for cell in cells if cell.value == HOSTILE} == {
        "runs",
        "results",
        "model_point_results",
    }
    assert not any(cell.data_type == "f" for cell in cells)
    figures = {name: value for name, value, _ in book["results"].values}
    assert figures["scr"] == pytest.approx(stored[1].figures["scr"], rel=1e-15)


def test_the_templates_workbook_holds_every_cell_by_code(bestimate, stored):
    book = openpyxl.load_workbook(bestimate("export", "--qrt", "--warehouse", stored[0]).out.strip())
    found = {}
    for sheet in book:
        _, _, _, codes, *rows = sheet.values
        found |= {
            (sheet.title, row[1], code): value
            for row in rows
            for code, value in zip(codes[2:], row[2:], strict=True)
            if value is not None
        }
    assert found == pytest.approx(
        stored[1].tables["qrt"].set_index(["template", "row_code", "column_code"])["value"].to_dict()
    )


def test_a_duckdb_export_stands_alone(bestimate, stored, tmp_path):
    copy = shutil.copytree(stored[0], tmp_path / "results")
    bestimate("export", "--warehouse", copy, "--out", tmp_path / "one.duckdb")
    bestimate("export", "--all", "--warehouse", copy, "--out", tmp_path / "all.duckdb")
    assert (
        "own file" in bestimate("export", "--warehouse", copy, "--out", copy / "results.duckdb", status=2).err
    )
    shutil.rmtree(copy)
    for name, runs in (("one", 1), ("all", 2)):
        with duckdb.connect(tmp_path / f"{name}.duckdb") as database:
            assert database.execute(
                "SELECT count(*) FROM official_runs JOIN results USING (run_id)"
            ).fetchone() == (runs,)
            files = database.execute("SELECT sha256, content FROM input_files").fetchall()
    assert len(files) > 5 and all(hashlib.sha256(content).hexdigest() == digest for digest, content in files)


QUERIES = re.findall(
    r"```sql\n(.*?)```", (reference.ROOT / "docs" / "warehouse.md").read_text(encoding="utf-8"), re.DOTALL
)


@pytest.mark.parametrize("number", range(10))
def test_each_documented_query_answers(stored, number):
    assert len(QUERIES) == 10
    with duckdb.connect(stored[0] / "results.duckdb", read_only=True) as database:
        rows = database.execute(QUERIES[number]).fetchall()
    assert rows and None not in rows[-1]


def test_a_table_too_long_for_excel_is_named_and_not_cut_short(bestimate, stored, tmp_path, monkeypatch):
    monkeypatch.setattr(exports, "_LONGEST_SHEET", 80)
    bestimate("export", "--warehouse", stored[0], "--out", tmp_path / "run.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "run.xlsx")["model_point_results"].values)
    assert rows == [("note",), ("Its 98 rows are too many for Excel. Use bestimate sql.",)]
