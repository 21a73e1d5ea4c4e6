"""Sweeps on a Dask cluster on loopback, whose scheduler cannot import this package."""

import json
import os
import shutil
import socket
import subprocess
import sys
from concurrent.futures import Future
from contextlib import ExitStack
from pathlib import Path

import pytest

from resample_gym import InputError, risk
from resample_gym.runner import cluster, executor
from resample_gym.runner.executor import Job, run_jobs
from resample_gym.runner.workers import Workers
from resample_gym.sweeping import sweep

distributed = pytest.importorskip("distributed")
RULES = Path(__file__).parents[1] / "sweeping/swept_rules.py"


@pytest.fixture
def dask(tmp_path, wait_for):
    """A scheduler and two workers, which cannot import the test's files."""
    home, bare = tmp_path / "cluster", tmp_path / "bare"
    home.mkdir()
    bare.mkdir()
    (bare / "resample_gym.py").write_text("raise ModuleNotFoundError('no resample_gym here')")
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(role, *words, **env):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *words, *common]
            process = stack.enter_context(subprocess.Popen(command, cwd=home, env=os.environ | env))
            stack.callback(process.kill)
            return process

        card = home / "scheduler.json"
        scheduler = start("scheduler", "--port=0", "--scheduler-file", card, PYTHONPATH=str(bare))
        wait_for(lambda: card.exists() and card.read_text().strip().endswith("}"))
        address = json.loads(card.read_text())["address"]
        alone = ["--nthreads", "1", "--no-nanny", "--local-directory", home]
        workers = [start("worker", address, *alone) for _ in range(2)]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=240)
        yield address, scheduler, workers


def test_a_cluster_gives_the_same_numbers_whatever_dies(tmp_path, dask, cli, monkeypatch):
    address, scheduler, workers = dask
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)
    shutil.copy(RULES, tmp_path)
    (tmp_path / "beside_the_rule.py").write_text(
        "import functools\n@functools.cache\ndef pick(t): return [t % 4]"
    )
    (tmp_path / "mine.py").write_text(
        "import beside_the_rule as b\nclass Mine:\n def select(self, step): return b.pick(step.t)"
    )
    (tmp_path / "ring.txt").write_text("a b\nb c\nc d\nd a\n")
    file = tmp_path / "grid.toml"
    file.write_text(
        'setting = "random-walks"\nattacks = ["patient", "random"]\nepisodes = 6\n'
        'defenders = ["landmark", "mine.py:Mine", "swept_rules.py:Coin"]\n'
        '[options]\ngraph = "ring.txt"\nhorizon = [15, 31]',
    )
    here, _ = sweep(file, tmp_path / "here", workers=0)
    assert cli("sweep", file, "--out", tmp_path / "there", "--scheduler", address)[0] == 0
    there = (tmp_path / "there/results.csv").read_text()
    assert there == (tmp_path / "here/results.csv").read_text()

    game = "participant-group", f"{tmp_path}/mine.py:Mine", "patient"
    search = {"limit": 9, "horizon": 7, "vary": "malicious", "at_most": 0.4, "episodes": 16}
    assert risk(*game, **search, scheduler=address) == risk(*game, **search, workers=0)

    faulty = tmp_path / "faulty.toml"
    faulty.write_text('setting="framework"\ndefenders="swept_rules.py:Raises"\nattacks="idle"')
    with pytest.raises(InputError, match=r"swept_rules\.py, line \d+"):
        sweep(faulty, tmp_path / "faulty", scheduler=address)

    with monkeypatch.context() as patch:
        patch.setattr(cluster, "installation", lambda: "resample-gym 9.9")
        with pytest.raises(InputError, match=r"worker has resample-gym \d.*has resample-gym 9\.9"):
            sweep(file, tmp_path / "other", scheduler=address)

    def killing(process):
        return {"scheduler": address, "on_progress": lambda share, note: note and process.kill()}

    assert sweep(file, tmp_path / "lost", **killing(workers[0]))[0] == here
    with pytest.raises(InputError, match="scheduler went away"):
        sweep(file, tmp_path / "gone", **killing(scheduler))
    assert sweep(file, tmp_path / "gone", workers=0)[0] == here


class SharedFate(Workers):
    """One remote worker, which loses all that it holds if a job named "killer" is among it."""

    lost, attempts, remote = (ConnectionError,), 2, True

    def __init__(self, absent_for=0):
        self.held, self.absent_for = {}, absent_for

    def capacity(self):
        self.absent_for -= 1
        if self.absent_for >= 0:
            return 0
        dies = "killer" in self.held.values()
        for future, name in self.held.items():
            future.set_exception(ConnectionError()) if dies else future.set_result(name)
        self.held = {}
        return 3

    def submit(self, work):
        self.held[future := Future()] = work()
        return future

    def close(self):
        pass


def test_a_cell_that_kills_its_worker_takes_no_other_with_it(monkeypatch):
    monkeypatch.setattr(executor, "PATIENCE_SECONDS", 0.01)
    jobs, finished = [Job(name, name, name.lower) for name in ("a", "killer", "b", "c")], []
    with pytest.raises(InputError, match="every try of killer:"):  # noqa: PT012
        for _, result in run_jobs(jobs, SharedFate()):
            finished.append(result)
    assert sorted(finished) == ["a", "b", "c"]


def test_waiting_for_a_worker_is_announced(monkeypatch, caplog):
    monkeypatch.setattr(executor, "PATIENCE_SECONDS", 0.01)
    with caplog.at_level("INFO", "resample_gym"):
        assert len(list(run_jobs([Job("a", "a", "a".lower)], SharedFate(absent_for=2)))) == 1
    assert "Waiting for the cluster to get a worker" in caplog.text


def test_a_scheduler_that_is_not_there_is_named(tmp_path, cli, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    (tmp_path / "grid.toml").write_text('setting = "framework"')
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        for address in (f"tcp://127.0.0.1:{silent.getsockname()[1]}", "tpc://127.0.0.1:1"):
            words = ["--out", tmp_path / "out", "--scheduler", address]
            status, _, errors = cli("sweep", tmp_path / "grid.toml", *words)
            assert status == 2
            assert f"Cannot reach a Dask scheduler at {address}" in errors
    assert not (tmp_path / "out").exists()
