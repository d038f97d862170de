"""A command: its options, beside the typed function that they are passed to by name."""

from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable
from datetime import date
from typing import Any, NamedTuple

from esgmodels.config.assignments import parse_assignments

Changes = dict[str, Any]  # from --set and --label


class Execution(NamedTuple):
    """From --warehouse and the cluster's options."""

    warehouse: str
    workers: int | None
    chunk_size: int | None
    scheduler: str | None


class Option:
    """The arguments of `add_argument`."""

    def __init__(self, name: str, help: str | None = None, **details: Any) -> None:
        self.name = name
        self.details = details | {"help": help}


class Command(NamedTuple):
    summary: str
    options: tuple[Option, ...]
    handler: Callable[..., int | None]

    def add_to(self, commands: Any) -> None:
        description = self.summary[0].upper() + self.summary[1:] + "."
        name = self.handler.__name__
        parser: ArgumentParser = commands.add_parser(
            name, help=self.summary, description=description, allow_abbrev=False
        )
        parser.set_defaults(command=self)
        where = parser.add_mutually_exclusive_group() if WORKERS in self.options else parser
        for option in self.options:
            (where if option in (WORKERS, SCHEDULER) else parser).add_argument(option.name, **option.details)

    def run(self, values: dict[str, Any]) -> int | None:
        if "set" in values:
            values["changes"] = parse_assignments(values.pop("set"))
            if (label := values.pop("label")) is not None:
                values["changes"]["label"] = label
        if "workers" in values:
            values["execution"] = Execution(*map(values.pop, Execution._fields))
        return self.handler(**values)


def command(summary: str, *options: Option) -> Callable[[Callable[..., int | None]], Command]:
    return lambda handler: Command(summary, options, handler)


def flag(name: str, help: str) -> Option:
    return Option(name, help, action="store_true")


def positive(written: str) -> int:
    if not written.isdigit() or int(written) < 1:
        raise ArgumentTypeError(f"'{written}' must be a whole number, 1 or more")
    return int(written)


def day(written: str) -> date:
    try:
        return date.fromisoformat(written)
    except ValueError:
        raise ArgumentTypeError(f"'{written}' must be a date, written as 2025-12-31") from None


_SET = "change a setting; the value is TOML, a bare word is a string"
_RUN = "a run's id or either end of it, a label or a date (default: the latest run)"
CLOSE = Option("close", "a close.toml, or its folder", metavar="CLOSE")
RUN = Option("run", _RUN, nargs="?", metavar="RUN")
CHANGES = (
    Option("--set", _SET, action="append", default=[], metavar="KEY=VALUE"),
    Option("--label", "a name for the run", metavar="TEXT"),
)
WAREHOUSE = Option(
    "--warehouse", "where results are kept (default: results)", default="results", metavar="DIR"
)
WORKERS = Option("--workers", "local Dask workers (default: one a core)", type=positive, metavar="N")
SCHEDULER = Option("--scheduler", "an existing Dask cluster, such as tcp://host:8786", metavar="ADDRESS")
CHUNK_SIZE = Option(
    "--chunk-size", "scenarios in a chunk; it does not change the results", type=positive, metavar="N"
)
EXECUTION = (WAREHOUSE, WORKERS, SCHEDULER, CHUNK_SIZE)
STRICT = flag("--strict", "exit with 3 if the scenarios fail validation")
