"""A known matrix and a known table, written in many layouts: the same values or a refusal, never others."""

import os
import random
from datetime import date

import pytest

from esgmodels.errors import InputError
from esgmodels.io.files import InputFile
from esgmodels.io.reader import read_table
from esgmodels.io.tables.layouts import LAYOUTS
from esgmodels.io.tables.source import Source
from tests.io.saving import as_csv, as_xlsx

DAY = date(2025, 12, 31)
SEEDS = range(int(os.environ.get("BESTIMATE_FUZZ_CASES", 300)))
TITLES = [
    *(["EUR swaptions"], ["ATM - 31/12/2025"], ["Date", "2025-12-31"], ["Page 3 of 12"], ["Desk", 42], []),
    *(
        ["Close of 31 Dec 2025, 17:30"],
        ["Euribor 6M, CRA 10 bp"],
        ["Version", 2, "Book", 7],
        ["ATM 20251231"],
    ),
]
FOOTERS = [["Source: a broker"], [], ["* indicative"]]
MONTHS = (6, 12, 60, 120)
TENORS = (2, 10, 30)
VOLS = {(m, t): 50 + m / 4 + t / 8 for m in MONTHS for t in TENORS}
LAPSES = {0: 1.125, 4: 2.5, 8: 7.375, 12: 4.0}
DAMAGE = ["abc", "#REF!", "7O.5", "1.2.3", "12 or 13", "2025-03-04", "?"]


def term(months, style):
    month, year = style
    return f"{months // 12}{year}" if months % 12 == 0 and year else f"{months}{month}"


def matrix(rng):
    """Its rows, its options, and the places of its numbers. Labels always tell a transposed one."""
    style = rng.choice(
        [("M", "Y"), ("Mo", "Yr"), (" months", " years"), ("m", "y"), ("M", ""), (" mois", " ans")]
    )
    expiries, tenors = rng.sample(MONTHS, 4) if rng.random() < 0.2 else MONTHS, TENORS
    unit, per = rng.choice([("bp", 1), ("pct", 100), ("decimal", 1e4)])
    rows = [[term(m, style), *(VOLS[m, t] / per for t in tenors)] for m in expiries]
    rows.insert(0, ["", *(term(12 * t, style) for t in tenors)])
    if rng.random() < 0.5:
        rows = [list(column) for column in zip(*rows, strict=True)]
        rows[0][0] = rng.choice(["Tenor \\ Expiry", "Swap / Option", "Tenor x Expiry", "Tenor", ""])
    else:
        rows[0][0] = rng.choice(["Expiry \\ Tenor", "Expiry", "Option / Swap", "", "EUR", "ATM 31/12/2025"])
    return rows, {"quote": "normal_vol_bp", "units": {"normal_vol_bp": unit}}


def table(rng):
    unit, per = rng.choice([("pct", 1), ("decimal", 100), ("bp", 0.01)])
    names = rng.choice(
        [("seniority_years", "lapse_rate_pct"), ("Seniority (years)", "Lapse rate %"), ("Anc", "Taux")]
    )
    years = rng.choice([int, "{}Y".format, "{} years".format])
    rows = [
        list(names),
        *([years(k), round(rate / per, 10)] for k, rate in rng.sample(list(LAPSES.items()), 4)),
    ]
    if rng.random() < 0.5:
        rows = [row[::-1] for row in rows]
    options = {
        "columns": dict(zip(LAYOUTS["lapses"].names, names, strict=False)),
        "units": {"lapse_rate_pct": unit},
    }
    return rows, options


def saved(rows, rng):
    """The file, and how many rows stand above the header."""
    margin = [""] * rng.choice([0, 0, 2])
    above = rng.sample(TITLES, rng.randrange(3))
    rows = [margin + row for row in [*above, *rows, *rng.sample(FOOTERS, rng.randrange(2))]]
    if rng.random() < 0.15:
        return as_xlsx(
            rows, **rng.choice([{}, {"Notes": [["Made on", 2025], ["Rows", 4]]}, {"Empty": []}])
        ), len(above)
    delimiter, mark = rng.choice([(",", "."), (";", ","), (";", "."), ("\t", ","), ("|", "."), (",", ",")])
    rows = [
        [f"{cell:.10g}".replace(".", mark) if isinstance(cell, float) else cell for cell in row]
        for row in rows
    ]
    return as_csv(
        rows, delimiter, rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]), rng.choice(["\n", "\r\n"])
    ), len(above)


def read(file, layout, options):
    """The values by key or None if refused, and all that is said."""
    try:
        found = read_table(file, layout, Source(file=file.name, **options), DAY)
    except InputError as error:
        return None, str(error)
    rows = sorted(found.understood().round(9).to_numpy().tolist(), key=str)
    return None if found.errors() else rows, " ".join([*found.errors(), *found.describe(found.faults)])


CASES = {
    "swaptions": (matrix, [[m / 12, t * 1.0, 0.0, vol] for (m, t), vol in VOLS.items()]),
    "lapses": (table, [[k * 1.0, rate] for k, rate in LAPSES.items()]),
}


@pytest.mark.slow
@pytest.mark.parametrize("layout", CASES)
def test_every_layout_gives_the_same_values_or_a_refusal(layout):
    write, expected = CASES[layout]
    refused = 0
    for seed in SEEDS:
        rng = random.Random(seed)
        rows, options = write(rng)
        found, said = read(saved(rows, rng)[0], layout, options)
        assert found in (None, sorted(expected, key=str)), seed
        assert found or said, seed
        refused += found is None
    assert refused < len(SEEDS) / 4


@pytest.mark.slow
@pytest.mark.parametrize("layout", CASES)
def test_a_damaged_cell_is_named(layout):
    for seed in SEEDS:
        rng = random.Random(seed)
        rows, options = CASES[layout][0](rng)
        state = rng.getstate()
        if read(saved(rows, rng)[0], layout, options)[0] is None:
            continue
        row = rng.randrange(layout == "lapses", len(rows))
        column = rng.randrange(row == 0, len(rows[0]))
        damage = rows[row][column] = rng.choice(DAMAGE)
        rng.setstate(state)
        file, above = saved(rows, rng)
        _, said = read(file, layout, options)
        assert damage in said and f"row {above + row + 1}" in said.lower(), (seed, said)


@pytest.mark.slow
@pytest.mark.parametrize("layout", ["swaptions", "caps", "inflation_swaps", "mortality", "history", "assets"])
def test_no_jumble_of_cells_crashes_a_reader(layout):
    words = [
        *DAMAGE,
        *(cell for title in TITLES for cell in title),
        *LAYOUTS[layout].names,
        "",
        "",
        "Total",
        "ATM",
    ]
    words += [
        "1Y",
        "5Y",
        "6M",
        "1Y x 5Y",
        "-50bp",
        "Expiry",
        "Strike",
        "EUSWI5 Curncy",
        "PX_LAST",
        "Ticker",
        "field",
    ]
    words += [
        0,
        1,
        2.5,
        70,
        -1,
        1960,
        1961,
        45000,
        "1,805",
        "2%",
        "31/12/2025",
        "2020-Q1",
        "TGH",
        "M",
        "1e999",
        "0Y",
    ]
    shapes = [
        LAYOUTS[layout].names,
        ["Expiry", "1Y", "5Y"],
        ["Ticker", "Date", "PX_LAST"],
        ["Age men", 1960, 1961],
        ["Term", 1, 2],
    ]
    for seed in SEEDS:
        rng = random.Random(seed)
        rows = [rng.choices(words, k=rng.randrange(6)) for _ in range(rng.randrange(1, 6))]
        header = rng.choice(shapes)
        rows[rng.randrange(len(rows)) :] = [header, *(rng.choices(words, k=len(header)) for _ in range(3))]
        file = as_csv(rows, rng.choice(",;"))
        file = InputFile(file.name, file.content[: rng.choice([None, None, -5])])
        found, said = read(
            file, layout, {"quote": "normal_vol_bp"} if layout in ("swaptions", "caps") else {}
        )
        assert found is not None or said, seed
