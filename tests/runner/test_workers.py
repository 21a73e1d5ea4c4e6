"""Workers change nothing but the time that a run takes."""

import json
import multiprocessing
import random
import time
from functools import partial

import numpy as np
import pytest

import resample_gym
from resample_gym import InputError, evaluate
from resample_gym.evaluation import spreading
from resample_gym.runner.executor import Job, run_jobs, start_workers
from resample_gym.runner.workers import LocalPool
from resample_gym.user_code import watching

GAME = {"episodes": 512, "horizon": 3, "objects": 4}  # four batches


@pytest.fixture
def sent(monkeypatch):
    """Makes every evaluation count as slow, and lists the jobs that go to other processes."""
    jobs, submit = [], LocalPool.submit
    monkeypatch.setattr(spreading, "_POOL_START_SECONDS", 0)
    monkeypatch.setattr(
        LocalPool, "submit", lambda pool, work: jobs.append(work) or submit(pool, work)
    )
    return jobs


def test_figures_and_json_are_those_of_one_process(tmp_path, sent, capfd):
    words = ["evaluate", "framework", "--json", "--episodes=512", "--set=horizon=3"]
    words += ["--attack=random", "--attack=learned", "--defender=landmark"]
    for name, pick in {"a": "step.rng.integers(4)", "b": "random.randrange(4)"}.items():
        (tmp_path / name).mkdir()
        (tmp_path / name / "picking.py").write_text(
            f"import random\ndef pick(step): return [{pick}]"
        )
        (tmp_path / name / "rule.py").write_text(
            "import os, picking\nclass Rule:\n def select(self, step):\n"
            "  if step.t == 3: print('thinking'); os.write(1, b'aloud')\n"
            "  return picking.pick(step)"
        )
        words.append(f"--defender={tmp_path / name}/rule.py:Rule")
    reports = []
    for workers in (0, 2):
        with pytest.raises(SystemExit, match="0"):
            resample_gym.cli.main([*words, f"--workers={workers}"])
        out, err = capfd.readouterr()
        reports.append(json.loads(out))
        assert min(err.count("thinking"), err.count("aloud")) >= 4 * 512
    assert len(sent) == 6 * 2
    assert reports[0] == reports[1]


def test_batches_do_not_repeat_the_global_generators_numbers():
    seen = []

    def agent(obs, mask):
        seen.append((random.random(), np.random.random()))  # noqa: NPY002
        return 0

    evaluate("framework", "none", agent, **GAME)
    assert len(set(np.ravel(seen))) == 2 * 512 * 3


def test_an_agent_stays_in_this_process(tmp_path, sent):
    def figures(workers):
        rng = np.random.default_rng(1)
        with (tmp_path / "log").open("w") as log:

            def agent(obs, mask):
                log.write(".")
                return rng.integers(len(mask))

            report = evaluate("framework", "none", agent, workers=workers, **GAME)
        assert (tmp_path / "log").stat().st_size == 512 * 3
        return report

    assert figures(2) == figures(1)
    assert not sent


@pytest.mark.parametrize(
    ("top", "pick"),
    [
        ("import random; rng = random.Random(1)", "rng.randrange(4)"),
        ("log = open(__file__ + '.log', 'wb', 0)", "log.write(b'.')"),
    ],
)
def test_a_defender_with_state_of_its_module_stays_too(tmp_path, sent, top, pick):
    loads = []
    for workers in (1, 2):
        file = tmp_path / f"rule{workers}.py"
        file.write_text(f"{top}\nclass Rule:\n def select(self, step): return [{pick}]")
        (result,) = evaluate("framework", f"{file}:Rule", "random", workers=workers, **GAME)[
            "results"
        ]
        loads.append(result["load"])
    assert loads[0] == loads[1]
    assert not sent


def test_a_job_that_cannot_be_sent_runs_here(tmp_path):
    with (tmp_path / "log").open("w") as log, start_workers(2) as pool:
        ((_, written),) = run_jobs([Job("a", "a", partial(log.write, "abc"))], pool)
    assert written == 3


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_evaluate_works_inside_a_multiprocessing_pool(sent):
    alone = evaluate("framework", "none", "random", workers=1, **GAME)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        inside = pool.apply(evaluate, ("framework", "none", "random"), {"workers": 2, **GAME})
    assert inside == alone


@pytest.mark.parametrize("workers", [10**12, 1025, -1, 1.5])
def test_every_command_limits_its_workers(tmp_path, cli, workers):
    (tmp_path / "grid.toml").write_text('setting = "framework"')
    out = ["--out", tmp_path / "out"]
    commands = [["evaluate", "framework"], ["reproduce", *out], ["audit", "none", "--quick", *out]]
    for words in [*commands, ["sweep", tmp_path / "grid.toml", *out]]:
        status, _, errors = cli(*words, "--workers", workers)
        assert status == 2
        assert "workers" in errors
    assert not (tmp_path / "out").exists()
    with pytest.raises(InputError, match="workers must be"):
        evaluate("framework", workers=workers)


@pytest.mark.parametrize("method", ["__init__", "select"])
def test_a_call_that_hangs_is_named_while_it_hangs(monkeypatch, caplog, method):
    monkeypatch.setattr(watching, "PATIENCE_SECONDS", 0.05)

    def stuck(*_):
        deadline = time.monotonic() + 20
        while "stuck" not in caplog.text and time.monotonic() < deadline:
            time.sleep(0.01)
        raise ValueError("enough")

    with pytest.raises(InputError, match="enough"):
        evaluate("framework", type("Rule", (), {"select": list, method: stuck}), "idle")
    assert "Still waiting for " in caplog.text
    assert f"({__file__}, line " in caplog.text
