"""Policy files: the time and memory of a grouped close, and what grouping changes."""

from esgmodels import load_close
from esgmodels.close.stages import Host, value_inputs
from esgmodels.config import sample
from esgmodels.config.inputs import read_inputs
from tests.benchmarks.closes import command, scratch, watched
from tests.benchmarks.tools import close
from tests.policies import policy_file
from tests.servers import private_server
from warehouse.store import Warehouse

GROUPS = {"portfolio.max_model_points": 1000}


def with_policies(folder, base, count):
    path = policy_file(folder / "policies.csv", base.path("portfolio.model_points"), count)
    return {"portfolio.model_points": path}


def a_million(count=1_000_000):
    """a whole close of a CSV file of policies, in 1,000 groups"""
    with scratch() as folder, private_server(folder) as url:
        whole, memory = watched(command(folder, with_policies(folder, close(), count) | GROUPS), url)
        found = Warehouse(folder / "results").query("SELECT * FROM results").iloc[0]
    yield (
        f"{count:,} policies: {whole:.0f} s, {memory:.2f} GB. The run puts its grouping error at "
        f"{found['bel_grouping_error'] / found['bel']:.5%} of the BEL, and "
        f"{100 * found['solvency_ratio_grouping_error']:.2f} points"
    )


def five_million():
    """the same with five times the policies"""
    return a_million(5_000_000)


def true_error():
    """100,000 policies in 1,000 groups, against the whole close of the policies, on the same 128 scenarios"""
    for name, base in (("plain terms", close()), ("the sample's terms", load_close(sample.FOLDER))):
        with scratch() as folder:
            host, base = Host(), base.changed(with_policies(folder, base, 100_000) | {"scenarios.count": 128})
            exact, merged = (
                value_inputs(read_inputs(base.changed(changes), host.memo), host).figures
                for changes in ({}, GROUPS)
            )
        yield (
            f"{name}: BEL {merged['bel'] / exact['bel'] - 1:+.5%}, stated as "
            f"{merged['bel_grouping_error'] / exact['bel']:+.5%}; ratio "
            f"{100 * (merged['solvency_ratio'] - exact['solvency_ratio']):+.2f} points, stated as "
            f"{100 * merged['solvency_ratio_grouping_error']:+.2f}"
        )
