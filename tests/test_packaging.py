"""Installed outside the checkout, the demo runs, and stays on this machine."""

import os
import subprocess
import sys
import sysconfig
import venv

import pytest

from tasks import OFFLINE
from tests.reference import ROOT

# Loaded by every Python process of the installation, the Prefect server included. It refuses, and notes.
WATCHER = """
import os, sys
def watch(event, arguments):
    if event in [f"socket.{name}" for name in ("connect", "bind", "sendto", "getaddrinfo", "gethostbyname")]:
        address = arguments[0] if "get" in event else arguments[1]
        host = address[0] if isinstance(address, tuple) else address if "get" in event else "localhost"
        with open(os.environ["HOSTS"], "a") as seen:
            print(host, file=seen)
        if host not in ("127.0.0.1", "::1", "localhost"):
            raise OSError(f"{host} is not this machine")
if "HOSTS" in os.environ:
    sys.addaudithook(watch)
"""


@pytest.mark.slow
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_demo_runs_from_an_installation(origin, tmp_path):
    """The dependencies are borrowed from this environment, so that nothing is downloaded."""
    if origin == "git" and not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    venv.create(tmp_path / "env")
    (site,) = (tmp_path / "env").glob("lib/*/site-packages")
    (site / "borrowed.pth").write_text(f"{sysconfig.get_path('purelib')}\nimport watcher\n")
    (site / "watcher.py").write_text(WATCHER)
    pip, offline = (
        [tmp_path / "env/bin/python", "-m", "pip", "--quiet"],
        ["--no-deps", "--no-index", "--no-build-isolation"],
    )
    source = f"git+{ROOT.as_uri()}"
    if origin == "wheel":
        subprocess.run(
            [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
        )
        (source,) = tmp_path.glob("*.whl")
    subprocess.run([*pip, "install", *offline, "--ignore-installed", source], cwd=tmp_path, check=True)
    assert (site / "esgmodels/config/sample/close.toml").exists()

    environment = {
        name: value
        for name, value in os.environ.items()
        if name not in (*OFFLINE, "PREFECT_API_URL", "PYTHONPATH")
    }
    demo = subprocess.run(
        [tmp_path / "env/bin/bestimate", "demo"],
        cwd=tmp_path,
        env=environment | {"HOSTS": str(tmp_path / "hosts")},
        capture_output=True,
        text=True,
    )
    assert demo.returncode == 0, demo.stderr
    assert "Validation passed" in demo.stdout and (tmp_path / "results/results.duckdb").exists()
    assert {"127.0.0.1"} <= set((tmp_path / "hosts").read_text().split()) <= {"127.0.0.1", "::1", "localhost"}
