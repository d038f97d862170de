"""From the mortality and lapse tables, in any of their forms, to the book's rates."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from esgmodels.alm.book import Book
from esgmodels.alm.liabilities.decrements import (
    EVERY_GENERATION,
    EVERY_PRODUCT,
    LapseBand,
    Lapses,
    LifeTable,
    Mortality,
)
from esgmodels.alm.liabilities.model_points import ModelPoints
from esgmodels.errors import InputError
from esgmodels.io.tables.receipt import listed, spans
from esgmodels.io.tables.table import Table
from esgmodels.notes import Note, warning

LIFE_COLUMNS = {"male_lx": "M", "female_lx": "F", "male_qx": "M", "female_qx": "F", "lx": None, "qx": None}


def life_rows(table: Table, column: str) -> pd.DataFrame:
    """The rows of the files that fill a column, by age, each with its sex and year of birth."""
    frame = table.frame
    frame = frame[frame[column].notna().groupby(frame["part"]).transform("any")].sort_values("age")
    return frame.assign(
        sex=LIFE_COLUMNS[column] or frame["sex"], birth_year=frame["birth_year"].fillna(EVERY_GENERATION)
    )


def life_tables(table: Table) -> Iterator[tuple[str, int, str, LifeTable]]:
    """Each with its sex, its year of birth and its column."""
    for column in (column for column in LIFE_COLUMNS if column in table.given):
        for (sex, year), rows in life_rows(table, column).groupby(["sex", "birth_year"]):
            figures = rows["age"].to_numpy(float), rows[column].to_numpy(float)
            yield (
                sex,
                int(year),
                column,
                (LifeTable.from_survivors if column.endswith("lx") else LifeTable)(*figures),
            )


def mortality(table: Table) -> Mortality:
    tables: dict[str, dict[int, LifeTable]] = {"M": {}, "F": {}}
    for sex, year, _, life in life_tables(table):
        if sex not in tables:
            raise InputError(f"{table.file}: the sex '{sex}' must be M, H or F.")
        if year in tables[sex] or (tables[sex] and EVERY_GENERATION in (year, *tables[sex])):
            raise InputError(
                f"{table.file}: sex {sex} has two tables, or rows with and without a birth_year."
            )
        tables[sex][year] = life
    return Mortality(tables["M"], tables["F"])


def lapses(table: Table | None, points: ModelPoints) -> Lapses:
    if table is None:
        return Lapses({})
    rows = pd.DataFrame(
        {
            "product": np.strings.lower(table.texts("product")),
            "age": table.numbers("age", 0.0),
            "seniority": table.numbers("seniority_years"),
            "rate": table.numbers("lapse_rate_pct"),
            "withdrawal": table.numbers("withdrawal_rate_pct", 0.0),
        }
    ).sort_values("seniority")
    if not points.product.any() and not rows["seniority"].duplicated().any():
        rows["product"] = EVERY_PRODUCT  # a mere label, since there is one rate for each seniority
    bands: dict[str, list[LapseBand]] = {}
    for (product, age), band in rows.groupby(["product", "age"]):
        bands.setdefault(product, []).append(
            LapseBand(
                band["seniority"].to_numpy(), band["rate"].to_numpy(), age, band["withdrawal"].to_numpy()
            )
        )
    return Lapses(bands)


def decrement_notes(book: Book) -> Iterator[Note]:
    """Refuses a model point that a table does not reach."""
    points = book.model_points
    book.mortality.rates(points, 1)
    generations = book.mortality.generations(points)
    if (moved := (generations != points.birth_year) & (generations != EVERY_GENERATION)).any():
        years = spans(np.unique(points.birth_year[moved]))
        text = f"The mortality table has no generation {years}, so the nearest is taken."
        yield warning("nearest_generation", text)
    points = points.savings
    book.lapses.rates(points, 1)
    products = book.lapses.products(points)
    unused = [name for name in book.lapses.bands if name != EVERY_PRODUCT and name not in products]
    if unused and EVERY_PRODUCT in products:
        others = listed(f"'{name}'" for name in np.unique(points.product[products == EVERY_PRODUCT]))
        text = f"The lapse rates of {listed(unused)} are not used, and {others} take the general ones."
        yield warning("unused_lapse_rates", text)
