import gc
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil
import pytest
from hypothesis import HealthCheck, settings

from resample_gym.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Else each full collection of garbage walks through torch and all the tests."""
    gc.freeze()


@pytest.fixture(scope="session")
def real_graphs():
    """The folder of publishers' graph files, which is kept beside the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "graphs"
    if not folder.is_dir():
        pytest.skip("../shared/graphs is absent: the real graph files are not in this repository")
    return folder


def wait_for(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


@pytest.fixture(name="wait_for")
def wait_for_fixture():
    return wait_for


@pytest.fixture
def cli(capsys):
    """Run a command in this process, and return its status, output and error output."""

    def run(*words):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def few_episodes(monkeypatch):
    """Call it with the number of episodes on which training chooses and scores."""

    def limit(count):
        monkeypatch.setattr("resample_gym.learning.run.Run._episodes", lambda *_: count)
        monkeypatch.setattr("resample_gym.training.scoring.episodes_for", lambda *_: count)

    return limit


@pytest.fixture
def kill_midway():
    """Start a command, kill it once `cells` cells are saved, and see its workers leave."""

    def has_ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    def run(*words, out, cells):
        command = [sys.executable, "-m", "resample_gym", *map(str, words), "--out", str(out)]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
            try:
                wait_for(lambda: process.poll() or len(list(out.glob("cells/*.json"))) >= cells)
                assert process.poll() is None
                workers = psutil.Process(process.pid).children(recursive=True)
            finally:
                process.kill()
        assert workers
        wait_for(lambda: all(map(has_ended, workers)), 30)
        return {path: path.stat().st_mtime_ns for path in out.glob("cells/*.json")}

    return run


@pytest.fixture(autouse=True, scope="session")
def _ctrl_c_interrupts():
    """A shell starts its background jobs with Ctrl-C ignored, and several tests send one."""
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, signal.default_int_handler)
