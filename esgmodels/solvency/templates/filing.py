"""The quantitative reporting templates of a savings book, by row and column code.

Surplus funds leave the best estimate here, as the templates ask.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from esgmodels.alm.book import Book
from esgmodels.scenarios.scenario_set import CENTRAL
from esgmodels.solvency.aggregation import LIFE, MARKET, Modules, Revaluation
from esgmodels.solvency.balance_sheet import Solvency, Undertaking
from esgmodels.solvency.rules import RuleSet
from esgmodels.solvency.shocks import PHASED_OUT

Row = tuple[str, str, Mapping[str, float]]  # code, label, and values by column code


class Entry(NamedTuple):
    template: str
    row_code: str
    column_code: str
    row_label: str
    value: float


@dataclass(frozen=True, eq=False)
class Filing:
    book: Book
    revaluations: Mapping[str, Revaluation]
    modules: Modules
    solvency: Solvency
    undertaking: Undertaking
    rules: RuleSet
    exposures: Mapping[str, float]  # by shock: the market value of the assets that it moves
    phased_in: float
    guaranteed_expenses: float  # present values; expenses on future bonuses go with those bonuses
    unit_linked_expenses: float
    share_capital: float
    uses_va: bool
    provisions_without_va: tuple[float, float] | None = None  # with-profit and unit-linked

    def entries(self) -> list[Entry]:
        templates = {
            "S.02.01": self._balance_sheet(),
            "S.12.01": self._provisions(),
            "S.23.01": self._own_funds(),
            "S.25.01": self._scr(),
            "S.26.01": self._market_risk(),
            "S.26.03": self._life_risk(),
            "S.28.01": self._mcr(),
        }
        return [
            Entry(template, code, column, label, float(value) + 0.0)
            for template, rows in templates.items()
            for code, label, values in rows
            for column, value in values.items()
        ]

    @property
    def best_estimates(self) -> tuple[float, float]:
        """With-profit and unit-linked."""
        central = self.revaluations[CENTRAL]
        return central.bel - central.bel_unit_linked - self.solvency.surplus_funds, central.bel_unit_linked

    @property
    def margins(self) -> tuple[float, float]:
        """The risk margin, shared in proportion to the best estimates."""
        euro, unit_linked = self.best_estimates
        linked = self.solvency.risk_margin * unit_linked / (euro + unit_linked or 1.0)
        return self.solvency.risk_margin - linked, linked

    @property
    def provisions(self) -> tuple[float, float]:
        return self.best_estimates[0] + self.margins[0], self.best_estimates[1] + self.margins[1]

    @property
    def _discretionary(self) -> float:
        return self.revaluations[CENTRAL].discretionary - self.solvency.surplus_funds

    def _balance_sheet(self) -> Iterator[Row]:
        book = self.book
        assets = self.book.assets
        points = self.book.model_points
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
        book_total = assets.book_value.sum() + linked
        yield "R0500", "Total assets", both(book.market_value, book_total)

        reserves = points.euro_reserve.sum() + sum(book.profit_sharing_reserve) + book.liquidity_risk_reserve
        tax = self.solvency.deferred_tax
        debt = sum(self.undertaking.subordinated_debt)
        yield "R0600", "Technical provisions, life and health", both(self.provisions[0], reserves)
        yield "R0650", "Technical provisions, life", both(self.provisions[0], reserves)
        yield "R0670", "Best estimate", {"C0010": self.best_estimates[0]}
        yield "R0680", "Risk margin", {"C0010": self.margins[0]}
        yield "R0690", "Technical provisions, unit-linked", both(self.provisions[1], linked)
        yield "R0710", "Best estimate", {"C0010": self.best_estimates[1]}
        yield "R0720", "Risk margin", {"C0010": self.margins[1]}
        yield "R0780", "Deferred tax liabilities", both(tax, 0)
        yield "R0850", "Subordinated liabilities", both(debt, debt)
        owed = sum(self.provisions) + tax + debt
        book_owed = reserves + linked + debt
        yield "R0900", "Total liabilities", both(owed, book_owed)
        excess = both(book.market_value - owed, book_total - book_owed)
        yield "R1000", "Excess of assets over liabilities", excess

    def _provisions(self) -> Iterator[Row]:
        def by_line(euro: float, unit_linked: float, column: str = "C0030") -> dict[str, float]:
            return {"C0020": euro, column: unit_linked, "C0150": euro + unit_linked}

        points = self.book.model_points
        guaranteed = self.revaluations[CENTRAL].bel_guaranteed - self.guaranteed_expenses
        yield "R0030", "Gross best estimate", by_line(*self.best_estimates, "C0040")
        yield "R0080", "Recoverables from reinsurance", by_line(0, 0, "C0040")
        yield "R0090", "Net best estimate", by_line(*self.best_estimates, "C0040")
        yield "R0100", "Risk margin", by_line(*self.margins)
        yield "R0200", "Technical provisions", by_line(*self.provisions)
        yield "R0240", "Future guaranteed benefits", {"C0020": guaranteed, "C0150": guaranteed}
        discretionary = {"C0020": self._discretionary, "C0150": self._discretionary}
        yield "R0250", "Future discretionary benefits", discretionary
        yield "R0260", "Future expenses", by_line(self.guaranteed_expenses, self.unit_linked_expenses)
        yield "R0270", "Future premiums", by_line(0, 0)
        yield "R0300", "Surrender value", by_line(points.euro_reserve.sum(), points.unit_linked_reserve.sum())
        with_va = by_line(*self.best_estimates if self.uses_va else (0, 0))
        yield "R0330", "Best estimate subject to the VA", with_va
        without_va = self.provisions_without_va if self.uses_va else self.provisions
        if without_va is not None:
            yield "R0340", "Technical provisions without the VA", by_line(*without_va)

    def _own_funds(self) -> Iterator[Row]:
        solvency = self.solvency
        available = self.solvency.available

        def by_tier(*tiers: float) -> dict[str, float]:
            return {
                "C0010": sum(tiers),
                **dict(zip(("C0020", "C0030", "C0040", "C0050"), tiers, strict=False)),
            }

        yield "R0010", "Ordinary share capital", by_tier(self.share_capital)
        yield "R0070", "Surplus funds", by_tier(solvency.surplus_funds)
        reserve = by_tier(available[0] - self.share_capital - solvency.surplus_funds)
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

    def _scr(self) -> Iterator[Row]:
        solvency = self.solvency
        columns = ("C0030", "C0040")
        yield "R0010", "Market risk", self._charge("market", columns)
        yield "R0020", "Counterparty default risk", self._charge("default", columns)
        yield "R0030", "Life underwriting risk", self._charge("life", columns)
        diversification = self._diversification("bscr", ("market", "default", "life"), columns)
        yield "R0060", "Diversification", diversification
        yield "R0070", "Intangible asset risk", dict.fromkeys(columns, 0)
        yield "R0100", "Basic SCR", self._charge("bscr", columns)
        yield "R0130", "Operational risk", {"C0100": solvency.scr_operational}
        amounts = {"C0100": solvency.adjustment_provisions}
        yield "R0140", "Loss-absorbing capacity of technical provisions", amounts
        yield "R0150", "Loss-absorbing capacity of deferred taxes", {"C0100": solvency.adjustment_tax}
        yield "R0200", "SCR before capital add-on", {"C0100": solvency.scr}
        yield "R0220", "SCR", {"C0100": solvency.scr}
        yield "R0460", "Net future discretionary benefits", {"C0100": self._discretionary}

    def _market_risk(self) -> Iterator[Row]:
        yield "R0100", "Interest rate risk", self._charge("interest")
        yield "R0110", "Down shock", self._shock("interest_down")
        yield "R0120", "Up shock", self._shock("interest_up")
        yield "R0200", "Equity risk", self._charge("equity")
        yield "R0210", "Type 1 equities", self._shock("equity_type1")
        yield "R0250", "Type 2 equities", self._shock("equity_type2")
        yield "R0300", "Property risk", self._shock("property")
        yield "R0400", "Spread risk", self._charge("spread")
        yield "R0410", "Bonds and loans", self._shock("spread")
        yield "R0500", "Market risk concentrations", self._charge("concentration")
        yield "R0600", "Currency risk", self._charge("currency")
        yield "R0700", "Diversification", self._diversification("market", MARKET)
        yield "R0800", "Total market risk", self._charge("market")

    def _life_risk(self) -> Iterator[Row]:
        nothing = dict.fromkeys(("C0060", "C0080"), 0)
        yield "R0100", "Mortality risk", self._shock("mortality")
        yield "R0200", "Longevity risk", self._shock("longevity")
        yield "R0300", "Disability-morbidity risk", nothing
        yield "R0400", "Lapse risk", self._charge("lapse")
        yield "R0410", "Rise in lapse rates", self._shock("lapse_up")
        yield "R0420", "Fall in lapse rates", self._shock("lapse_down")
        yield "R0430", "Mass lapse", self._shock("lapse_mass")
        yield "R0500", "Expense risk", self._shock("expense")
        yield "R0600", "Revision risk", nothing
        yield "R0700", "Catastrophe risk", self._shock("catastrophe")
        yield "R0800", "Diversification", self._diversification("life", LIFE)
        yield "R0900", "Total life underwriting risk", self._charge("life")

    def _mcr(self) -> Iterator[Row]:
        central = self.revaluations[CENTRAL]
        solvency = self.solvency
        floor, cap = self.rules.array("mcr.corridor_pct") * solvency.scr
        yield "R0200", "Linear MCR for life obligations", {"C0040": solvency.mcr_linear}
        yield "R0210", "Guaranteed benefits", {"C0050": max(central.bel_guaranteed, 0)}
        yield "R0220", "Future discretionary benefits", {"C0050": max(self._discretionary, 0)}
        yield "R0230", "Unit-linked obligations", {"C0050": max(central.bel_unit_linked, 0)}
        yield "R0240", "Other life obligations", {"C0050": 0}
        yield "R0250", "Capital at risk", {"C0060": self.undertaking.capital_at_risk}
        yield "R0300", "Linear MCR", {"C0070": solvency.mcr_linear}
        yield "R0310", "SCR", {"C0070": solvency.scr}
        yield "R0320", "MCR cap", {"C0070": cap}
        yield "R0330", "MCR floor", {"C0070": floor}
        yield "R0340", "Combined MCR", {"C0070": min(max(solvency.mcr_linear, floor), cap)}
        yield "R0350", "Absolute floor", {"C0070": self.rules.number("mcr.absolute_floor")}
        yield "R0400", "MCR", {"C0070": solvency.mcr}

    def _charge(self, module: str, columns: tuple[str, str] = ("C0060", "C0080")) -> dict[str, float]:
        charge = self.modules.charges[module]
        return {columns[0]: charge.net, columns[1]: charge.gross}

    def _diversification(
        self, whole: str, parts: tuple[str, ...], columns: tuple[str, str] = ("C0060", "C0080")
    ) -> dict[str, float]:
        return {
            c: total - sum(self._charge(p, columns)[c] for p in parts)
            for c, total in self._charge(whole, columns).items()
        }

    def _shock(self, name: str) -> dict[str, float]:
        central = self.revaluations[CENTRAL]
        surplus = self.solvency.surplus_funds
        shocked, exposure = self.revaluations.get(name, central), self.exposures.get(name, 0.0)
        if name == "interest_down" and PHASED_OUT in self.revaluations:
            pairs = zip(self.revaluations[PHASED_OUT], shocked, strict=True)
            shocked = Revaluation(*(old + self.phased_in * (new - old) for old, new in pairs))
        return self._charge(name) | {
            "C0020": exposure,
            "C0030": central.bel - surplus,
            "C0040": exposure + shocked.assets - central.assets,
            "C0050": shocked.bel - surplus,
            "C0070": shocked.bel - shocked.discretionary + self._discretionary,
        }
