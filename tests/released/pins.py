"""What the pins measure: the figures of a frozen close, and the names that programs are written against.

A pinned figure moves only in a commit that corrects it and says why. That commit runs
`python -m tests.released.pins`, which writes figures.json again. interface.json only ever grows.
"""

import argparse
import json
import typing
from pathlib import Path

import duckdb
from pydantic import BaseModel

from esgmodels import load_close, value_close
from esgmodels.config.settings import Settings
from esgmodels.generator import registry
from flows.cli import parser
from warehouse.store import Warehouse

FOLDER = Path(__file__).parent
CLOSE = FOLDER / "close"
HEADLINE = ("bel", "pvfp", "risk_margin", "own_funds", "scr", "mcr", "solvency_ratio")


def pinned(name):
    return json.loads((FOLDER / f"{name}.json").read_text(encoding="utf-8"))


def choosing(model):
    """The settings that choose a model, with partners that it can go with."""
    if model in registry.RATES:
        return {"scenarios.rates": model, "scenarios.inflation": "forward"}
    if model in registry.CREDIT:
        return {"scenarios.credit": model.removesuffix("_credit")}
    if model in registry.EQUITY:
        return {"scenarios.equity": model}
    partner = (registry.INFLATION[model].goes_with or ["hull_white"])[0]
    return {"scenarios.inflation": model, "scenarios.rates": partner, "scenarios.constant_inflation_pct": 2}


def figures_under(rules):
    result = value_close(load_close(CLOSE, {"solvency.rules": rules}))
    figures = {name: result.figures[name] for name in HEADLINE}
    for module in result.tables["scr_modules"].itertuples():
        figures[f"{module.module} gross"] = module.gross
        figures[f"{module.module} net"] = module.net
    return figures


def bel_under(model):
    return value_close(load_close(CLOSE, choosing(model) | {"scenarios.count": 256})).figures["bel"]


def arguments(command=None, path=""):
    """Each command's arguments, with what a caller relies on."""
    found = {}
    actions = (command or parser())._actions
    positions = [action for action in actions if not action.option_strings]
    for action in actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                found |= arguments(inner, f"{path}{name} ")
        elif action.default != argparse.SUPPRESS:
            name = action.option_strings[-1] if action.option_strings else f"#{positions.index(action) + 1}"
            takes = "nothing" if action.nargs == 0 else "one"
            takes = "many" if isinstance(action, argparse._AppendAction) else takes
            found[path + name] = f"takes {takes}, " + (
                "required" if action.required else f"default {action.default}"
            )
            found |= {f"{path}{name} {choice}": "choice" for choice in action.choices or ()}
    return found


def settings():
    """Each key of close.toml with its default, and each word that a key accepts."""
    found = dict(_keys(Settings, ""))
    for name in registry.MODELS:
        model = registry.MODELS[name]
        found |= _keys(model.Settings, f"models.{name}.")
        found |= {f"models.{name}.fixed.{p.name}": "parameter" for p in model.parameters(model.Settings())}
    return found


def _keys(section, prefix):
    for name, field in section.model_fields.items():
        default = "table" if isinstance(field.default, BaseModel) else repr(field.default)
        yield prefix + name, "required" if field.is_required() else default
        for part in _parts(field.annotation):
            if isinstance(part, str):
                yield f"{prefix}{name} = {part}", "choice"
            elif isinstance(part, type) and issubclass(part, BaseModel):
                yield from _keys(
                    part,
                    "SOURCE."
                    if "file" in part.model_fields and "sheet" in part.model_fields
                    else f"{prefix}{name}.",
                )


def _parts(annotation):
    inner = typing.get_args(annotation)
    return [part for each in inner for part in _parts(each)] if inner else [annotation]


def columns(folder):
    """The type of each view's columns, as an analyst finds them in a new warehouse."""
    query = "SELECT table_name || '.' || column_name, data_type FROM duckdb_columns() WHERE NOT internal"
    with duckdb.connect(Warehouse(folder, create=True).root / "results.duckdb", read_only=True) as database:
        return dict(database.execute(query).fetchall())


if __name__ == "__main__":
    old = pinned("figures")
    new = {
        "rules": {name: figures_under(name) for name in old["rules"]},
        "models": {name: bel_under(name) for name in old["models"]},
    }
    (FOLDER / "figures.json").write_text(json.dumps(new, indent=1) + "\n", encoding="utf-8")
