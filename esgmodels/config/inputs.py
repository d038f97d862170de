"""Read what a close needs, and no more."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

from esgmodels.config.close_file import Close
from esgmodels.errors import InputError
from esgmodels.generator import registry
from esgmodels.io.files import InputFile
from esgmodels.io.market.eiopa import Publication
from esgmodels.io.market.tickers import families
from esgmodels.io.reader import read_curve, read_table
from esgmodels.io.tables.source import Source
from esgmodels.io.tables.table import Fault, Table
from esgmodels.memo import Memo
from esgmodels.solvency.rules import load_rules

PORTFOLIO = ("portfolio.model_points", "portfolio.assets", "portfolio.mortality", "portfolio.lapses")


@dataclass(frozen=True, eq=False)
class Inputs:
    close: Close
    tables: Mapping[str, Table]  # by key in close.toml
    publication: Publication | None
    files: Mapping[str, InputFile]
    unreadable: Mapping[str, str]  # why, by key


def needed_inputs(close: Close) -> dict[str, str]:
    """The key of each input to read, and what needs it."""
    settings = close.settings
    market, scenarios = settings.market, settings.scenarios
    needed = dict.fromkeys(PORTFOLIO, "the projection")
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
        optional = (key for key in model.may_use(own) if close.source(f"market.{key}"))
        needed |= {f"market.{key}": f"model {name}" for key in sorted({*model.needs(own), *optional})}
    needed |= {f"market.history.{n}": f"the volatility of {n}" for n in given if given[n] == "history"}
    if scenarios.correlations_from_history:
        needed |= {f"market.history.{name}": "the correlations" for name in market.history}
    return needed


def read_inputs(close: Close, memo: Memo | None = None) -> Inputs:
    """A file that cannot be read does not stop the others, so that all faults are reported together."""
    memo = memo or Memo()
    conventions = (
        close.settings.valuation_date,
        close.settings.market.country,
        close.settings.market.tickers,
    )
    tables, files, unreadable = {}, {}, {}
    publication = None
    for key, purpose in needed_inputs(close).items():
        try:
            source = close.source(key)
            if source is None:
                raise InputError(f"{key} is missing from close.toml, and {purpose} needs it.")
            file = files[key] = close.file(key)
            if key != "scenarios.file":
                identity = (key, file.sha256, file.name, source, conventions)
                read = memo.remember(identity, partial(_read, close, key, source))
                publication = read if isinstance(read, Publication) else publication
                tables[key] = read.table if isinstance(read, Publication) else read
        except InputError as error:
            unreadable[key] = str(error)
    if "close" in close.files:
        files["close"] = close.files["close"]
    return Inputs(close, tables, publication, files, unreadable)


def _read(close: Close, key: str, source: Source) -> Table | Publication:
    file = close.file(key)
    settings = close.settings
    day = source.date or settings.valuation_date
    faults = []
    if day != settings.valuation_date:
        rule = f"is the date of these data, not the valuation date {settings.valuation_date}"
        faults.append(Fault(None, "", str(day), rule, is_error=False))
    if key in ("market.eiopa", "market.curve"):
        publication = read_curve(file, source, settings.market.country)
        if publication.as_of not in (None, day):
            raise file.error(
                f"these curves are those of {publication.as_of}, not of the valuation date {day}."
            )
        return replace(
            publication, table=replace(publication.table, faults=(*publication.table.faults, *faults))
        )
    layout = key.rpartition(".")[2]
    if key.startswith("market.history."):
        layout = "rate_history" if layout == "rates" else "history"
    table = read_table(file, layout, source, day, families(settings.market.tickers))
    return replace(table, faults=(*table.faults, *faults))
