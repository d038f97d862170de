"""How close.toml points at a table: a path, or a path with what is needed to read it."""

import datetime
from typing import Any, Literal

from pydantic import Field, model_validator

from esgmodels.section import Section

Value = str | float | bool


class Source(Section):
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

    # Market quotes.
    quote: str | None = None  # what the numbers of a matrix or a ticker extract are, such as "normal_vol_bp"
    shift_pct: float | None = Field(default=None, ge=0, le=100)
    smile: Literal["absolute", "spread"] = "absolute"
    tickers: list[str] = []  # the families or tickers to take from an extract

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, given: Any) -> Any:
        if isinstance(given, dict) and isinstance(given.get("tickers"), str):
            return given | {"tickers": [given["tickers"]]}
        return {"file": given} if isinstance(given, str) else given
