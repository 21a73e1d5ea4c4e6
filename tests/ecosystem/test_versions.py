"""An id is a promise: a change to its dynamics, observation or reward needs a new one.

`python tests/ecosystem/test_versions.py` records the ids that `versions.json` does not hold yet.
"""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import resample_gym  # noqa: F401

RECORD = Path(__file__).with_name("versions.json")
IDS = [name for name in gym.registry if name.startswith("ResampleGym/")]


def fingerprint(env_id):
    """Weighted means of all that the env returns, so that rounding cannot tip them as in a hash."""
    sums = {}
    for defender in ("landmark", "proactive", "greedy"):
        env = gym.make(env_id, defender=defender)
        (obs, info), over, steps = env.reset(seed=0), False, []
        while not over:
            allowed, t = np.flatnonzero(info["action_mask"]), len(steps) + 1
            obs, reward, over, _, info = env.step(allowed[7919 * t * t % len(allowed)])
            steps.append({"reward": reward, **info, "obs": obs})
        seen = {name: np.array([step[name] for step in steps]) for name in steps[0]}
        features = zip(env.unwrapped.feature_names, np.moveaxis(seen.pop("obs"), 2, 0), strict=True)
        for name, values in (seen | {f"obs.{name}": each for name, each in features}).items():
            by_step = values.reshape(t, -1)
            weights = 1.5 + np.sin(1 + np.indices(by_step.shape).sum(axis=0))
            sums[name] = sums.get(name, 0.0) + (weights * by_step).mean(axis=1).sum()
    return {name: float(f"{total:.8g}") for name, total in sums.items()}


def recorded():
    return json.loads(RECORD.read_text())["ids"]


@pytest.mark.parametrize("env_id", IDS)
def test_an_id_plays_as_it_always_has(env_id):
    if env_id not in recorded():
        pytest.skip("a new id: run this file to record it before it is released")
    found, expected = fingerprint(env_id), recorded()[env_id]
    assert list(found) == list(expected)
    assert found == pytest.approx(expected, rel=1e-5, abs=1e-5)


def test_no_id_is_withdrawn():
    assert set(recorded()) <= set(IDS)


if __name__ == "__main__":
    known = recorded() if RECORD.exists() else {}
    ids = {env_id: fingerprint(env_id) for env_id in IDS} | known
    RECORD.write_text(json.dumps({"version": 1, "ids": ids}, indent=1) + "\n")
