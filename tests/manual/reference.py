"""Writes docs/reference from the code: `make docs`. A setting's meaning is the docstring under its field."""

import argparse
import ast
import inspect
import json
import textwrap
import typing
from itertools import pairwise

from pydantic import BaseModel

from esgmodels.calibration.parameters import ModelSettings
from esgmodels.config.settings import Settings
from esgmodels.generator import registry
from esgmodels.io.tables.source import Join, Source
from flows.cli import parser
from tests.reference import ROOT
from warehouse.schema import TABLES, VIEWS, view_of

FOLDER = ROOT / "docs" / "reference"
NOTICE = "`make docs` writes this page from the code."
LIMITS = {"ge": "from", "gt": "above", "le": "to", "lt": "below"}


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


def page(*blocks):
    return "\n\n".join(blocks) + "\n"


def commands():
    blocks = ["# Commands and options", f"{NOTICE} `bestimate COMMAND --help` prints the same."]
    for command in leaves(parser()):
        rows = [
            [f"`{usage(action)}`", sentence((action.help or "").replace("%%", "%"))]
            for action in command._actions
            if not isinstance(action, argparse._HelpAction)
        ]
        blocks += [f"## `{command.prog}`", command.description, table(["Argument", "Meaning"], rows)]
    return page(*blocks)


def leaves(command):
    groups = [action for action in command._actions if isinstance(action, argparse._SubParsersAction)]
    return [leaf for each in groups[0].choices.values() for leaf in leaves(each)] if groups else [command]


def usage(action):
    value = "|".join(map(str, action.choices)) if action.choices else action.metavar or action.dest.upper()
    if not action.option_strings:
        return f"[{value}]" if action.nargs == "?" else value
    return action.option_strings[0] + (f" {value}" if action.nargs != 0 else "")


def sentence(text):
    return text[:1].upper() + text[1:]


def views():
    blocks = ["# Views and columns", f"{NOTICE} Rates are decimals, and a ratio of 150% is 1.5."]
    for name in VIEWS:
        view = view_of(name, str)
        blocks += [f"## `{name}`", view.comment + "."]
        if name in TABLES:
            rows = [
                [f"`{column}`", TABLES[name].types[column], text] for column, text in view.comments.items()
            ]
            blocks.append(table(["Column", "Type", "Meaning"], rows))
        else:
            like = next(other for other, stored in TABLES.items() if stored.comments == view.comments)
            blocks[-1] += f" It has the columns of [`{like}`](#{like})."
    return page(*blocks)


def settings():
    blocks = [
        "# Every setting",
        f"{NOTICE} [Settings](../settings.md) says how to give them. A dash means that the key is unset.",
    ]
    for name, section in {"Top level": None, **{f"`[{key}]`": key for key in sections_of(Settings)}}.items():
        owner = Settings if section is None else sections_of(Settings)[section]
        blocks += [f"## {name}", keys(owner, nested=section is not None)]
    blocks += [
        "## Options of a file",
        'A table\'s path may be written as `{ file = "...", ... }`.',
        keys(Source),
    ]
    blocks += [
        "## `[models.NAME]`",
        "Every model has these. Its page lists its parameters.",
        keys(ModelSettings),
    ]
    owners = {}
    for name, model in registry.MODELS.items():
        for owner in reversed(model.Settings.__mro__):
            if issubclass(owner, ModelSettings) and owner is not ModelSettings and meanings(owner):
                owners.setdefault(owner, []).append(f"`{name}`")
    for owner, names in owners.items():
        blocks += [f"### {', '.join(names)}", keys(owner, only=meanings(owner))]
    return page(*blocks)


def keys(section, nested=True, only=None):
    return table(["Key", "Default", "May be", "Meaning"], list(rows_of(section, "", nested, only)))


def rows_of(section, prefix, nested, only=None):
    said = {name: text for base in reversed(section.__mro__) for name, text in meanings(base).items()}
    inner = sections_of(section)
    for name, field in section.model_fields.items():
        if only is None or name in only:
            if name in said or name not in inner:
                yield [f"`{prefix}{name}`", default(field), allowed(name, field), said[name]]
            if name in inner and nested:
                middle = ".NAME." if typing.get_origin(field.annotation) is dict else "."
                yield from rows_of(inner[name], prefix + name + middle, nested)


def sections_of(section):
    """Its fields that are tables of keys, files apart."""
    found = {
        name: [t for t in parts(field.annotation) if is_section(t)]
        for name, field in section.model_fields.items()
    }
    return {name: kinds[0] for name, kinds in found.items() if kinds and kinds[0] not in (Source, Join)}


def is_section(kind):
    return isinstance(kind, type) and not typing.get_origin(kind) and issubclass(kind, BaseModel)


def parts(annotation):
    return [annotation, *(part for argument in typing.get_args(annotation) for part in parts(argument))]


def meanings(section):
    if not issubclass(section, BaseModel) or section is BaseModel:
        return {}
    body = ast.parse(textwrap.dedent(inspect.getsource(section))).body[0].body
    return {
        field.target.id: " ".join(text.value.value.split())
        for field, text in pairwise(body)
        if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr)
    }


def default(field):
    if field.is_required():
        return "Required"
    return "-" if field.default in (None, "", [], {}) else f"`{json.dumps(field.default)}`"


def allowed(name, field):
    kinds = parts(field.annotation)
    if Source in kinds:
        return "A file"
    words = [
        word for kind in kinds if typing.get_origin(kind) is typing.Literal for word in typing.get_args(kind)
    ]
    if field.annotation is str:
        words = registry.FAMILIES.get(name, ())
    rules = [*field.metadata, *(rule for kind in kinds for rule in getattr(kind, "metadata", ()))]
    limits = {
        word: getattr(rule, key) for key, word in LIMITS.items() for rule in rules if hasattr(rule, key)
    }
    span = " ".join(
        f"{word} {limit:,g}" if limit < 1e6 else f"{word} {limit:,}" for word, limit in limits.items()
    )
    return sentence(", ".join([*filter(None, [span]), *(f'`"{word}"`' for word in words)]))


PAGES = {"commands.md": commands, "settings.md": settings, "views.md": views}

if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for file, write in PAGES.items():
        (FOLDER / file).write_text(write(), encoding="utf-8")
