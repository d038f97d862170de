"""The commands and their options."""

from argparse import ArgumentParser, ArgumentTypeError
from datetime import date
from pathlib import Path
from typing import Any

from esgmodels import __version__
from esgmodels.solvency.rule_sets import LAWS, RULE_SETS

_RUN_HELP = "a run's id or either end of it, a label or a date (default: the latest run)"


def _positive(written: str) -> int:
    if not written.isdigit() or int(written) < 1:
        raise ArgumentTypeError(f"'{written}' must be a whole number, 1 or more")
    return int(written)


def _date(written: str) -> date:
    try:
        return date.fromisoformat(written)
    except ValueError:
        raise ArgumentTypeError(f"'{written}' must be a date, written as 2025-12-31") from None


def _numbers(written: str) -> list[float]:
    try:
        return [float(part) for part in written.split(",")]
    except ValueError:
        raise ArgumentTypeError(f"'{written}' must be numbers with commas between") from None


def _names(written: str) -> list[str]:
    return [part.strip() for part in written.split(",")]


def _command(commands: Any, name: str, handler: str, summary: str, *groups: str) -> ArgumentParser:
    command = commands.add_parser(
        name, help=summary, description=summary[0].upper() + summary[1:] + ".", allow_abbrev=False
    )
    command.set_defaults(handler=handler)
    add = command.add_argument
    if "close" in groups:
        add("close", metavar="CLOSE", help="a close.toml, or its folder")
    if "set" in groups:
        add(
            "--set",
            action="append",
            default=[],
            metavar="KEY=VALUE",
            help="change a setting; the value is TOML, a bare word is a string",
        )
        add("--label", metavar="TEXT", help="a name for the run")
    if "warehouse" in groups:
        add("--warehouse", default="results", metavar="DIR", help="where results are kept (default: results)")
    if "cluster" in groups:
        where = command.add_mutually_exclusive_group()
        where.add_argument(
            "--workers", type=_positive, metavar="N", help="local Dask workers (default: one a core)"
        )
        where.add_argument(
            "--scheduler", metavar="ADDRESS", help="an existing Dask cluster, such as tcp://host:8786"
        )
        add(
            "--chunk-size",
            type=_positive,
            metavar="N",
            help="scenarios in a chunk; it does not change the results",
        )
    if "strict" in groups:
        add("--strict", action="store_true", help="exit with 3 if the scenarios fail validation")
    return command


def parser() -> ArgumentParser:
    root = ArgumentParser(
        prog="bestimate",
        description=(
            "The month-end Solvency II close of a life insurer's savings book. Start with: bestimate demo"
        ),
        epilog=(
            "Exit codes: 0 done, 1 internal fault, 2 bad input or usage, 3 failed validation under --strict."
        ),
    )
    root.add_argument("--version", action="version", version=f"bestimate {__version__}")
    commands = root.add_subparsers(required=True, metavar="COMMAND")
    _closes(commands)
    _results(commands)
    _market(commands)
    _studies(
        commands.add_parser("study", help="compare variants of a close").add_subparsers(
            required=True, metavar="KIND"
        )
    )
    return root


def _closes(commands: Any) -> None:
    running = ("set", "warehouse", "cluster", "strict")
    add = _command(
        commands, "demo", "closes.demo", "write the sample close and run it", *running
    ).add_argument
    add(
        "folder",
        nargs="?",
        type=Path,
        default=Path("bestimate-demo"),
        metavar="DIR",
        help="default: bestimate-demo",
    )
    _command(commands, "init", "closes.init", "write the sample close, as a template").add_argument(
        "folder", type=Path, metavar="DIR"
    )
    _command(
        commands,
        "check",
        "closes.check",
        "read and check the inputs, and compute nothing",
        "close",
        "set",
        "warehouse",
    )
    _command(commands, "run", "closes.run", "value a close and store the results", "close", *running)
    add = _command(
        commands, "rerun", "closes.rerun", "reproduce a run from the warehouse alone", "warehouse", "cluster"
    ).add_argument
    add("run", nargs="?", metavar="RUN", help=_RUN_HELP)
    add = _command(
        commands,
        "scenarios",
        "closes.scenarios",
        "write scenario tables for another ALM",
        "close",
        "set",
        "warehouse",
        "strict",
    ).add_argument
    add("--out", type=Path, required=True, metavar="FILE", help="a .parquet or .csv file")
    add("--central-only", action="store_true", help="leave out the shocked curves")

    add = _command(
        commands, "serve", "closes.serve", "start the Prefect server and UI, and run each month-end", *running
    ).add_argument
    add(
        "close",
        nargs="?",
        metavar="CLOSE",
        help="a close.toml, whose path may hold {date:%%Y%%m%%d}; without it, only the server",
    )
    add("--port", type=_positive, default=4200, help="on 127.0.0.1 (default: 4200)")
    add("--name", default="month-end", help="of the deployment (default: month-end)")
    add("--cron", default="0 6 L * *", help="default: 0 6 L * *, at 6:00 on each month's last day")
    add("--timezone", default="Europe/Paris", help="default: Europe/Paris")
    add(
        "--wait-days",
        type=float,
        default=10.0,
        metavar="DAYS",
        help="how long a run waits for its files (default: 10)",
    )
    add("--poll-seconds", type=_positive, default=300, metavar="N", help="how often it looks (default: 300)")
    add("--backfill", metavar="MONTHS", help="also run past months, as 2025-03 or 2025-01:2025-06")
    add("--notify", metavar="BLOCK", help="a Prefect notification block to tell of a failure, as type/name")


def _results(commands: Any) -> None:
    add = _command(commands, "sql", "results.sql", "query the results", "warehouse").add_argument
    add("query", metavar="QUERY")
    add("--csv", action="store_true", help="print CSV with a header and full precision")
    add = _command(
        commands, "report", "results.report", "write a run's HTML report", "warehouse"
    ).add_argument
    add("run", nargs="?", metavar="RUN", help=_RUN_HELP)
    add("--out", type=Path, metavar="FILE", help="default: in the warehouse's reports folder")
    add = _command(
        commands, "export", "results.export", "write a run as Excel, QRT or a DuckDB file", "warehouse"
    ).add_argument
    add("run", nargs="?", metavar="RUN", help=_RUN_HELP)
    add(
        "--out",
        type=Path,
        metavar="FILE",
        help="a .xlsx or .duckdb file (default: Excel, in the warehouse's exports folder)",
    )
    add("--qrt", action="store_true", help="the reporting templates, in Excel")
    add("--all", action="store_true", help="every run, in a .duckdb file")
    add = _command(
        commands, "official", "results.official", "mark a run as the official one of its date", "warehouse"
    ).add_argument
    add("run", metavar="RUN")
    add("--withdraw", action="store_true", help="take the mark back")
    add = _command(
        commands,
        "explain",
        "explain.explain",
        "show one path year by year, or compare two runs' paths",
        "warehouse",
    ).add_argument
    add("run", nargs="?", metavar="RUN", help=_RUN_HELP)
    add(
        "--path", type=int, metavar="N", help="scenario number, from 0 (default: the one with the median BEL)"
    )
    add("--shock", default="central", help="default: central")
    add("--against", metavar="RUN", help="show how the paths differ from this run's")
    add("--csv", action="store_true", help="print every column as CSV")


def _market(commands: Any) -> None:
    add = _command(
        commands, "curve", "market.curve", "print spot rates from an EIOPA file, a CSV curve or swap quotes"
    ).add_argument
    add("file", type=Path, metavar="FILE")
    add("--country", default="EUR", help="a code or a name, as EIOPA writes it (default: EUR)")
    add("--va", action="store_true", help="with the volatility adjustment")
    add("--va-bp", type=float, metavar="BP", help="with this volatility adjustment")
    add("--shock", choices=["up", "down"])
    add("--rules", choices=list(RULE_SETS), help="default: those in force at the date")
    add("--swaps", type=Path, metavar="FILE", help="long swap quotes, for the new extrapolation")
    add("--date", type=_date, help="needed with swap quotes; a workbook's own date must equal it")
    add = _command(
        commands, "quotes", "market.quotes", "print the quotes of a Bloomberg extract at a date"
    ).add_argument
    add("file", type=Path, metavar="FILE")
    add("--date", type=_date, required=True)
    add("--max-age-days", type=int, default=7, metavar="N", help="leave out older quotes (default: 7)")
    add("--sheet")
    add(
        "--decimal",
        choices=[".", ","],
        metavar="MARK",
        help="the decimal mark, where the file leaves it ambiguous",
    )
    add("--date-order", choices=["dmy", "mdy"], help="where the file leaves it ambiguous")


def _studies(kinds: Any) -> None:
    def study(name: str, summary: str) -> Any:
        command = _command(kinds, name, "studies.study", summary, "set", "warehouse", "cluster")
        command.set_defaults(kind=name)
        command.add_argument("close", metavar="CLOSE", help="a close.toml, its folder, or a stored run")
        return command.add_argument

    add = study("models", "one insurer under every generator")
    add("--models", type=_names, metavar="A,B", help="only these rate, inflation and equity models")
    add("--constant-inflation-pct", type=float, metavar="PCT", help="default: the close's own, or else 2")
    add = study("sensitivity", "a list or a grid of settings")
    add("--vary", action="append", default=[], metavar="KEY=A,B", help="a setting and its values; repeatable")
    add("--grid", action="store_true", help="every combination, instead of one setting at a time")
    add = study("linkers", "the ratio as indexed bonds replace other assets")
    add("--shares-pct", type=_numbers, metavar="A,B", help="of assets (default: 0,2.5,5,7.5,10,15,20,30)")
    add(
        "--replace",
        type=_names,
        metavar="A,B",
        help="asset classes, or equity (default: government_bond,equity)",
    )
    add = study("allocation", "the allocation with the best ratio, and the frontier of PVFP against it")
    add(
        "--bound",
        action="append",
        default=[],
        metavar="CLASS=LOW:HIGH",
        help="in percent (default: today's, give or take 10)",
    )
    add("--min-pvfp", type=float, metavar="AMOUNT")
    add(
        "--search-count",
        type=_positive,
        default=512,
        metavar="N",
        help="scenarios for each point of the search (default: 512)",
    )
    add = study("convergence", "the BEL's error against the scenario count, for each sampling method")
    add("--counts", type=_numbers, metavar="A,B", help="default: 256 to 8192, doubling")
    add(
        "--precision-pct",
        type=float,
        default=0.05,
        metavar="PCT",
        help="the standard error wanted, of the BEL (default: 0.05)",
    )
    add = study("movement", "why own funds, the SCR and the ratio moved")
    add("to", nargs="?", metavar="B", help="the later close or stored run")
    add(
        "--to-rules",
        choices=list(RULE_SETS),
        help=f"walk to this rule set instead (the default without B: {LAWS[-1]})",
    )
