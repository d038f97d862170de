"""S.02.01, S.12.01 and S.23.01: the balance sheet, its technical provisions and its own funds."""

from collections.abc import Iterator

from esgmodels.scenarios.scenario_set import CENTRAL
from esgmodels.solvency.templates.filing import Filing, Row


def balance_sheet(filing: Filing) -> Iterator[Row]:
    book = filing.book
    assets = filing.book.assets
    points = filing.book.model_points
    kind = assets.asset_class
    linked = float(points.unit_linked_reserve.sum())
    government = (kind == "government_bond") | (
        (kind == "indexed_bond") & (assets.spread_exempt | (assets.state != ""))
    )

    def both(solvency: float, statutory: float) -> dict[str, float]:
        return {"C0010": solvency, "C0020": statutory}

    yield "R0040", "Deferred tax assets", both(0, 0)
    for code, label, lines in (
        ("R0070", "Investments", kind != "cash"),
        ("R0080", "Property", kind == "property"),
        ("R0100", "Equities", (kind == "equity_type1") | (kind == "equity_type2")),
        ("R0110", "Equities, listed", kind == "equity_type1"),
        ("R0120", "Equities, unlisted", kind == "equity_type2"),
        ("R0130", "Bonds", assets.is_bond),
        ("R0140", "Government bonds", government),
        ("R0150", "Corporate bonds", assets.is_bond & ~government),
    ):
        yield code, label, both(assets.market_value[lines].sum(), assets.book_value[lines].sum())
    yield "R0220", "Assets held for unit-linked contracts", both(linked, linked)
    cash = both(assets.market_value[kind == "cash"].sum(), assets.book_value[kind == "cash"].sum())
    yield "R0410", "Cash", cash
    yield "R0420", "Other assets", both(book.other_assets, book.other_assets)
    total = book.market_value + book.other_liabilities
    book_total = assets.book_value.sum() + linked + book.other_assets
    yield "R0500", "Total assets", both(total, book_total)

    reserves = points.euro_reserve.sum() + sum(book.profit_sharing_reserve) + book.liquidity_risk_reserve
    tax = filing.solvency.deferred_tax
    debt = sum(filing.undertaking.subordinated_debt)
    yield "R0600", "Technical provisions, life and health", both(filing.provisions[0], reserves)
    yield "R0650", "Technical provisions, life", both(filing.provisions[0], reserves)
    yield "R0670", "Best estimate", {"C0010": filing.best_estimates[0]}
    yield "R0680", "Risk margin", {"C0010": filing.margins[0]}
    yield "R0690", "Technical provisions, unit-linked", both(filing.provisions[1], linked)
    yield "R0710", "Best estimate", {"C0010": filing.best_estimates[1]}
    yield "R0720", "Risk margin", {"C0010": filing.margins[1]}
    yield "R0780", "Deferred tax liabilities", both(tax, 0)
    yield "R0850", "Subordinated liabilities", both(debt, debt)
    yield "R0870", "Subordinated liabilities in basic own funds", both(debt, debt)
    yield "R0880", "Other liabilities", both(book.other_liabilities, book.other_liabilities)
    owed = sum(filing.provisions) + tax + debt + book.other_liabilities
    book_owed = reserves + linked + debt + book.other_liabilities
    yield "R0900", "Total liabilities", both(owed, book_owed)
    yield "R1000", "Excess of assets over liabilities", both(total - owed, book_total - book_owed)


def provisions(filing: Filing) -> Iterator[Row]:
    def by_line(euro: float, unit_linked: float, column: str = "C0030") -> dict[str, float]:
        return {"C0020": euro, column: unit_linked, "C0150": euro + unit_linked}

    points = filing.book.model_points.savings
    guaranteed = filing.revaluations[CENTRAL].bel_guaranteed - filing.guaranteed_expenses + filing.premiums[0]
    yield "R0030", "Gross best estimate", by_line(*filing.best_estimates, "C0040")
    yield "R0080", "Recoverables from reinsurance", by_line(0, 0, "C0040")
    yield "R0090", "Net best estimate", by_line(*filing.best_estimates, "C0040")
    yield "R0100", "Risk margin", by_line(*filing.margins)
    yield "R0200", "Technical provisions", by_line(*filing.provisions)
    yield "R0210", "Technical provisions less recoverables", by_line(*filing.provisions)
    linked = filing.best_estimates[1] - filing.unit_linked_expenses + filing.premiums[1]
    benefits = {"C0030": linked, "C0150": guaranteed + filing.discretionary + linked}
    yield "R0230", "Future guaranteed and discretionary benefits", benefits
    yield "R0240", "Future guaranteed benefits", {"C0020": guaranteed, "C0150": guaranteed}
    discretionary = {"C0020": filing.discretionary, "C0150": filing.discretionary}
    yield "R0250", "Future discretionary benefits", discretionary
    yield "R0260", "Future expenses", by_line(filing.guaranteed_expenses, filing.unit_linked_expenses)
    yield "R0270", "Future premiums", by_line(*filing.premiums)
    kept = 1 - points.exit_charge
    yield (
        "R0300",
        "Surrender value",
        by_line(float(kept @ points.euro_reserve), float(kept @ points.unit_linked_reserve)),
    )
    with_va = by_line(*filing.best_estimates if filing.uses_va else (0, 0))
    yield "R0330", "Best estimate subject to the VA", with_va
    without_va = filing.provisions_without_va if filing.uses_va else filing.provisions
    if without_va is not None:
        yield "R0340", "Technical provisions without the VA", by_line(*without_va)


def own_funds(filing: Filing) -> Iterator[Row]:
    solvency = filing.solvency
    available = filing.solvency.available

    def by_tier(*tiers: float) -> dict[str, float]:
        return {
            "C0010": sum(tiers),
            **dict(zip(("C0020", "C0030", "C0040", "C0050"), tiers, strict=False)),
        }

    yield "R0010", "Ordinary share capital", by_tier(filing.share_capital)
    yield "R0070", "Surplus funds", by_tier(solvency.surplus_funds)
    reserve = by_tier(available[0] - filing.share_capital - solvency.surplus_funds)
    yield "R0130", "Reconciliation reserve", reserve
    amounts = {c: v for c, v in by_tier(0, *available[1:]).items() if c != "C0020"}
    yield "R0140", "Subordinated liabilities", amounts
    yield "R0160", "Net deferred tax assets", {"C0010": 0, "C0050": 0}
    yield "R0290", "Total basic own funds", by_tier(*available)
    yield "R0500", "Available to meet the SCR", by_tier(*available)
    yield "R0510", "Available to meet the MCR", by_tier(*available[:3])
    yield "R0540", "Eligible to meet the SCR", by_tier(*solvency.eligible)
    yield "R0550", "Eligible to meet the MCR", by_tier(*solvency.eligible_for_mcr[:3])
    yield "R0580", "SCR", {"C0010": solvency.scr}
    yield "R0600", "MCR", {"C0010": solvency.mcr}
    yield "R0620", "Ratio of eligible own funds to the SCR", {"C0010": solvency.ratio}
    coverage = {"C0010": sum(solvency.eligible_for_mcr) / (solvency.mcr or float("nan"))}
    yield "R0640", "Ratio of eligible own funds to the MCR", coverage
    excess = available[0] + filing.undertaking.foreseeable_dividends
    yield "R0700", "Excess of assets over liabilities", {"C0060": excess}
    yield "R0720", "Foreseeable dividends", {"C0060": filing.undertaking.foreseeable_dividends}
    yield "R0730", "Other basic own fund items", {"C0060": filing.share_capital + solvency.surplus_funds}
    yield "R0760", "Reconciliation reserve", {"C0060": reserve["C0010"]}
    yield "R0770", "Expected profits in future premiums, life", {"C0060": filing.profit_in_premiums}
    yield "R0790", "Expected profits in future premiums", {"C0060": filing.profit_in_premiums}
