"""All that release 0.1.0 stored still opens. `pin.py` made the samples with that release."""

import json
import pickle
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from stored.uses import read, update

import resample_gym
from resample_gym.envs.sb3 import make_sb3_env
from resample_gym.learning.policy import RowPolicy

SAMPLES = Path(__file__).with_name("0.1.0")
EXPECTED = json.loads((SAMPLES / "expected.json").read_text())
GAME = {"defender": "proactive", "objects": 8, "horizon": 31}


def as_json(value):
    return json.loads(json.dumps(value))


@pytest.mark.parametrize("file", EXPECTED["structures"])
def test_a_pickled_structure_goes_on_as_it_would_have(file):
    structure = pickle.loads((SAMPLES / file).read_bytes())
    before, after = EXPECTED["structures"][file]
    assert as_json(read(structure)) == before
    structure = pickle.loads(pickle.dumps(structure))
    update(structure, seed=2)
    assert as_json(read(structure)) == after


@pytest.mark.parametrize("name", EXPECTED["models"])
def test_a_model_is_the_network_that_it_was(name):
    obs, _ = gym.make_vec("ResampleGym/Framework-v0", 2, objects=4).reset(seed=0)
    model = MaskablePPO.load(
        SAMPLES / f"models/{name}.zip", make_sb3_env("framework", 4, objects=4)
    )
    odds, values = EXPECTED["models"][name]
    for policy in (model.policy, RowPolicy.load(str(SAMPLES / f"models/{name}-policy.pt"))):
        with torch.no_grad():
            seen = torch.from_numpy(obs)
            found = policy.get_distribution(seen).distribution.probs
            np.testing.assert_allclose(found, odds, rtol=1e-4)
            np.testing.assert_allclose(policy.predict_values(seen), values, rtol=1e-4)
    assert model.learn(256, reset_num_timesteps=False).num_timesteps == 2048 + 256


def test_an_adversary_gives_the_stored_figures():
    (stored,) = json.loads((SAMPLES / "evaluate.json").read_text())["results"]
    (found,) = resample_gym.evaluate("framework", attack=SAMPLES / "adversary", **GAME)["results"]
    assert set(stored) <= set(found)
    for key in ("load", "bias", "touches", "resamples"):
        assert found[key] == pytest.approx(stored[key], rel=0.01)


def test_an_unfinished_run_resumes(tmp_path):
    out = shutil.copytree(SAMPLES / "unfinished-run", tmp_path / "run")
    first_point, *_ = json.loads((out / "adversary.json").read_text())["history"]["curve"]
    manifest = resample_gym.train("framework", out=out, steps=65536, **GAME)
    assert manifest["finished"]
    assert manifest["history"]["curve"][0] == first_point
    assert manifest["history"]["curve"][-1][0] == 65536


def test_the_paths_that_the_manual_taught():
    from resample_gym.graphs import FileWarning
    from resample_gym.graphs.instances import load_instance

    from resample_gym.applications import walk_attacks

    assert issubclass(FileWarning, Warning)
    assert resample_gym.graphs.FileWarning is FileWarning
    assert callable(load_instance)
    assert walk_attacks.congest_by_retrying("none", 8, seed=0) >= 1
