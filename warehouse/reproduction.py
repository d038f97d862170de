"""A rerun against the run that it reproduces. A figure may differ only by a correction made since."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from warehouse.queries import row
from warehouse.store import Warehouse

# As shares of assets. Other software, like another processor, stops a calibration at another last digit.
_SAME, _SAME_ON_OTHER_SOFTWARE = 1e-12, 1e-9
_AMOUNTS = [
    "assets",
    "bel",
    "bel_guaranteed",
    "bel_unit_linked",
    "pvfp",
    "pv_tax",
    "risk_margin",
    "own_funds",
]
_AMOUNTS += ["scr", "mcr"]


class Correction(NamedTuple):
    text: str
    moves: tuple[str, ...]  # the figures and SCR modules that it moves, the first of them always
    applies: Callable[[dict[str, Any]], bool] = lambda settings: True


_CAPITAL = ("bscr", "scr", "mcr")
_MARGIN = ("risk_margin", "own_funds", "scr", "mcr")
# Oldest first. A run stores how many its software had, so only ever add at the end.
CORRECTIONS = (
    Correction(
        "Only a member state's debt in its own currency is exempt",
        ("spread", "concentration", "market", *_CAPITAL),
    ),
    Correction("Default risk is netted", ("default net", *_CAPITAL)),
    Correction("The risk margin is without the VA", _MARGIN, lambda s: s["market"]["volatility_adjustment"]),
    Correction("The risk margin's life charge is never below the net one", _MARGIN),
    Correction(
        "An equity what-if moves the symmetric adjustment",
        ("equity", "equity_type1", "equity_type2", "market", *_CAPITAL),
        lambda settings: settings["what_if"]["equity_values_pct"] != 0,
    ),
    Correction(
        "Covered bonds, states outside the EEA and development banks take their own spread tables",
        ("spread", "concentration", "market", *_CAPITAL),
    ),
    Correction(
        "States outside the EEA take their own concentration factors, and a name is a whole group",
        ("concentration", "market", *_CAPITAL),
    ),
    Correction(
        "A currency that is pegged to the euro takes its own shock", ("currency", "market", *_CAPITAL)
    ),
)


@dataclass(frozen=True, eq=False)
class Reproduction:
    largest: float  # difference, as a share of assets
    moved: pd.DataFrame  # `before` and `after`, by figure
    corrections: list[str]  # those made since that moved some of them
    unexplained: list[str]
    software: list[str]  # that differs


def compare(warehouse: Warehouse, original: str, rerun: str) -> Reproduction:
    run = row(warehouse, "runs", original)
    figures = pd.DataFrame(
        {"before": _figures(warehouse, original), "after": _figures(warehouse, rerun)}
    ).dropna()
    gaps = (figures["after"] - figures["before"]).abs() / figures.at["assets", "before"]
    software = sorted({name for name, _ in _software(warehouse, original) ^ _software(warehouse, rerun)})
    moved = figures[gaps > (_SAME_ON_OTHER_SOFTWARE if software else _SAME)]

    def among(names: tuple[str, ...]) -> list[str]:
        return [figure for figure in moved.index if figure in names or figure.partition(" ")[0] in names]

    since = CORRECTIONS[0 if pd.isna(run["corrections"]) else int(run["corrections"]) :]
    at_work = [c for c in since if c.applies(json.loads(run["config"])) and among(c.moves[:1])]
    explained = among(tuple(name for correction in at_work for name in correction.moves))
    unexplained = [figure for figure in moved.index if figure not in explained]
    return Reproduction(float(gaps.max()), moved, [c.text for c in at_work], unexplained, software)


def _figures(warehouse: Warehouse, run_id: str) -> pd.Series:
    modules = warehouse.table("scr_modules", run_id).set_index("module")[["gross", "net"]].stack()
    amounts = warehouse.table("results", run_id)[_AMOUNTS].iloc[0]
    return pd.concat([amounts, modules.set_axis([" ".join(key) for key in modules.index])])


def _software(warehouse: Warehouse, run_id: str) -> set[tuple[str, str]]:
    versions = warehouse.table("library_versions", run_id)
    own = ("bestimate", row(warehouse, "runs", run_id)["source_digest"])
    return {own, *zip(versions["library"], versions["version"], strict=True)}
