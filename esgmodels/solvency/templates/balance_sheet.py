"""S.02.01, S.12.01 and S.23.01: the balance sheet, its technical provisions and its own funds."""

from collections.abc import Iterator

import numpy as np

from esgmodels.alm.assets.lines import SECURITISATIONS, Assets
from esgmodels.arrays import Mask
from esgmodels.scenarios.scenario_set import CENTRAL
from esgmodels.solvency.templates.filing import Filing, Row


def balance_sheet(filing: Filing) -> Iterator[Row]:
    book = filing.book
    assets = filing.book.assets
    points = filing.book.model_points
    linked = float(points.unit_linked_reserve.sum())
    rows = _rows_of(assets)

    def both(solvency: float, statutory: float) -> dict[str, float]:
        return {"C0010": solvency, "C0020": statutory}

    def of(*codes: str, sign: float = 1.0, other: float = 0.0) -> dict[str, float]:
        lines = np.isin(rows, codes)
        return both(*(sign * v[lines].sum() + other for v in (assets.market_value, assets.book_value)))

    equities = ("R0110", "R0120")
    bonds = ("R0140", "R0150", "R0170")
    yield "R0040", "Deferred tax assets", both(0, 0)
    yield "R0070", "Investments", of("R0080", *equities, *bonds, "R0180", "R0190", "R0200")
    yield "R0080", "Property", of("R0080")
    yield "R0100", "Equities", of(*equities)
    yield "R0110", "Equities, listed", of("R0110")
    yield "R0120", "Equities, unlisted", of("R0120")
    yield "R0130", "Bonds", of(*bonds)
    yield "R0140", "Government bonds", of("R0140")
    yield "R0150", "Corporate bonds", of("R0150")
    yield "R0170", "Collateralised securities", of("R0170")
    yield "R0180", "Collective investment undertakings", of("R0180")
    yield "R0190", "Derivatives", of("R0190")
    yield "R0200", "Deposits other than cash equivalents", of("R0200")
    yield "R0220", "Assets held for unit-linked contracts", both(linked, linked)
    yield "R0230", "Loans and mortgages", of("R0240", "R0260")
    yield "R0240", "Loans on policies", of("R0240")
    yield "R0260", "Other loans and mortgages", of("R0260")
    yield "R0410", "Cash", of("R0410")
    yield "R0420", "Other assets", of("R0420", other=book.other_assets)
    borrowed = of("R0790", "R0800", sign=-1, other=book.other_liabilities)
    total = book.market_value + borrowed["C0010"]
    book_total = assets.book_value.sum() + linked + book.settled + borrowed["C0020"]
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
    yield "R0790", "Derivatives", of("R0790", sign=-1)
    yield "R0800", "Debts owed to credit institutions", of("R0800", sign=-1)
    yield "R0850", "Subordinated liabilities", both(debt, debt)
    yield "R0870", "Subordinated liabilities in basic own funds", both(debt, debt)
    yield "R0880", "Other liabilities", both(book.other_liabilities, book.other_liabilities)
    owed = sum(filing.provisions) + tax + debt + borrowed["C0010"]
    book_owed = reserves + linked + debt + borrowed["C0020"]
    yield "R0900", "Total liabilities", both(owed, book_owed)
    yield "R1000", "Excess of assets over liabilities", both(total - owed, book_total - book_owed)


def _rows_of(assets: Assets) -> np.ndarray:
    """The row of S.02.01 that each line stands in. The first that fits is taken."""
    owed = assets.market_value < 0
    public = assets.spread_exempt | (assets.state != "")
    has_no_cic = assets.cic == ""
    rows: dict[str, Mask] = {
        "R0790": assets.is_in("derivative") & owed,
        "R0190": assets.is_in("derivative"),
        "R0800": owed,
        "R0410": assets.is_in("cash"),
        "R0240": assets.cic == "86",
        "R0420": assets.is_in("receivable"),
        "R0180": assets.is_in("fund"),
        "R0080": assets.is_in("property"),
        "R0110": assets.is_in("equity_type1"),
        "R0120": assets.is_in("equity_type2"),
        "R0170": np.isin(assets.category, SECURITISATIONS),
        "R0200": np.isin(assets.cic, ("73", "74", "79")),
        "R0260": np.strings.startswith(assets.cic.astype(str), "8"),
        "R0140": assets.is_in("government_bond")
        | np.strings.startswith(assets.cic.astype(str), "1")
        | (assets.is_in("indexed_bond", "floating_bond") & public & has_no_cic),
    }
    return np.select(list(rows.values()), list(rows), "R0150")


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
