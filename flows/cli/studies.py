"""The kinds of the `study` command."""

from argparse import ArgumentTypeError
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, TypedDict, Unpack

from esgmodels.solvency.rule_sets import LAWS, RULE_SETS
from flows.cli.closes import started
from flows.cli.command import CHANGES, EXECUTION, Changes, Execution, Option, command, flag, positive

if TYPE_CHECKING:
    from esgmodels.config.close_file import Close
    from esgmodels.studies.study import Study

_SHARED = (
    Option("close", "a close.toml, its folder, or a stored run", metavar="CLOSE"),
    *CHANGES,
    *EXECUTION,
)


class Shared(TypedDict):
    close: str
    changes: Changes
    execution: Execution


def _numbers(written: str) -> list[float]:
    try:
        return [float(part) for part in written.split(",")]
    except ValueError:
        raise ArgumentTypeError(f"'{written}' must be numbers with commas between") from None


def _names(written: str) -> list[str]:
    return [part.strip() for part in written.split(",")]


def _study(kind: str, compute: Callable[["Study", "Close"], None], **shared: Unpack[Shared]) -> None:
    from flows.cli.summary import print_study
    from flows.study import study_flow

    study_id = study_flow(kind, compute, shared["close"], shared["changes"], *shared["execution"])
    print_study(shared["execution"].warehouse, study_id)


@command(
    "one insurer under every generator",
    *_SHARED,
    Option("--models", "only these models", type=_names, metavar="A,B"),
    Option("--constant-inflation-pct", "default: the close's own, or else 2", type=float, metavar="PCT"),
)
@started()
def models(models: list[str] | None, constant_inflation_pct: float | None, **shared: Unpack[Shared]) -> None:
    from esgmodels.studies.models import run

    _study("models", partial(run, models=models, constant_inflation_pct=constant_inflation_pct), **shared)


@command(
    "a list or a grid of settings",
    *_SHARED,
    Option("--vary", "a setting and its values; repeatable", action="append", default=[], metavar="KEY=A,B"),
    flag("--grid", "every combination, instead of one setting at a time"),
)
@started()
def sensitivity(vary: list[str], grid: bool, **shared: Unpack[Shared]) -> None:
    from esgmodels.studies.sensitivity import run

    _study("sensitivity", partial(run, vary=vary, grid=grid), **shared)


@command(
    "the ratio as indexed bonds replace other assets",
    *_SHARED,
    Option("--shares-pct", "of assets (default: 0,2.5,5,7.5,10,15,20,30)", type=_numbers, metavar="A,B"),
    Option(
        "--replace", "asset classes, or equity (default: government_bond,equity)", type=_names, metavar="A,B"
    ),
)
@started()
def linkers(shares_pct: list[float] | None, replace: list[str] | None, **shared: Unpack[Shared]) -> None:
    from esgmodels.studies.linkers import run

    _study("linkers", partial(run, shares_pct=shares_pct, replace=replace), **shared)


@command(
    "the allocation with the best ratio, and the frontier of PVFP against it",
    *_SHARED,
    Option(
        "--bound",
        "in percent (default: today's, give or take 10)",
        action="append",
        default=[],
        metavar="CLASS=LOW:HIGH",
    ),
    Option("--min-pvfp", "the lowest PVFP that is acceptable", type=float, metavar="AMOUNT"),
    Option(
        "--search-count", "scenarios for each point (default: 512)", type=positive, default=512, metavar="N"
    ),
)
@started()
def allocation(bound: list[str], min_pvfp: float | None, search_count: int, **shared: Unpack[Shared]) -> None:
    from esgmodels.studies.allocation import run

    _study("allocation", partial(run, bound=bound, min_pvfp=min_pvfp, search_count=search_count), **shared)


@command(
    "the BEL's error against the scenario count, for each sampling method",
    *_SHARED,
    Option("--counts", "default: 256 to 8192, doubling", type=_numbers, metavar="A,B"),
    Option(
        "--precision-pct", "the BEL's error wanted (default: 0.05)", type=float, default=0.05, metavar="PCT"
    ),
)
@started()
def convergence(counts: list[float] | None, precision_pct: float, **shared: Unpack[Shared]) -> None:
    from esgmodels.studies.convergence import run

    _study("convergence", partial(run, counts=counts, precision_pct=precision_pct), **shared)


@command(
    "why own funds, the SCR and the ratio moved",
    *_SHARED,
    Option("to", "the later close or stored run", nargs="?", metavar="B"),
    Option("--to-rules", f"walk to this rule set instead (default without B: {LAWS[-1]})", choices=RULE_SETS),
)
@started()
def movement(to: str | None, to_rules: str | None, **shared: Unpack[Shared]) -> None:
    from esgmodels.studies.movement import run
    from flows.study import open_close

    later = open_close(to, shared["execution"].warehouse, shared["changes"]) if to else None
    _study("movement", partial(run, to=later, to_rules=to_rules), **shared)


@command("a full close at each year-end of the business plan, on a central path and adverse ones", *_SHARED)
@started()
def plan(**shared: Unpack[Shared]) -> None:
    from esgmodels.studies.outlook.plan import run

    _study("plan", run, **shared)


@command("the loss of own funds in one year out of 200, against the standard formula", *_SHARED)
@started()
def distribution(**shared: Unpack[Shared]) -> None:
    from esgmodels.studies.outlook.distribution import run

    _study("distribution", run, **shared)


COMMANDS = (models, sensitivity, linkers, allocation, convergence, movement, plan, distribution)
