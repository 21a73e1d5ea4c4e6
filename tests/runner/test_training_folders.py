"""`train` loses none of the user's files, shares no folder, and never saves a diverged run."""

import json
import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from resample_gym import InputError, evaluate, train
from resample_gym.learning import learner
from resample_gym.learning.recipe import Recipe
from resample_gym.training import follow_recipe

ADVERSARY = Path(__file__).parents[1] / "stored/0.1.0/adversary"
GAME = {"objects": 4, "horizon": 7}
QUICK = {"envs": 8, "rollout": 8, "epochs": 1}


@pytest.fixture(autouse=True)
def brief_runs(monkeypatch, few_episodes):
    monkeypatch.setattr(learner, "_SEGMENT_STEPS", 64)
    few_episodes(4)


def run(out, steps=64, tuning=QUICK, **keywords):
    return train("framework", out=out, steps=steps, tuning=tuning, **GAME, **keywords)


def plant(path):
    path.parent.mkdir(exist_ok=True)
    if path.suffix == ".npz":
        np.savez(path, mine=np.arange(3))
    else:
        path.write_text('{"mine": 1}')
    return path.read_bytes()


@pytest.mark.parametrize("flags", [{}, {"resume": True}, {"overwrite": True}], ids=str)
@pytest.mark.parametrize("folder", [".", "seed-1"])
@pytest.mark.parametrize("name", ["weights.npz", "checkpoint.npz", "adversary.json"])
def test_a_file_of_the_users_is_never_replaced(tmp_path, folder, name, flags):
    content = plant(path := tmp_path / folder / name)
    with pytest.raises(InputError, match=f"would replace .*{name}"):
        run(tmp_path, seeds=2, **flags)
    assert [each for each in tmp_path.rglob("*") if each.is_file()] == [path]
    assert path.read_bytes() == content


def test_files_beside_the_runs_own_stay(tmp_path):
    names = ["seed-1/checkpoint.npz", "tensorboard/events.out.tfevents.1700000000.host.1.0"]
    mine = {name: plant(tmp_path / name) for name in names}
    run(tmp_path)
    (earlier,) = set(tmp_path.glob("tensorboard/*")) - {tmp_path / names[1]}
    run(tmp_path, overwrite=True)
    assert {name: (tmp_path / name).read_bytes() for name in names} == mine
    assert not earlier.exists()


def test_an_adversary_in_a_seeds_folder_is_replaced_only_when_asked(tmp_path):
    shutil.copytree(ADVERSARY, tmp_path / "seed-1")
    with pytest.raises(InputError, match="seed-1 holds another experiment"):
        run(tmp_path, seeds=2)
    assert (tmp_path / "seed-1/weights.npz").read_bytes() == (
        ADVERSARY / "weights.npz"
    ).read_bytes()
    assert run(tmp_path, seeds=2, overwrite=True)["finished"]


def test_a_finished_run_is_not_taken_for_one_on_another_graph_of_the_same_size(tmp_path):
    def on(graph):
        game = {"graph": graph, "horizon": 3}
        return train("random-walks", out=tmp_path, steps=64, tuning=QUICK, **game)

    saved = on(path := nx.path_graph(5))
    assert path.degree[0] == 1  # which fills one of its caches
    assert on(path) == on(nx.path_graph(5)) == saved
    with pytest.raises(InputError, match="differs in: graph"):
        on(nx.star_graph(4))


def test_nor_for_one_from_another_start(tmp_path):
    run(start := tmp_path / "start")
    assert run(tmp_path / "out", start_from=start) == run(tmp_path / "out", start_from=start)
    run(start, seed=1, overwrite=True)
    with pytest.raises(InputError, match="differs in: adversary to start from"):
        run(tmp_path / "out", start_from=start)


def test_two_runs_cannot_share_a_folder(tmp_path):
    recipe = Recipe("framework", options=GAME, steps=64, tuning=QUICK)
    with pytest.raises(InputError, match="right now"):
        follow_recipe(recipe, tmp_path, on_progress=lambda *_: run(tmp_path, overwrite=True))


def test_a_run_resumes_with_its_own_tuning_when_the_defaults_have_changed(tmp_path):
    def interrupt(share, note):
        if share == 1:
            raise KeyboardInterrupt

    recipe = Recipe("framework", options=GAME, steps=128, tuning={**QUICK, "entropy": 0.25})
    with pytest.raises(KeyboardInterrupt):
        follow_recipe(recipe, tmp_path, on_progress=interrupt)
    with pytest.raises(InputError, match="differs in: tuning"):
        run(tmp_path, 128, {**QUICK, "entropy": 0.5}, resume=True)
    assert run(tmp_path, 128, resume=True)["recipe"]["tuning"]["entropy"] == 0.25


@pytest.mark.parametrize("rate", [1e6, 1e30])
def test_a_run_that_diverges_at_once_saves_nothing(tmp_path, rate):
    with pytest.raises(InputError, match=r"diverged.*Nothing is saved.*learning_rate"):
        run(tmp_path, tuning={**QUICK, "epochs": 4, "learning_rate": rate})
    assert not list(tmp_path.glob("*.*"))


@pytest.mark.parametrize("seeds", [1, 2])
def test_a_run_that_diverges_later_keeps_its_last_checkpoint(tmp_path, monkeypatch, seeds):
    monkeypatch.setattr(learner.Learner, "_share_left", lambda self: 1e9 ** (self.steps_done > 64))
    with pytest.raises(InputError, match=r"diverged.*checkpoint of step 64"):
        run(tmp_path, steps=192, seeds=seeds)
    saved = json.loads((tmp_path / "adversary.json").read_text())
    assert (saved["finished"], len(saved["history"]["curve"])) == (False, 1)
    assert evaluate("framework", attack=tmp_path, episodes=4, **GAME)["results"]
