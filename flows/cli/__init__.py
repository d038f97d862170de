"""The `bestimate` command. Each command imports what it needs when it runs, so that --help is instant."""

import os
import sys
import traceback
from collections.abc import Sequence
from importlib import import_module

from esgmodels.errors import InputError, ValidationFailed
from flows.cli.arguments import parser

DONE, INTERNAL_FAULT, BAD_INPUT, VALIDATION_FAILED, INTERRUPTED = 0, 1, 2, 3, 130


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parser().parse_args(argv)
    # Prefect's logs go to its UI. The terminal gets progress, and any error once, in plain words.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    module, function = arguments.handler.split(".")
    try:
        status = getattr(import_module(f"flows.cli.{module}"), function)(arguments) or DONE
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
