"""Every cell of the templates, by row and column code."""

from typing import NamedTuple

from esgmodels.solvency.templates import balance_sheet, capital
from esgmodels.solvency.templates.filing import Filing

_TEMPLATES = {
    "S.02.01": balance_sheet.balance_sheet,
    "S.12.01": balance_sheet.provisions,
    "S.23.01": balance_sheet.own_funds,
    "S.25.01": capital.scr,
    "S.26.01": capital.market_risk,
    "S.26.02": capital.default_risk,
    "S.26.03": capital.life_risk,
    "S.28.01": capital.mcr,
}


class Entry(NamedTuple):
    template: str
    row_code: str
    column_code: str
    row_label: str
    value: float


def entries(filing: Filing) -> list[Entry]:
    return [
        Entry(template, code, column, label, float(value) + 0.0)
        for template, rows in _TEMPLATES.items()
        for code, label, values in rows(filing)
        for column, value in values.items()
    ]
