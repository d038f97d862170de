"""How close.toml points at a table: a path, or a path with what is needed to read it."""

import datetime
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag, model_validator

from esgmodels.section import Section

Value = str | float | bool
Kept = str | float | bool | datetime.date


class FileOptions(Section):
    file: str = Field(min_length=1)
    """The path, relative to `close.toml`."""
    sheet: str | None = None
    """The sheet, if several hold such a table."""
    encoding: str | None = None
    """A code page such as `"cp850"`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the file does not settle it."""
    date_order: Literal["dmy", "mdy"] | None = None
    """Whether the day or the month comes first, where the file does not settle it."""
    date: datetime.date | None = None
    """The date of these data, where it is knowingly not the valuation date. The run warns of it."""

    # A user's own layout, each keyed by our column name.
    columns: dict[str, str] = {}
    """Your header for each of our columns."""
    units: dict[str, str] = {}
    """The unit that each is in."""
    constants: dict[str, Value] = {}
    """One value for a whole column."""
    values: dict[str, dict[str, Value]] = {}
    """What your own words mean, for each column."""

    where: dict[str, Kept | list[Kept]] = {}
    """Keeps the rows with these values in your own columns."""


class Join(FileOptions):
    """More columns, from a table that is keyed on one of the user's own."""

    on: str = Field(min_length=1)
    """Your column that both tables have."""


class Source(FileOptions):
    join: list[Join] = []
    """Tables that add columns. Each takes `on`, and the options above."""

    # Market quotes.
    quote: str | None = None
    """What the numbers of a matrix or an extract are, such as `"normal_vol_bp"`."""
    shift_pct: float | None = Field(default=None, ge=0, le=100)
    """The shift of lognormal volatilities."""
    smile: Literal["absolute", "spread"] = "absolute"
    """Whether quotes away from the money are volatilities, or spreads over the one at the money."""
    across: Literal["tenor", "expiry"] | None = None
    """What a swaption matrix has across, if it does not say."""
    tickers: list[str] = []
    """The families or tickers to take from an extract."""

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
