"""From the tables of model points and of annuities to the book's contracts."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from esgmodels.alm.liabilities.annuities import annuity_factors
from esgmodels.alm.liabilities.decrements import Mortality
from esgmodels.alm.liabilities.model_points import DEFAULTS, ModelPoints
from esgmodels.arrays import Floats, Ints, Mask
from esgmodels.config.inputs import Inputs
from esgmodels.errors import InputError
from esgmodels.io.tables.layouts import DAYS_A_YEAR, LAYOUTS
from esgmodels.io.tables.table import Table
from esgmodels.notes import Note, warning

_RENAMED = {"seniority_years": "seniority", "mortality_pct": "mortality_share"}
_RESERVE_GAP = 0.01  # of one annuity's reserve


def contracts(inputs: Inputs, mortality: Mortality) -> ModelPoints:
    day, tables = inputs.close.settings.valuation_date, inputs.tables
    savings, annuities = (tables.get(f"portfolio.{name}") for name in ("model_points", "annuities"))
    parts = [_savings(savings, day)] if savings else []
    parts += [_annuities(annuities, day, mortality)] if annuities else []
    return parts[0].joined(parts[1]) if parts[1:] else parts[0]


def _savings(table: Table, day: date) -> ModelPoints:
    basis = table.texts("guarantee_basis")
    points = ModelPoints.of(**_shared_columns(table, day), gross_guarantee=basis == "gross")
    _refuse(table, ~np.isin(basis, ["", "net", "gross"]), "guarantee_basis", "must be net or gross")
    _refuse(table, points.term_years <= 0, "term_years", "must be above 0, or blank if there is no term")
    _refuse(table, (points.premium > 0) & (points.policies <= 0), "premium", "is paid by no policy")
    return points


def _annuities(table: Table, day: date, mortality: Mortality) -> ModelPoints:
    rate = table.numbers("technical_rate_pct")
    columns = _shared_columns(table, day) | {"guaranteed_rate": rate, "last_credited_rate": rate}
    columns["product"] = np.where(columns["product"] == "", "annuities", columns["product"])
    points = ModelPoints.of(**columns, is_annuity=np.ones(rate.size, dtype=bool))
    return replace(points, euro_reserve=table.numbers("annuity") * annuity_factors(points, mortality)[0])


def _shared_columns(table: Table, day: date) -> dict[str, Any]:
    """A term has its column's name, without the unit."""
    fields = {name: _RENAMED.get(name, name.removesuffix("_pct")) for name in LAYOUTS[table.layout].names}
    terms = {
        f: table.numbers(name, DEFAULTS[f])
        for name, f in fields.items()
        if isinstance(DEFAULTS.get(f), float)
    }
    return terms | {
        "id": table.texts("id"),
        "product": table.texts("product"),
        "policies": table.numbers("policies"),
        "female": table.texts("sex") == "F",
        "age": table.numbers("age"),
        "birth_year": _birth_years(table.numbers("age"), day),
    }


def _birth_years(ages: Floats, day: date) -> Ints:
    """A whole age is a difference of years. Any other is exact, and gives the day of birth."""
    born = np.datetime64(day) - np.round(ages * DAYS_A_YEAR).astype("timedelta64[D]")
    exact = born.astype("datetime64[Y]").astype(int) + 1970
    return np.where(ages % 1 == 0, day.year - ages, exact).astype(np.int64)


def _refuse(table: Table, wrong: Mask, column: str, rule: str) -> None:
    if wrong.any():
        raise InputError("\n".join(table.describe(table.faults_at(table.frame.index[wrong], column, rule))))


def annuity_controls(inputs: Inputs, points: ModelPoints, assets: float) -> Iterator[Note]:
    """Given reserves against those of the table and the technical rates. Too large a gap is refused."""
    table = inputs.tables.get("portfolio.annuities")
    if table is None:
        return
    found = points.euro_reserve[points.is_annuity]
    stated = np.where(np.isnan(table.numbers("reserve")), found, table.numbers("reserve"))
    tolerance = inputs.close.settings.accounts.tolerance_pct
    if abs(stated.sum() - found.sum()) > max(tolerance / 100 * assets, 0.005):
        raise InputError(
            f"{table.file}: the reserves add up to {stated.sum():,.0f}, and the annuities are worth "
            f"{found.sum():,.0f} in arrears, on portfolio.mortality at their technical rates. That is more "
            f"than accounts.tolerance_pct apart, {tolerance:g}% of assets. Is it the table that they were "
            f"reserved on?"
        )
    rows = table.frame.index[np.abs(stated - found) > _RESERVE_GAP * np.maximum(found, 100)]
    rule = f"is over {_RESERVE_GAP:.0%} from the annuity's value, which is what the run uses"
    yield from (
        warning("annuity_reserve", line) for line in table.describe(table.faults_at(rows, "reserve", rule))
    )
