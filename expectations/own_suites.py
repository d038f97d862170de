"""The user's own suites, in the JSON of Great Expectations. They see each table as it was understood."""

import json
from collections.abc import Iterator
from typing import Any

import pandas as pd

from esgmodels.config.inputs import Inputs
from esgmodels.errors import InputError, suggest
from esgmodels.io.files import InputFile
from esgmodels.io.tables.sheets import decode
from esgmodels.io.tables.table import Table
from expectations import engine
from expectations.checks import Check

_COLUMN_KEYS = ("column", "column_A", "column_B")
_NOT_ARGUMENTS = ("batch_id", "result_format", "catch_exceptions", "meta")


def checks(inputs: Inputs, validate: engine.Validate) -> Iterator[Check]:
    for key, table in inputs.tables.items():
        for file in (inputs.files[each] for each in inputs.close.suites(key)):
            try:
                yield from _run(key, table, file, validate)
            except InputError as error:
                yield Check(
                    key, file.name, f"{file.name}.readable", "reader", "", "error", False, 1, str(error)
                )
    if not inputs.unreadable:
        for key, name in inputs.close.file_names.items():
            if key.startswith("checks.suites.") and key not in inputs.files:
                table_name = key.rpartition(".")[0].removeprefix("checks.suites.")
                text = f"{name} is not run, since this close does not read {table_name}."
                yield Check(key, name, f"{name}.used", "reader", "", "warning", False, 1, text)


def _run(key: str, table: Table, file: InputFile, validate: engine.Validate) -> Iterator[Check]:
    entries = {f"{file.name}.{number}": entry for number, entry in enumerate(_entries(file), 1)}
    wanted = {
        name: (_kind(entry), {k: v for k, v in entry.get("kwargs", {}).items() if k not in _NOT_ARGUMENTS})
        for name, entry in entries.items()
    }
    frame = table.understood()
    frame = frame.assign(date=pd.to_datetime(frame["date"])) if "date" in frame else frame
    failures = validate(f"{key} {file.name}", wanted, frame)
    for number, (name, (kind, arguments)) in enumerate(wanted.items(), 1):
        rows, observed, cause = failures[name]
        columns = [str(arguments[k]) for k in _COLUMN_KEYS if k in arguments]
        column = next(iter(columns or arguments.get("column_list") or [""]))
        if cause:
            unknown = [suggest(each, frame.columns) for each in columns if each not in frame]
            why = " ".join([*cause.split(), *unknown])[:500]
            lines = [f"{file.name}: expectation {number}, {kind}, cannot be run: {why}"]
        else:
            limits = ", ".join(f"{k} = {v}" for k, v in arguments.items() if k != "column")
            rule = entries[name].get("description") or kind + (f" ({limits[:200]})" if limits else "")
            rule = f"fails {rule}, of {file.name}" + (
                f": it is {observed[:200]}" if observed and None in rows else ""
            )
            lines = table.describe(table.faults_at(rows, column, rule))
        severity = "error" if cause else _severity(entries[name])
        yield Check(key, table.file, name, kind, column, severity, not rows, len(rows), "\n".join(lines))


def _entries(file: InputFile) -> list[dict[str, Any]]:
    try:
        suite = json.loads(decode(file))
    except (json.JSONDecodeError, RecursionError) as error:
        raise file.error(f"this is not valid JSON: {error}.") from None
    entries = suite.get("expectations") if isinstance(suite, dict) else None
    if not entries or not isinstance(entries, list):
        raise file.error('this is no suite of Great Expectations: it has no list of "expectations".')
    for number, entry in enumerate(entries, 1):
        if not (isinstance(entry, dict) and _kind(entry) and isinstance(entry.get("kwargs", {}), dict)):
            raise file.error(f'expectation {number} needs a "type", and its "kwargs" as an object.')
    return entries


def _kind(entry: dict[str, Any]) -> str:
    """Before version 1, the key was "expectation_type"."""
    return str(entry.get("type") or entry.get("expectation_type") or "").lower()


def _severity(entry: dict[str, Any]) -> str:
    meta = entry.get("meta")
    stated = (entry.get("severity"), meta.get("severity") if isinstance(meta, dict) else None)
    return "warning" if any(str(each).lower() in ("warning", "info") for each in stated) else "error"
