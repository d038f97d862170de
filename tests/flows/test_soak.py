"""`serve` through restarts, kills and troublesome files."""

import random
import signal
import threading
import time
from contextlib import ExitStack, suppress
from datetime import date

import psutil
import pytest
from pytest import approx

from tests.flows.processes import Service, cluster, past_month_ends, started, webhook
from tests.samples import valued
from tests.servers import wait_for
from warehouse.store import Warehouse

pytestmark = pytest.mark.slow

# No quote is read, so any date will do. Each month is asked for on the first day of the next.
SETTINGS = {
    "scenarios.count": 256,
    "scenarios.horizon_years": 30,
    "scenarios.inflation": "constant",
    "scenarios.constant_inflation_pct": 2,
    "scenarios.equity_vol_pct": 18,
    "models.hull_white.fixed.mean_reversion": 0.03,
    "models.hull_white.fixed.volatility": 0.008,
    "solvency.rules": "2016",
}
FLAGS = [
    *(f"--set={key}={value}" for key, value in SETTINGS.items()),
    "--wait-days=36500",
    "--cron=0 0 1 * *",
    "--timezone=UTC",
]


@pytest.fixture
def close(sample):
    path = sample / "close.toml"
    path.write_text(path.read_text().replace('= "model_points.csv"', '= "points_{date}.csv"'))
    return path


def points(close, day):
    """A month's file, and what it holds: each month has lost one more model point."""
    lines = (close.parent / "model_points.csv").read_text().splitlines(keepends=True)
    return close.parent / f"points_{day}.csv", "".join(lines[: len(lines) - day.month])


def stored(folder):
    if not (folder / "results" / "runs").is_dir():
        return []
    query = "SELECT valuation_date, bel, scr, config FROM results NATURAL JOIN runs ORDER BY started_at"
    return Warehouse(folder / "results").execute(query).fetchall()


def test_waiting_months_outlive_any_restart_and_a_typo(close, tmp_path):
    days = past_month_ends(2)
    (tmp_path / "tasks.py").write_text("raise SystemExit('not ours')")
    with ExitStack() as stack:
        service = Service(stack, tmp_path, close, *FLAGS, "--poll-seconds=1")
        service.start()
        service.stop()
        service.first_started(days[0])
        for how, everyone in [(signal.SIGTERM, True), (signal.SIGKILL, False)]:
            service.start()
            wait_for(lambda: all(service.waits_for(f"points_{day}.csv") for day in days))
            assert len(service.runs()) == 2 and service.child("month_end") is None
            service.stop(how, everyone)

        right = close.read_text()
        close.write_text(right.replace("seed =", "sede ="))
        service.start("--set=expenses.euro_pct=0.4")
        wait_for(lambda: service.waits_for("Did you mean 'seed'"))
        for file, content in (points(close, day) for day in reversed(days)):
            file.write_text(content)
        close.write_text(right)
        wait_for(lambda: any(run["state_type"] == "RUNNING" for run in service.runs()))
        service.stop(signal.SIGTERM, everyone=True)
        service.start("--set=expenses.euro_pct=0.4")
        wait_for(lambda: [run["state_type"] for run in service.runs()] == ["COMPLETED"] * 2, 240)
        service.stop(signal.SIGINT)
    assert [row[0] for row in stored(tmp_path)] == days
    assert all('"euro_pct": 0.4' in row[3] for row in stored(tmp_path))


def test_twelve_month_ends_with_late_slow_and_corrected_files_and_random_kills(close, tmp_path):
    rng, days = random.Random(14), past_month_ends(12)
    kinds = dict(zip(days, rng.sample(["on time", "late", "slow", "corrected"] * 3, 12), strict=True))
    never_corrected = next(day for day, kind in kinds.items() if kind == "corrected")

    def deliver(day, delay):
        file, content = points(close, day)
        time.sleep(0 if kinds[day] == "on time" else delay)
        if kinds[day] == "slow":
            with file.open("w") as upload:
                for line in content.splitlines(keepends=True):
                    print(line, end="", file=upload, flush=True)
                    time.sleep(0.2)
            return
        if kinds[day] == "corrected":
            file.write_text(content.replace(",M,", ",X,", 1))
            wait_for(lambda: any(str(day) in message["text"] for message in received), 1200)
        if day != never_corrected:
            file.write_text(content)

    with ExitStack() as stack:
        url, received = stack.enter_context(webhook())
        address, _, workers = stack.enter_context(cluster(tmp_path, 2))
        service = Service(stack, tmp_path, close, *FLAGS, "--poll-seconds=2", "--scheduler", address)
        service.start()
        service.notifies(url)
        service.stop()
        service.first_started(days[0])
        service.start()
        for day in days:
            threading.Thread(target=deliver, args=(day, rng.uniform(0, 120)), daemon=True).start()

        def restart(how, everyone=False):
            service.stop(how, everyone)
            service.start()

        def kill_child(word):
            with suppress(psutil.NoSuchProcess):
                wait_for(lambda: service.child(word), 240).kill()

        def replace_a_worker():
            wait_for(lambda: any(run["state_type"] == "RUNNING" for run in service.runs()), 240)
            workers.pop(0).kill()
            quiet = [
                "--host",
                "127.0.0.1",
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
                "--no-nanny",
            ]
            workers.append(
                stack.enter_context(started("distributed.cli.dask_worker", address, *quiet, cwd=tmp_path))
            )

        mishaps = [
            lambda: restart(signal.SIGKILL),
            lambda: restart(signal.SIGKILL, everyone=True),
            lambda: restart(signal.SIGTERM),
            lambda: restart(signal.SIGTERM, everyone=True),
            lambda: kill_child("server_process"),
            lambda: kill_child("server_process"),
            lambda: kill_child("month_end"),
            replace_a_worker,
        ]
        for mishap in rng.sample(mishaps, len(mishaps)):
            time.sleep(rng.uniform(2, 16))
            mishap()

        def all_over():
            runs = service.runs()
            return (
                len(stored(tmp_path)) >= 11
                and runs
                and {run["state_type"] for run in runs} <= {"COMPLETED", "FAILED"}
            )

        wait_for(lambda: time.sleep(2) or all_over(), 900)
        restart(signal.SIGTERM)  # the failed month is taken up once more, and is not told of again
        wait_for(
            lambda: (
                all_over() and all("told" in r["tags"] for r in service.runs() if r["state_type"] == "FAILED")
            )
        )
        service.stop()

    assert sorted(row[0] for row in stored(tmp_path)) == [day for day in days if day != never_corrected]
    for day, bel, scr, _ in stored(tmp_path):
        plain = valued(SETTINGS | {"valuation_date": day}, close).figures
        assert (bel, scr) == approx((plain["bel"], plain["scr"]), rel=1e-12)
    told = sorted(date.fromisoformat(message["text"].split()[3]) for message in received)
    assert told == [day for day in days if kinds[day] == "corrected"]
