"""The reporting templates tie with each other and with the results."""

import pytest
from pytest import approx

from tests.samples import valued

FUNDED = {
    "solvency.surplus_funds_pct": 70,
    "solvency.subordinated_debt": {"tier1": 3e5, "tier2": 15e5, "tier3": 4e5},
}


@pytest.mark.parametrize(
    "changes",
    [
        {},
        FUNDED | {"solvency.rules": "2027", "solvency.without_va": True},
        {"solvency.rules": "eiopa_2020", "solvency.phase_in_year": 2},
    ],
)
def test_the_templates_tie(changes):
    result = valued(changes)
    f, cells = (
        result.figures,
        result.tables["qrt"].set_index(["template", "row_code", "column_code"])["value"],
    )
    assert cells.index.is_unique

    def total(template, rows, column="C0010"):
        return sum(cells[template, f"R{row}", column] for row in rows.split())

    def tie(*amounts):
        assert amounts == approx([amounts[0]] * len(amounts), abs=0.01)

    bel, discretionary = (
        f["bel"] - f["surplus_funds"],
        f["future_discretionary_benefits"] - f["surplus_funds"],
    )
    for column in ("C0010", "C0020"):
        tie(
            total("S.02.01", "0500", column),
            total("S.02.01", "0040 0070 0220 0410", column),
            total("S.02.01", "0900 1000", column),
        )
        tie(
            total("S.02.01", "0070", column),
            total("S.02.01", "0080 0100 0130", column),
            total("S.02.01", "0080 0110 0120 0140 0150", column),
        )
        tie(total("S.02.01", "0900", column), total("S.02.01", "0600 0690 0780 0850", column))
    tie(f["assets"], total("S.02.01", "0500"))
    tie(f["book_equity"], total("S.02.01", "1000 0850", "C0020"))
    tie(
        bel,
        total("S.02.01", "0670 0710"),
        total("S.12.01", "0030", "C0150"),
        total("S.28.01", "0210 0220 0230", "C0050"),
    )
    tie(f["risk_margin"], total("S.02.01", "0680 0720"), total("S.12.01", "0100", "C0150"))
    tie(total("S.02.01", "0650 0690"), total("S.12.01", "0200", "C0150"))
    tie(total("S.12.01", "0030", "C0020"), total("S.12.01", "0240 0250 0260", "C0020"))
    tie(
        discretionary,
        total("S.12.01", "0250", "C0020"),
        total("S.25.01", "0460", "C0100"),
        total("S.28.01", "0220", "C0050"),
    )
    tie(
        f["own_funds"],
        total("S.02.01", "1000 0850"),
        total("S.23.01", "0290"),
        total("S.23.01", "0010 0070 0130 0140 0160"),
    )
    tie(f["eligible_own_funds"], total("S.23.01", "0540"), total("S.23.01", "0620") * f["scr"])
    tie(
        f["scr"],
        total("S.23.01", "0580"),
        total("S.25.01", "0220", "C0100"),
        total("S.28.01", "0310", "C0070"),
    )
    tie(f["scr"], total("S.25.01", "0100", "C0040") + total("S.25.01", "0130 0140 0150", "C0100"))
    tie(f["mcr"], total("S.23.01", "0600"), total("S.28.01", "0400", "C0070"))
    for summary, detail, liabilities in (("C0030", "C0060", "C0050"), ("C0040", "C0080", "C0070")):
        tie(total("S.25.01", "0100", summary), total("S.25.01", "0010 0020 0030 0060 0070", summary))
        tie(
            total("S.25.01", "0010", summary),
            total("S.26.01", "0800", detail),
            total("S.26.01", "0100 0200 0300 0400 0500 0600 0700", detail),
        )
        tie(
            total("S.25.01", "0030", summary),
            total("S.26.03", "0900", detail),
            total("S.26.03", "0100 0200 0400 0500 0700 0800", detail),
        )
        for template, rows in (
            ("S.26.01", "0110 0120 0210 0250 0300 0410"),
            ("S.26.03", "0100 0200 0410 0420 0430 0500 0700"),
        ):
            for row in rows.split():
                before, owed, after, owed_after, charge = (
                    total(template, row, c) for c in ("C0020", "C0030", "C0040", liabilities, detail)
                )
                tie(charge, max(before - owed - after + owed_after, 0))
    tie(total("S.26.01", "0300", "C0020"), total("S.02.01", "0080"), total("S.26.01", "0300", "C0040") / 0.75)
    if f["surplus_funds"]:
        tie(f["surplus_funds"], 0.7 * 2.1e6)
        assert f["eligible_own_funds"] < f["own_funds"]
        assert total("S.12.01", "0340", "C0150") != total("S.12.01", "0200", "C0150")
