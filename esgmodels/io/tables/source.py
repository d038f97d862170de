"""How close.toml points at a table: a path, or a path with what is needed to read it."""

import datetime
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag, model_validator

from esgmodels.section import Section

Value = str | float | bool
Kept = str | float | bool | datetime.date


class FileOptions(Section):
    file: str = Field(min_length=1)
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    date: datetime.date | None = None  # of the data, where it is knowingly not the valuation date

    # A user's own layout, each keyed by our column name.
    columns: dict[str, str] = {}
    units: dict[str, str] = {}
    constants: dict[str, Value] = {}
    values: dict[str, dict[str, Value]] = {}

    where: dict[str, Kept | list[Kept]] = {}  # by the user's own column


class Join(FileOptions):
    """More columns, from a table that is keyed on one of the user's own."""

    on: str = Field(min_length=1)


class Source(FileOptions):
    join: list[Join] = []

    # Market quotes.
    quote: str | None = None  # what the numbers of a matrix or a ticker extract are, such as "normal_vol_bp"
    shift_pct: float | None = Field(default=None, ge=0, le=100)
    smile: Literal["absolute", "spread"] = "absolute"
    across: Literal["tenor", "expiry"] | None = None  # what a swaption matrix has across, if it does not say
    tickers: list[str] = []  # the families or tickers to take from an extract

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, given: Any) -> Any:
        if isinstance(given, str):
            return {"file": given}
        if not isinstance(given, dict | Source):
            raise ValueError('should be a path, or a table such as { file = "..." }')
        for name, one in (("tickers", str), ("join", dict)):
            if isinstance(given, dict) and isinstance(given.get(name), one):
                given = given | {name: [given[name]]}
        return given


# One source, or a list of them to stack.
Sources = Annotated[
    Annotated[Source, Tag("one")] | Annotated[list[Source], Field(min_length=1), Tag("several")],
    Discriminator(lambda given: "several" if isinstance(given, list) else "one"),
]
