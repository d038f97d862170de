"""The `bestimate` command. Each command imports what it needs when it runs, so that --help is instant."""

import logging
import os
import sys
import traceback
from argparse import ArgumentParser
from collections.abc import Sequence
from typing import Any

from esgmodels import __version__
from esgmodels.errors import InputError, ValidationFailed
from flows.cli import closes, interrupts, market, results, serving, studies
from tasks import background

DONE, INTERNAL_FAULT, BAD_INPUT, VALIDATION_FAILED, INTERRUPTED = 0, 1, 2, 3, 130


def parser() -> ArgumentParser:
    root = ArgumentParser(
        prog="bestimate",
        description="The month-end Solvency II close of a life insurer's savings book. Start with: bestimate "
        "demo",
        epilog="Exit codes: 0 done, 1 internal fault, 2 bad input or usage, 3 failed validation under "
        "--strict.",
    )
    root.add_argument("--version", action="version", version=f"bestimate {__version__}")
    commands = root.add_subparsers(required=True, metavar="COMMAND")
    for command in (*closes.COMMANDS, serving.serve, *results.COMMANDS, market.curve, market.quotes):
        command.add_to(commands)
    study = commands.add_parser("study", help="compare variants of a close")
    kinds = study.add_subparsers(required=True, metavar="KIND")
    for command in studies.COMMANDS:
        command.add_to(kinds)
    return root


def main(argv: Sequence[str] | None = None) -> int:
    values = vars(parser().parse_args(argv))
    # Prefect's logs go to its UI. The terminal gets progress, and any error once, in plain words.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")
    logging.raiseExceptions = False  # or each log line that a lost server misses would print a traceback
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    _print_warnings()
    status = _run(values)
    if argv is None and background.server_lost.is_set():
        sys.stdout.flush()
        os._exit(status)  # at a plain exit, Prefect would retry each unsent event
    return status


def _run(values: dict[str, Any]) -> int:
    try:
        with interrupts.raised_again_if_dropped():
            status = values.pop("command").run(values) or DONE
        sys.stdout.flush()
        return status
    except InputError as error:
        return _fail(f"error: {error}", BAD_INPUT)
    except ValidationFailed as error:
        return _fail(f"error: {error}", VALIDATION_FAILED)
    except KeyboardInterrupt:
        return _fail("Interrupted.", INTERRUPTED)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return DONE
    except OSError as error:
        return _fail(f"error: {error}", INTERNAL_FAULT)
    except Exception:
        return _fail(
            f"{traceback.format_exc()}error: this is a fault in Bestimate, not in your input.", INTERNAL_FAULT
        )


def _fail(message: str, status: int) -> int:
    print(message, file=sys.stderr)
    return status


def _print_warnings() -> None:
    """Each once, though a command may open the warehouse several times."""
    said: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        new = record.getMessage() not in said
        said.add(record.getMessage())
        return new

    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(logging.Formatter("warning: %(message)s"))
    handler.addFilter(is_new)
    log = logging.getLogger("bestimate")
    log.handlers = [handler]
    log.propagate = False
