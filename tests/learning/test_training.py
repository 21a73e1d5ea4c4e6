import json
import random
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import resample_gym
from resample_gym import InputError, evaluate, train
from resample_gym.cli import main
from resample_gym.learning import learner
from resample_gym.learning.recipe import Recipe
from resample_gym.training import follow_recipe

SMALL = {"participants": 32, "malicious": 8, "groups": 4, "horizon": 31}
QUICK = {"envs": 16, "rollout": 32, "epochs": 1}
HASTY = {"envs": 32, "rollout": 16, "minibatch": 256, "learning_rate": 0.01}  # for small games
SLOW = pytest.mark.slow


@pytest.fixture
def short_segments(monkeypatch):
    monkeypatch.setattr(learner, "_SEGMENT_STEPS", 1024)


def load_of(attack, setting="participant-group", defender=None, **options):
    return evaluate(setting, defender, attack, episodes=400, **options)["results"][0]["load"]


def weights_in(folder):
    with np.load(folder / "weights.npz") as arrays:
        return np.concatenate([arrays[name].ravel() for name in arrays.files])


@pytest.mark.slow
def test_a_short_run_far_outdoes_the_papers_attack(tmp_path):
    train("participant-group", "landmark", out=tmp_path, steps=150_000, method="ppo")
    assert load_of(tmp_path)["low"] > 2.5 * load_of("resample-until-success")["mean"]


@pytest.mark.parametrize(
    ("steps", "game", "load"),
    [(20_000, {"objects": 4, "horizon": 15}, 3.75), pytest.param(250_000, {}, 30, marks=SLOW)],
)
def test_temporal_selection_is_discovered_from_scratch(tmp_path, steps, game, load):
    tuning = HASTY if game else None
    game = {"setting": "framework", "defender": "proactive", **game}
    saved = train(**game, out=tmp_path, steps=steps, method="ppo", tuning=tuning)
    assert saved["recipe"]["origin"] == "scratch"
    assert load_of(tmp_path, **game)["low"] >= load
    curves = EventAccumulator(str(tmp_path / "tensorboard")).Reload()
    logged = [(event.step, event.value) for event in curves.Scalars("validation/load")]
    np.testing.assert_allclose(logged, saved["history"]["curve"], rtol=1e-6)


def test_learning_on_a_small_network_beats_waiting(tmp_path):
    game = {"setting": "random-walks", "defender": "none", "horizon": 15}
    game["graph"] = "networkx:florentine_families"
    train(**game, out=tmp_path, steps=8000, tuning=HASTY | {"rollout": 8})
    assert load_of(tmp_path, **game)["low"] > load_of("idle", **game)["high"]


@pytest.mark.slow
def test_learning_on_a_real_network_beats_waiting(tmp_path, real_graphs):
    game = {"setting": "random-walks", "defender": "proactive"}
    graph = real_graphs / "Cogentco.graphml"
    with pytest.warns(UserWarning, match="duplicate"):  # noqa: PT031
        train(**game, graph=graph, out=tmp_path, steps=100_000, method="ppo")
        assert (
            load_of(tmp_path, **game, graph=graph)["low"]
            > load_of("idle", **game, graph=graph)["high"]
        )


def test_imitation_alone_matches_its_script(tmp_path, monkeypatch):
    monkeypatch.setattr("resample_gym.learning.imitation._UPDATES_A_ROUND", 300)
    saved = train(
        "participant-group",
        out=tmp_path,
        steps=0,
        imitate="patient",
        tuning={"imitation_rounds": 1},
        **SMALL,
    )
    assert saved["recipe"]["origin"] == "imitation"
    assert load_of(tmp_path, **SMALL)["mean"] > 0.95 * load_of("patient", **SMALL)["mean"]


def test_a_warm_start_keeps_the_saved_adversarys_skill(tmp_path):
    saved = train(
        "participant-group",
        out=tmp_path,
        steps=512,
        start_from="participant-group/landmark",
        tuning=QUICK,
    )
    assert saved["score"]["load"]["low"] > 16


@pytest.mark.parametrize("seeds", [1, 2])
def test_an_interrupted_run_resumes_to_the_same_adversary(
    tmp_path, short_segments, few_episodes, seeds
):
    few_episodes(16)
    recipe = Recipe("participant-group", options=SMALL, steps=3072, seeds=seeds, tuning=QUICK)
    whole = follow_recipe(recipe, tmp_path / "whole")

    def interrupt(share, note):
        if share > 0.8:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        follow_recipe(recipe, tmp_path / "parts", on_progress=interrupt)
    assert load_of(tmp_path / "parts", **SMALL)["mean"] > 0
    resumed = follow_recipe(recipe, tmp_path / "parts")
    assert (resumed.score, resumed.history["curve"]) == (whole.score, whole.history["curve"])
    np.testing.assert_array_equal(weights_in(tmp_path / "parts"), weights_in(tmp_path / "whole"))


def test_the_best_of_several_seeds_is_kept(tmp_path):
    saved = train("participant-group", out=tmp_path, steps=1024, seeds=3, tuning=QUICK, **SMALL)
    runs = {path.parent: json.loads(path.read_text()) for path in tmp_path.glob("seed-*/*.json")}
    best = max(runs, key=lambda folder: runs[folder]["history"]["validation"])
    assert len(runs) == 3
    assert saved["history"]["validation"] == runs[best]["history"]["validation"]


def test_retrain_repeats_a_recipe_exactly(tmp_path):
    train(
        "participant-group",
        "greedy,alpha=3",
        out=tmp_path / "a",
        steps=1024,
        seed=5,
        tuning=QUICK,
        **SMALL,
    )
    with pytest.raises(SystemExit, match="0"):
        main(["retrain", str(tmp_path / "a"), "--out", str(tmp_path / "b")])
    np.testing.assert_array_equal(weights_in(tmp_path / "a"), weights_in(tmp_path / "b"))


def test_a_finished_adversary_is_replaced_only_when_asked(tmp_path):
    arguments = {"out": tmp_path, "steps": 512, "tuning": QUICK, **SMALL}
    train("participant-group", **arguments)
    before = weights_in(tmp_path)
    with pytest.raises(InputError, match="another experiment"):
        train("participant-group", seed=1, **arguments)
    with pytest.raises(InputError, match=r"seed \(0, not 1\)"):
        train("participant-group", seed=1, resume=True, **arguments)
    np.testing.assert_array_equal(weights_in(tmp_path), before)
    train("participant-group", seed=1, overwrite=True, **arguments)
    assert not np.array_equal(weights_in(tmp_path), before)


def test_other_files_in_the_folder_are_kept(tmp_path):
    arguments = {"out": tmp_path, "steps": 512, "tuning": QUICK, **SMALL}
    (tmp_path / "tensorboard").mkdir()
    kept = tmp_path / "tensorboard/events.out.tfevents.mine"
    for path in (kept, tmp_path / "weights.npz"):
        path.write_text("mine")
    with pytest.raises(InputError, match="would replace"):
        train("participant-group", **arguments)
    (tmp_path / "weights.npz").unlink()
    train("participant-group", **arguments)
    assert kept.read_text() == "mine"


class Nonsense(resample_gym.Defender):
    def select(self, step):
        return [step.n_objects] if step.t == 20 else []


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"steps": 0}, "steps must be at least 1"),
        ({"method": "serch"}, "method"),
        ({"from_scratch": True, "imitate": "patient"}, "rules out"),
        ({"method": "search", "imitate": "patient"}, "ppo alone"),
        ({"method": "search", "tuning": {"epochs": 1}}, "runs no PPO"),
        ({"method": "search", "steps": 100}, "needs at least --steps 48961"),
        ({"imitate": "patent"}, "Did you mean 'patient'"),
        ({"start_from": "framework/landmark"}, "another setting"),
        ({"tuning": {"learning_rat": 1}}, "Did you mean 'learning_rate'"),
        ({"tuning": {"initial_logits": [1]}}, "a number for each"),
        ({"malicious": 10**6, "participants": 10**6}, "GB of memory"),
        ({"defender": Nonsense()}, "returned 256 at t=20"),
    ],
)
def test_everything_is_checked_before_anything_is_written(tmp_path, arguments, cause):
    with pytest.raises(InputError, match=cause):
        train("participant-group", out=tmp_path / "run", **arguments)
    assert not (tmp_path / "run").exists()


class Every4(resample_gym.Defender):
    def select(self, step):
        return range(step.n_objects) if step.t % 4 == 0 else []


@pytest.mark.parametrize(
    ("setting", "options"),
    [
        ("framework", {"moves": "distribution", "objects": 4, "defender": Every4()}),
        ("job-machine", {"moves": "machine", "jobs": 3, "routines": 3}),
        ("table-game", {"objects": 4, "defender": "greedy"}),
        ("balls-bins", {}),
    ],
)
def test_any_game_trains_and_the_global_generators_are_left_alone(tmp_path, setting, options):
    before = random.getstate(), np.random.get_state()[1].copy()  # noqa: NPY002
    saved = train(setting, out=tmp_path, steps=512, tuning=QUICK, horizon=15, **options)
    assert random.getstate() == before[0]
    np.testing.assert_array_equal(np.random.get_state()[1], before[1])  # noqa: NPY002
    replayed = load_of(tmp_path, setting, horizon=15, **options)
    assert abs(replayed["mean"] - saved["score"]["load"]["mean"]) <= 1.5 * (
        replayed["high"] - replayed["low"]
    )


def test_overwrite_gets_past_a_damaged_checkpoint(tmp_path, short_segments):
    recipe = Recipe("participant-group", options=SMALL, steps=2048, tuning=QUICK)

    def interrupt(*_):
        if (tmp_path / "checkpoint.npz").exists():
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        follow_recipe(recipe, tmp_path, on_progress=interrupt)
    (tmp_path / "checkpoint.npz").write_bytes(b"")
    with pytest.raises(InputError, match="cannot be read"):
        follow_recipe(recipe, tmp_path)
    assert follow_recipe(recipe, tmp_path, overwrite=True).finished


@SLOW
def test_ctrl_c_leaves_a_playable_adversary(tmp_path):
    command = [
        sys.executable,
        "-m",
        "resample_gym",
        "train",
        "participant-group",
        "--method=ppo",
        "--out",
        tmp_path,
    ]
    restore_default = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, preexec_fn=restore_default
    ) as run:
        while run.poll() is None and not (tmp_path / "checkpoint.npz").exists():
            time.sleep(0.1)
        run.send_signal(signal.SIGINT)
        message = run.communicate(timeout=120)[1]
    assert run.returncode == 130
    assert "Run the same command again" in message
    assert "Traceback" not in message
    assert load_of(tmp_path)["low"] > 5.3
