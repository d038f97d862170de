"""S.25.01, S.26.01 to S.26.03 and S.28.01: the SCR, its modules and the MCR."""

from collections.abc import Iterator

from esgmodels.scenarios.scenario_set import CENTRAL
from esgmodels.solvency.aggregation import LIFE, MARKET, NO_CHARGE, Revaluation
from esgmodels.solvency.shocks import PHASED_OUT, Moved
from esgmodels.solvency.templates.filing import Filing, Row


def scr(filing: Filing) -> Iterator[Row]:
    solvency = filing.solvency
    columns = ("C0030", "C0040")
    yield "R0010", "Market risk", _charge(filing, "market", columns)
    yield "R0020", "Counterparty default risk", _charge(filing, "default", columns)
    yield "R0030", "Life underwriting risk", _charge(filing, "life", columns)
    diversification = _diversification(filing, "bscr", ("market", "default", "life"), columns)
    yield "R0060", "Diversification", diversification
    yield "R0070", "Intangible asset risk", dict.fromkeys(columns, 0)
    yield "R0100", "Basic SCR", _charge(filing, "bscr", columns)
    yield "R0130", "Operational risk", {"C0100": solvency.scr_operational}
    amounts = {"C0100": solvency.adjustment_provisions}
    yield "R0140", "Loss-absorbing capacity of technical provisions", amounts
    yield "R0150", "Loss-absorbing capacity of deferred taxes", {"C0100": solvency.adjustment_tax}
    yield "R0200", "SCR before capital add-on", {"C0100": solvency.scr}
    yield "R0210", "Capital add-on", {"C0100": 0}
    yield "R0220", "SCR", {"C0100": solvency.scr}
    yield "R0460", "Net future discretionary benefits", {"C0100": filing.discretionary}
    yield "R0600", "Deferred tax assets", {"C0110": 0}
    yield "R0630", "Deferred tax liabilities", {"C0110": solvency.deferred_tax}
    yield "R0640", "Loss-absorbing capacity of deferred taxes", {"C0130": solvency.adjustment_tax}
    yield "R0650", "Justified by the reversal of deferred tax liabilities", {"C0130": solvency.adjustment_tax}


def market_risk(filing: Filing) -> Iterator[Row]:
    yield "R0100", "Interest rate risk", _charge(filing, "interest")
    yield "R0110", "Down shock", _shock(filing, "interest_down")
    yield "R0120", "Up shock", _shock(filing, "interest_up")
    yield "R0200", "Equity risk", _charge(filing, "equity")
    for kind, label, rows in (
        ("type1", "Type 1 equities", ("R0210", "R0221", "R0230")),
        ("type2", "Type 2 equities", ("R0250", "R0261", "R0270")),
        ("infrastructure_corporate", "Infrastructure corporate equities", ("R0291", "R0293", "R0294")),
        ("infrastructure_project", "Infrastructure project equities", ("R0292", "R0296", "R0297")),
    ):
        whole = _shock(filing, f"equity_{kind}")
        strategic = _part(filing, f"equity_{kind}", "strategic")
        yield rows[0], label, whole
        yield rows[1], f"{label}, other than strategic", {c: whole[c] - v for c, v in strategic.items()}
        yield rows[2], f"{label}, strategic or long-term", strategic
    yield "R0300", "Property risk", _shock(filing, "property")
    yield from _spread_risk(filing)
    yield "R0500", "Market risk concentrations", _charge(filing, "concentration")
    yield "R0600", "Currency risk", _charge(filing, "currency")
    yield "R0700", "Diversification", _diversification(filing, "market", MARKET)
    yield "R0800", "Total market risk", _charge(filing, "market")


def _spread_risk(filing: Filing) -> Iterator[Row]:
    yield "R0400", "Spread risk", _charge(filing, "spread")
    bonds = _shock(filing, "spread")
    if "spread_bonds" in filing.modules.charges:
        bonds |= _charge(filing, "spread_bonds")
    yield "R0410", "Bonds and loans", bonds
    project = _part(filing, "spread", "infrastructure_project")
    corporate = _part(filing, "spread", "infrastructure_corporate")
    others = {column: bonds[column] - project[column] - corporate[column] for column in project}
    yield "R0412", "Bonds and loans, other than infrastructure", others
    yield "R0413", "Infrastructure project bonds and loans", project
    yield "R0414", "Infrastructure corporate bonds and loans", corporate
    yield "R0450", "Securitisation positions", _shock(filing, "securitisation")
    yield "R0461", "Senior STS securitisations", _part(filing, "securitisation", "senior_sts")
    yield "R0462", "Other STS securitisations", _part(filing, "securitisation", "sts")
    yield "R0480", "Resecuritisations", _part(filing, "securitisation", "resecuritisation")
    yield "R0481", "Other securitisations", _part(filing, "securitisation", "senior", "other")


def default_risk(filing: Filing) -> Iterator[Row]:
    """The ten largest names need a legal entity identifier each, so they are left to the filer."""
    risk = filing.default
    yield "R0100", "Type 1 exposures", {"C0080": risk.type1}
    yield "R0300", "Type 2 exposures", {"C0080": risk.type2}
    yield "R0310", "Receivables from intermediaries, over three months late", {"C0050": risk.overdue}
    yield "R0320", "Other type 2 exposures", {"C0050": risk.other}
    yield "R0330", "Diversification", {"C0080": risk.total - risk.type1 - risk.type2}
    yield "R0400", "Total counterparty default risk", _charge(filing, "default", ("C0070", "C0080"))


def life_risk(filing: Filing) -> Iterator[Row]:
    nothing = dict.fromkeys(("C0060", "C0080"), 0)
    yield "R0100", "Mortality risk", _shock(filing, "mortality")
    yield "R0200", "Longevity risk", _shock(filing, "longevity")
    yield "R0300", "Disability-morbidity risk", nothing
    yield "R0400", "Lapse risk", _charge(filing, "lapse")
    yield "R0410", "Rise in lapse rates", _shock(filing, "lapse_up")
    yield "R0420", "Fall in lapse rates", _shock(filing, "lapse_down")
    yield "R0430", "Mass lapse", _shock(filing, "lapse_mass")
    yield "R0500", "Expense risk", _shock(filing, "expense")
    yield "R0600", "Revision risk", nothing
    yield "R0700", "Catastrophe risk", _shock(filing, "catastrophe")
    yield "R0800", "Diversification", _diversification(filing, "life", LIFE)
    yield "R0900", "Total life underwriting risk", _charge(filing, "life")


def mcr(filing: Filing) -> Iterator[Row]:
    central = filing.revaluations[CENTRAL]
    solvency = filing.solvency
    floor, cap = filing.rules.array("mcr.corridor_pct") * solvency.scr
    yield "R0200", "Linear MCR for life obligations", {"C0040": solvency.mcr_linear}
    yield "R0210", "Guaranteed benefits", {"C0050": max(central.bel_guaranteed, 0)}
    yield "R0220", "Future discretionary benefits", {"C0050": max(filing.discretionary, 0)}
    yield "R0230", "Unit-linked obligations", {"C0050": max(central.bel_unit_linked, 0)}
    yield "R0240", "Other life obligations", {"C0050": 0}
    yield "R0250", "Capital at risk", {"C0060": filing.undertaking.capital_at_risk}
    yield "R0300", "Linear MCR", {"C0070": solvency.mcr_linear}
    yield "R0310", "SCR", {"C0070": solvency.scr}
    yield "R0320", "MCR cap", {"C0070": cap}
    yield "R0330", "MCR floor", {"C0070": floor}
    yield "R0340", "Combined MCR", {"C0070": min(max(solvency.mcr_linear, floor), cap)}
    yield "R0350", "Absolute floor", {"C0070": filing.rules.number("mcr.absolute_floor")}
    yield "R0400", "MCR", {"C0070": solvency.mcr}


def _charge(filing: Filing, module: str, columns: tuple[str, str] = ("C0060", "C0080")) -> dict[str, float]:
    charge = filing.modules.charges.get(module, NO_CHARGE)
    return {columns[0]: charge.net, columns[1]: charge.gross}


def _diversification(
    filing: Filing, whole: str, parts: tuple[str, ...], columns: tuple[str, str] = ("C0060", "C0080")
) -> dict[str, float]:
    return {
        c: total - sum(_charge(filing, p, columns)[c] for p in parts)
        for c, total in _charge(filing, whole, columns).items()
    }


def _part(filing: Filing, name: str, *kinds: str) -> dict[str, float]:
    """Those assets before and after a shock."""
    parts = [filing.shocks[name].parts[kind] if name in filing.shocks else Moved() for kind in kinds]
    return {"C0020": sum(part.before for part in parts), "C0040": sum(part.after for part in parts)}


def _shock(filing: Filing, name: str) -> dict[str, float]:
    central = filing.revaluations[CENTRAL]
    surplus = filing.solvency.surplus_funds
    shocked, exposure = (
        filing.revaluations.get(name, central),
        filing.shocks[name].exposure(filing.book) if name in filing.shocks else 0.0,
    )
    if name == "interest_down" and PHASED_OUT in filing.revaluations:
        pairs = zip(filing.revaluations[PHASED_OUT], shocked, strict=True)
        shocked = Revaluation(*(old + filing.phased_in * (new - old) for old, new in pairs))
    return _charge(filing, name) | {
        "C0020": exposure,
        "C0030": central.bel - surplus,
        "C0040": exposure + shocked.assets - central.assets,
        "C0050": shocked.bel - surplus,
        "C0070": shocked.bel - shocked.discretionary + filing.discretionary,
    }
