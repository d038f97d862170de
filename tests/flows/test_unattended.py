"""The schedule, the cluster and interruptions, with real processes on loopback."""

import asyncio
import os
import shutil
import signal
import subprocess
import sys
from datetime import UTC, date, datetime

import httpx
import pytest
from pytest import approx

from flows.schedule.arrival import look
from flows.schedule.months import asked_between, last_month_end, month_ends, schedule
from flows.server import answers, api_url
from tests import reference
from tests.flows.processes import cluster, interrupt, started, webhook
from tests.samples import QUICK_FLAGS, valued
from tests.servers import free_port, wait_for
from warehouse.store import Warehouse


def test_the_schedule_falls_on_month_ends_in_paris():
    from prefect.server.schemas.schedules import CronSchedule

    ours = schedule("0 6 L * *", "Europe/Paris")
    dates = asyncio.run(
        CronSchedule(cron=ours.cron, timezone=ours.timezone).get_dates(14, datetime(2027, 2, 1, tzinfo=UTC))
    )
    days = [last_month_end(moment, "Europe/Paris") for moment in dates]
    assert days == [moment.date() for moment in dates]
    assert (days[0], days[1], days[2], days[12]) == (
        date(2027, 2, 28),
        date(2027, 3, 31),
        date(2027, 4, 30),
        date(2028, 2, 29),
    )


def test_valuation_dates():
    assert last_month_end(datetime(2026, 1, 30, 23, 30, tzinfo=UTC), "Europe/Paris") == date(2026, 1, 31)
    assert last_month_end(datetime(2026, 1, 5, tzinfo=UTC), "Europe/Paris") == date(2025, 12, 31)
    assert month_ends("2023-12:2024-02") == [date(2023, 12, 31), date(2024, 1, 31), date(2024, 2, 29)]


def test_a_run_waits_for_the_months_symmetric_adjustment_too(sample):
    close = sample / "close.toml"
    close.write_text(
        close.read_text().replace("adjustment_pct = 2.0", "adjustment_pct = { 2025-11-30 = 2.0 }")
    )
    (sample / "assets.csv").unlink()
    file, adjustment = look(str(close), {}, date(2025, 12, 31)).missing
    assert file.endswith("assets.csv") and "market.symmetric_adjustment_pct" in adjustment
    assert look(str(close), {}, date(2025, 11, 30)).missing == [file]


def test_the_months_that_a_schedule_asked_for():
    def days(cron):
        span = datetime(2026, 1, 10, tzinfo=UTC), datetime(2026, 4, 2, tzinfo=UTC)
        return [f"{day:%m-%d}" for day, _ in asked_between(cron, "Europe/Paris", *span)]

    assert days("0 6 L * *") == ["01-31", "02-28", "03-31"]
    assert days("0 6 5 * *") == ["01-31", "02-28"]
    assert days("* * * * *") == ["12-31", "01-31", "02-28", "03-31"]
    assert days("0 6 L 3,6,9,12 *") == ["03-31"]


@pytest.mark.slow
def test_the_deployment_waits_for_a_late_file_and_tells_of_a_failure(sample, tmp_path):
    close, port = sample / "close.toml", free_port()
    close.write_text(close.read_text().replace('"curve.csv"', '"curve_{date:%Y%m%d}.csv"'))
    home, api = (
        {"PREFECT_HOME": str(tmp_path / "home")},
        httpx.Client(base_url=api_url(port), trust_env=False, timeout=60),
    )

    def post(route, **body):
        """A server whose database is busy answers 503, which Prefect's own client also retries."""
        reply = wait_for(lambda: (reply := api.post(route, json=body)).status_code != 503 and reply)
        return reply.raise_for_status().json()

    with (
        api,
        webhook() as (url, received),
        started("flows", "serve", "--port", port, cwd=tmp_path, own_server=True, **home) as ui,
    ):
        wait_for(lambda: "/v2/" in ui.output())
        assert "<html" in httpx.get(f"http://127.0.0.1:{port}/v2/", trust_env=False).text
        listening = {
            c.laddr.ip for child in ui.children() for c in child.net_connections() if c.status == "LISTEN"
        }
        assert listening == {"127.0.0.1"}
        block = f"from prefect.blocks.notifications import CustomWebhookNotificationBlock as B; B(name='x', url='{url}', json_data={{'text': '{{{{body}}}}'}}).save('team')"  # noqa: E501
        subprocess.run(
            [sys.executable, "-c", block],
            env=os.environ | home | {"PREFECT_API_URL": api_url(port)},
            check=True,
        )

        options = [
            "--port",
            port,
            "--poll-seconds",
            1,
            "--wait-days",
            36500,
            "--notify",
            "custom-webhook/team",
            "--backfill",
            "2025-11",
        ]
        with started(
            "flows", "serve", close, *options, *QUICK_FLAGS, cwd=tmp_path, own_server=True, **home
        ) as runner:
            wait_for(lambda: "Deployment" in runner.output())
            (deployment,) = post("/deployments/filter")
            assert deployment["schedules"][0]["schedule"]["cron"] == "0 6 L * *"

            def trigger():
                scheduled = {"type": "SCHEDULED", "state_details": {"scheduled_time": "2025-12-31T05:00:00Z"}}
                return post(f"/deployments/{deployment['id']}/create_flow_run", state=scheduled)["id"]

            def logged(run, text):
                return any(
                    text in entry["message"]
                    for entry in post("/logs/filter", logs={"flow_run_id": {"any_": [run]}})
                )

            def completed(run):
                state = api.get(f"/flow_runs/{run}").json()["state"]
                assert state["type"] not in ("FAILED", "CRASHED"), state["message"]
                return state["type"] == "COMPLETED"

            run = trigger()
            wait_for(lambda: logged(run, "curve_20251231.csv"))
            assert not (tmp_path / "results").exists()
            (sample / "curve.csv").rename(sample / "curve_20251231.csv")
            wait_for(lambda: completed(run))
            again = trigger()
            wait_for(lambda: completed(again))
            found = (
                Warehouse(tmp_path / "results").execute("SELECT valuation_date, bel FROM results").fetchall()
            )
            assert found == [(date(2025, 12, 31), approx(valued().figures["bel"], rel=1e-12))]

            wait_for(lambda: received)  # November's file never came
            assert "2025-11-30" in received[0]["text"] and "curve_20251130.csv" in received[0]["text"]
            assert interrupt(runner) == 0
        assert interrupt(ui) == 0
    assert not answers(port)


@pytest.mark.slow
def test_a_worker_killed_mid_run_changes_nothing(server, sample, tmp_path):
    flags = ["--set", "scenarios.count=2048", "--set", "scenarios.horizon_years=30", "--chunk-size", 16]
    with (
        cluster(tmp_path, 2) as (address, client, workers),
        started("flows", "run", sample, "--scheduler", address, *flags, cwd=tmp_path) as run,
    ):

        def both_busy():
            done = client.run(
                lambda dask_worker: (dask_worker.state.executed_count, dask_worker.state.executing_count)
            )
            return all(count > 5 and running for count, running in done.values())

        wait_for(both_busy)
        shutil.rmtree(sample)  # the workers never read the inputs
        workers[0].kill()
        assert run.wait(240) == 0
    stored, local = (
        Warehouse(tmp_path / "results").query("SELECT * FROM results").iloc[0],
        valued({"scenarios.count": 2048}).figures,
    )
    assert [stored[name] for name in ("bel", "pvfp", "scr")] == approx(
        [local[name] for name in ("bel", "pvfp", "scr")], rel=1e-12
    )


@pytest.mark.slow
def test_a_cluster_of_another_version_is_refused(bestimate, server, sample, tmp_path):
    other = tmp_path / "other"
    for package in ("esgmodels", "expectations", "flows", "tasks", "warehouse"):
        shutil.copytree(reference.ROOT / package, other / package)
    with (other / "esgmodels" / "solvency" / "rule_sets" / "2016.toml").open("a") as rules:
        rules.write("# edited\n")
    with cluster(tmp_path, 1, PYTHONPATH=str(other)) as (address, _, _):
        error = bestimate(
            "run", sample, "--scheduler", address, "--warehouse", tmp_path / "results", status=2
        ).err
    assert "versions differ" in error and "bestimate is" in error


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stage", "how"),
    [("Starting", signal.SIGINT), ("Projecting", signal.SIGINT), ("Projecting", signal.SIGKILL)],
)
def test_an_interrupted_run_leaves_no_process_and_no_run(sample, tmp_path, stage, how):
    with started(
        "flows",
        "run",
        sample,
        "--set",
        "scenarios.count=200000",
        cwd=tmp_path,
        own_server=True,
        TMPDIR=str(tmp_path),
    ) as run:
        wait_for(lambda: stage in run.output())
        if stage == "Projecting":
            wait_for(lambda: [c for c in run.net_connections() if c.status == "LISTEN"])
            assert {c.laddr.ip for c in run.net_connections() if c.status == "LISTEN"} == {"127.0.0.1"}
        assert interrupt(run, how) == (130 if how == signal.SIGINT else -9)
        assert "Traceback" not in run.output()
    assert not list(tmp_path.glob("results/runs/2*"))
