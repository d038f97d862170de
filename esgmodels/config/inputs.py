"""Read what a close needs, and no more."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

from esgmodels.config.close_file import Close
from esgmodels.errors import InputError
from esgmodels.generator import registry
from esgmodels.io.assets import s0602
from esgmodels.io.assets.tpt import read_funds
from esgmodels.io.files import InputFile
from esgmodels.io.market.eiopa import Publication
from esgmodels.io.market.tickers import families
from esgmodels.io.reader import read_curve, read_table
from esgmodels.io.tables.receipt import Receipt
from esgmodels.io.tables.source import FileOptions, Join, Source
from esgmodels.io.tables.table import Fault, Table
from esgmodels.memo import Memo
from esgmodels.solvency.rules import load_rules


@dataclass(frozen=True, eq=False)
class Inputs:
    close: Close
    tables: Mapping[str, Table]  # by key in close.toml
    publication: Publication | None
    files: Mapping[str, InputFile]
    unreadable: Mapping[str, str]  # why, by key

    def receipts(self, of_scenarios: Receipt | None = None) -> dict[str, Sequence[Receipt]]:
        """By key. A file of scenarios is read later than the tables, since it needs the book."""
        receipts: dict[str, Sequence[Receipt]] = {key: table.receipts for key, table in self.tables.items()}
        return receipts | ({"scenarios.file": [of_scenarios]} if of_scenarios else {})


def needed_inputs(close: Close) -> dict[str, str]:
    """The key of each input to read, and what needs it."""
    settings = close.settings
    market, scenarios = settings.market, settings.scenarios
    portfolio = settings.portfolio
    tables = [name for name in ("model_points", "annuities", "funds") if getattr(portfolio, name)]
    tables += ["assets", "mortality", *["lapses"] * bool(portfolio.model_points)]
    needed = {f"portfolio.{name}": "the projection" for name in tables}
    needed |= {f"market.{name}": "the curve" for name in ("eiopa", "curve") if getattr(market, name)}
    method = load_rules(settings.rules, settings.solvency.overrides).value("extrapolation.method")
    if market.swaps and (method == "smoothing_point" or not (market.eiopa or market.curve)):
        needed["market.swaps"] = "the curve"
    if scenarios.follows_swaps:
        needed["market.inflation_swaps"] = f"inflation model {scenarios.inflation}"
    if not scenarios.generated:
        return needed | ({"scenarios.file": "the projection"} if scenarios.file else {})

    given = scenarios.given_volatilities
    for name in (scenarios.rates, scenarios.inflation, *([] if "equity" in given else [scenarios.equity])):
        model = registry.MODELS[name]
        own = settings.of_model(name)
        optional = (key for key in model.may_use(own) if close.parts(f"market.{key}"))
        needed |= {f"market.{key}": f"model {name}" for key in sorted({*model.needs(own), *optional})}
    needed |= {f"market.history.{n}": f"the volatility of {n}" for n in given if given[n] == "history"}
    if scenarios.correlations_from_history:
        needed |= {f"market.history.{name}": "the correlations" for name in market.history}
    return needed


def needed_files(close: Close, key: str) -> list[str]:
    """The keys of one input's files: its parts, those that they join, and the user's suites on it."""
    sources = (each for each in close.sources() if f"{each}.".startswith(f"{key}."))
    return [each for source in sources for each in close.matches(source)] + close.suites(key)


def read_inputs(close: Close, memo: Memo | None = None) -> Inputs:
    """A file that cannot be read does not stop the others, so that all faults are reported together."""
    memo = memo or Memo()
    settings = close.settings
    conventions = (settings.valuation_date, settings.market.country, settings.market.tickers)
    files: dict[str, InputFile] = {}
    tables, unreadable = {}, {}
    publication = None
    for key, purpose in needed_inputs(close).items():
        try:
            if not close.parts(key):
                raise InputError(f"{key} is missing from close.toml, and {purpose} needs it.")
            own = {each: close.file(each) for each in needed_files(close, key)}
            files |= own
            if key != "scenarios.file":
                contents = [(file.name, file.sha256) for file in own.values()]
                read = memo.remember((close.parts(key), contents, conventions), partial(_read, close, key))
                publication = read if isinstance(read, Publication) else publication
                tables[key] = read.table if isinstance(read, Publication) else read
        except InputError as error:
            unreadable[key] = str(error)
    if "close" in close.files:
        files["close"] = close.files["close"]
    return Inputs(close, tables, publication, files, unreadable)


def _read(close: Close, key: str) -> Table | Publication:
    if key in ("market.eiopa", "market.curve"):
        return _read_curve(close, key, close.parts(key)[key])
    parts = close.parts(key)
    if key == "portfolio.funds":
        return read_funds(
            [(close.file(each), source) for part, source in parts.items() for each in close.matches(part)]
        )
    layout = key.rpartition(".")[2]
    if key.startswith("market.history."):
        layout = {"rates": "rate_history", "inflation_swaps": "swap_history"}.get(layout, "history")
    # The second table of S.06.02 may be listed after the first, which it is then joined to.
    listed = parts if key == "portfolio.assets" and len(parts) > 1 else {}
    second = {
        part: source for part, source in listed.items() if s0602.is_table_of_assets(close.file(part), source)
    }
    first = {part: source for part, source in parts.items() if part not in second}
    if second and not any(s0602.has_positions(close.file(part), source) for part, source in first.items()):
        raise close.file(next(iter(second))).error(
            "this is S.06.02's table of assets. List that of positions too."
        )
    return Table.stacked([_read_part(close, part, source, layout, second) for part, source in first.items()])


def _read_curve(close: Close, key: str, source: Source) -> Publication:
    file, settings = close.file(key), close.settings
    if source.join:
        raise InputError(f"{key}.join: a curve comes from one file.")
    day = source.date or settings.valuation_date
    publication = read_curve(file, source, settings.market.country, day)
    if publication.as_of not in (None, day):
        raise file.error(f"these curves are those of {publication.as_of}, not of the valuation date {day}.")
    return replace(publication, table=_with_its_date(publication.table, day, settings.valuation_date))


def _read_part(close: Close, key: str, source: Source, layout: str, second: Mapping[str, Source]) -> Table:
    settings = close.settings
    day = source.date or settings.valuation_date
    joined = [close.file(f"{key}.join.{k}") for k in range(len(source.join))]
    if second and s0602.has_positions(close.file(key), source):
        kept = set(FileOptions.model_fields)
        more = [Join(on=s0602.KEY, **each.model_dump(include=kept)) for each in second.values()]
        source = source.model_copy(update={"join": [*source.join, *more]})
        joined += map(close.file, second)
    table = read_table(
        close.file(key),
        layout,
        source,
        day,
        families(settings.market.tickers),
        joined,
        settings.valuation_date,
    )
    return _with_its_date(table, day, settings.valuation_date)


def _with_its_date(table: Table, day: date, valuation_date: date) -> Table:
    rule = f"is the date of these data, not the valuation date {valuation_date}"
    return table if day == valuation_date else table.with_faults(Fault(None, "", str(day), rule, False))
