"""Read what a close needs, and no more."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from esgmodels.config.close_file import Close
from esgmodels.errors import InputError
from esgmodels.generator import registry
from esgmodels.io.files import InputFile
from esgmodels.io.market.eiopa import Publication
from esgmodels.io.market.tickers import families
from esgmodels.io.reader import read_curve, read_table
from esgmodels.io.tables.table import Fault, Table
from esgmodels.solvency.rules import load_rules

PORTFOLIO = ("portfolio.model_points", "portfolio.assets", "portfolio.mortality", "portfolio.lapses")
Memo = dict[Any, Any]  # work already done, which the variants of a study share


@dataclass(frozen=True, eq=False)
class Inputs:
    close: Close
    tables: Mapping[str, Table]  # by key in close.toml
    publication: Publication | None
    files: Mapping[str, InputFile]
    unreadable: Mapping[str, str]  # why, by key


def needed_inputs(close: Close) -> dict[str, str]:
    """The key of each input to read, and what needs it."""
    settings, market, scenarios = close.settings, close.settings.market, close.settings.scenarios
    needed = dict.fromkeys(PORTFOLIO, "the projection")
    needed |= {f"market.{name}": "the curve" for name in ("eiopa", "curve") if getattr(market, name)}
    reviewed = (
        load_rules(settings.rules, settings.solvency.overrides).value("extrapolation.method")
        == "smoothing_point"
    )
    if market.swaps and (reviewed or not (market.eiopa or market.curve)):
        needed["market.swaps"] = "the curve"
    if scenarios.inflation != "constant":
        needed["market.inflation_swaps"] = f"inflation model {scenarios.inflation}"
    if scenarios.file or scenarios.deterministic:
        return needed | ({"scenarios.file": "the projection"} if scenarios.file else {})

    given_equity = scenarios.equity == "black_scholes" and scenarios.equity_vol_pct is not None
    for name in (scenarios.rates, scenarios.inflation, *([] if given_equity else [scenarios.equity])):
        model, own = registry.model_class(name), close.model_settings(name)
        optional = (key for key in model.may_use(own) if close.source(f"market.{key}"))
        needed |= {f"market.{key}": f"model {name}" for key in sorted({*model.needs(own), *optional})}
    volatilities = {
        "equity": scenarios.equity_vol_pct if given_equity else None,
        "property": scenarios.property_vol_pct,
    }
    volatilities |= {name: index.vol_pct for name, index in scenarios.indices.items()}
    needed |= {
        f"market.history.{name}": f"the volatility of {name}"
        for name, vol in volatilities.items()
        if vol == "history"
    }
    if scenarios.correlations_from_history:
        needed |= {f"market.history.{name}": "the correlations" for name in market.history}
    return needed


def read_inputs(close: Close, memo: Memo | None = None) -> Inputs:
    """A file that cannot be read does not stop the others, so that all faults are reported together."""
    memo = {} if memo is None else memo
    tables, files, unreadable, publication = {}, {}, {}, None
    for key, purpose in needed_inputs(close).items():
        try:
            source = close.source(key)
            if source is None:
                raise InputError(f"{key} is missing from close.toml, and {purpose} needs it.")
            file = files[key] = close.file(key)
            if key != "scenarios.file":
                market = close.settings.market
                identity = (
                    key,
                    file.sha256,
                    file.name,
                    repr((source, close.settings.valuation_date, market.country, market.tickers)),
                )
                if identity not in memo:
                    memo[identity] = _read(close, key)
                read = memo[identity]
                publication = read if isinstance(read, Publication) else publication
                tables[key] = read.table if isinstance(read, Publication) else read
        except InputError as error:
            unreadable[key] = str(error)
    if "close" in close.files:
        files["close"] = close.files["close"]
    return Inputs(close, tables, publication, files, unreadable)


def _read(close: Close, key: str) -> Table | Publication:
    source, file, settings = close.source(key), close.file(key), close.settings
    assert source is not None
    day, faults = source.date or settings.valuation_date, []
    if day != settings.valuation_date:
        faults.append(
            Fault(
                None,
                "",
                str(day),
                f"is the date of these data, not the valuation date {settings.valuation_date}",
                False,
            )
        )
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
