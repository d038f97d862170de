"""The stages of a close, in their order. A host says where they run: in this process, or as Prefect tasks."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

from esgmodels.close.build.from_inputs import build_snapshot
from esgmodels.close.build.models import Models, calibrate
from esgmodels.close.build.snapshot import Snapshot
from esgmodels.close.results.assessment import assess_paths
from esgmodels.close.results.result import CloseResult
from esgmodels.close.simulate.chunks import ChunkResult, run_here
from esgmodels.close.simulate.grouping_error import grouping_gaps
from esgmodels.close.simulate.paths import PathResults, project
from esgmodels.close.simulate.simulation import Chunk, Simulation, plan_simulation
from esgmodels.close.simulate.validation import validate
from esgmodels.config.close_file import Close
from esgmodels.config.inputs import Inputs, read_inputs
from esgmodels.errors import InputError, suggest
from esgmodels.memo import Memo
from esgmodels.scenarios.scenario_set import CENTRAL, ScenarioSet
from esgmodels.solvency.shocks import Shock, life_shocks

T = TypeVar("T")
Shared = TypeVar("Shared")
Job = TypeVar("Job")


class Stage(NamedTuple):
    name: str
    title: str
    doing: str


READ = Stage("read", "Read the inputs", "Reading the inputs")
BUILD = Stage("build", "Build the curves and the book", "Building the curves and the book")
CALIBRATE = Stage("calibrate", "Calibrate the models", "Calibrating")
PROJECT = Stage("project", "Project on the cluster", "Projecting every shock")
CONCLUDE = Stage("conclude", "Aggregate and validate", "Aggregating and validating")


class Host:
    """This one runs all in this process, and shows nothing."""

    def __init__(self, chunk_size: int = 512) -> None:
        self.memo = Memo()
        self.heading = ""  # what is being valued, such as the variant of a study
        self._chunk_size = chunk_size

    def run(self, stage: Stage, work: Callable[[], T]) -> T:
        return work()

    @property
    def workers(self) -> int:
        return 1

    def announce(self, done: int, total: int) -> None:
        """How many of a study's steps are done."""

    def chunk_size(self, count: int) -> int:
        return self._chunk_size

    def run_chunks(
        self, simulation: Simulation, chunks: Sequence[Chunk], shocks: Sequence[Shock]
    ) -> Iterator[ChunkResult]:
        return run_here(simulation, chunks, shocks)

    def map(
        self, title: str, work: Callable[[Shared, Job], T], shared: Shared, jobs: Sequence[Job]
    ) -> Iterator[T]:
        """In order. `work` must be a function of the library, so that a worker can import it."""
        return (work(shared, job) for job in jobs)


def read(close: Close, host: Host) -> Inputs:
    return host.run(READ, lambda: read_inputs(close, host.memo))


def build(inputs: Inputs, host: Host) -> Snapshot:
    return host.run(BUILD, lambda: build_snapshot(inputs))


def prepare(snapshot: Snapshot, host: Host) -> tuple[Models, Simulation]:
    def work() -> tuple[Models, Simulation]:
        models = calibrate(snapshot, host.memo)
        return models, plan_simulation(snapshot, models)

    return host.run(CALIBRATE, work)


def value(snapshot: Snapshot, host: Host) -> CloseResult:
    """Value a book on its market. With a VA, the risk margin needs the life shocks without it too."""
    models, planned = prepare(snapshot, host)
    basic = snapshot.without_va()
    life = (Shock(CENTRAL), *life_shocks(snapshot.rules))

    def simulate() -> tuple[Simulation, PathResults]:
        lean = basic and replace(prepare(basic, host)[1], keeps_detail=False)
        simulation, paths = planned, None
        while True:
            size = host.chunk_size(simulation.count)
            earlier, paths = paths, project(simulation, snapshot.shocks, size, host.run_chunks, paths)
            if lean:
                lean = replace(lean, numbers=simulation.numbers)
                without_va = project(lean, life, size, host.run_chunks, earlier and earlier.without_va)
                paths = replace(paths, without_va=without_va)
            if not _needs_more_paths(snapshot, simulation, paths):
                break
            simulation = replace(simulation, numbers=range(2 * simulation.count))
        if snapshot.members:
            mapper = partial(host.map, "Measuring the grouping's error")
            gaps = grouping_gaps(simulation, snapshot.members, life, paths.rises, mapper, host.workers)
            paths = replace(paths, grouping_gaps=gaps)
        return simulation, paths

    def conclude() -> CloseResult:
        assessment = assess_paths(snapshot, simulation, paths)
        assert paths.validation is not None
        validation = validate(simulation, paths.validation, host.run_chunks)
        return CloseResult(snapshot, models, simulation, paths, assessment, validation)

    simulation, paths = host.run(PROJECT, simulate)
    result = host.run(CONCLUDE, conclude)
    if basic and snapshot.settings.solvency.without_va:
        return replace(result, without_va=value(basic.on_scenarios(simulation.count), host))
    return result


def _needs_more_paths(snapshot: Snapshot, simulation: Simulation, paths: PathResults) -> bool:
    chosen = snapshot.settings.scenarios
    if not (chosen.precision_pts and chosen.generated) or 2 * simulation.count > chosen.max_count:
        return False
    error = assess_paths(snapshot, simulation, paths).figures["solvency_ratio_std_error"]
    return not 100 * error <= chosen.precision_pts  # too few scenarios have no error at all


def value_inputs(inputs: Inputs, host: Host) -> CloseResult:
    return value(build(inputs, host), host)


def value_close(close: Close) -> CloseResult:
    """Value a close in this process.

    It refuses an unreadable cell and a repeated key, but runs no suite: use `bestimate check` first.
    """
    return value_inputs(read_inputs(close), Host())


def simulate_close(close: Close, curve: str = CENTRAL) -> ScenarioSet:
    """Calibrate a close's models, and return all its scenarios on the central or a shocked curve."""
    snapshot = build_snapshot(read_inputs(close))
    if curve not in snapshot.curves:
        raise InputError(f"Unknown curve '{curve}'. {suggest(curve, snapshot.curves)}")
    _, simulation = prepare(snapshot, Host())
    return simulation.scenarios(simulation.numbers, curve)
