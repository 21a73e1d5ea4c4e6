"""Pickled envs of each release go on. Running this file with a release makes its samples."""

import lzma
import pickle
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from stored.uses import Lottery

import resample_gym
from resample_gym import InputError

RELEASES = ("0.1.0", "0.2.0", "0.3.0")
GROUPS = {"participants": 32, "groups": 4, "malicious": 4}
GAMES = [
    *(("ParticipantGroup", {**GROUPS, "defender": name}) for name in ("cuckoo", "rotation")),
    *(("ParticipantGroup", {**GROUPS, "defender": f"cuckoo-{n}"}) for n in ("ring", "commensal")),
    ("JobMachine", {"jobs": 4, "routines": 4, "defender": "proactive"}),
    ("RandomWalks", {"leaves": 4, "defender": "greedy"}),
    ("Framework", {"objects": 4, "render_mode": "ansi"}),
    ("Framework", {"objects": 4, "defender": Lottery()}),
    *((name, {}) for name in ("TableGame", "BallsBins", "PageRank", "Coloring")),
]


class Servers(getattr(resample_gym, "System", object)):
    verbs, n_objects = ("retry",), 4

    def draw(self, item, rng):
        return rng.integers(3)

    def hit(self, item, outcome):
        return outcome == 0

    def move(self, row, verb, outcomes):
        return [row]


def play(env, steps):
    actions = getattr(env, "single_action_space", env.action_space).n
    moves = (np.full(env.action_space.shape, 5 * t % actions) for t in range(steps))
    return [[float(np.sum(each)) for each in env.step(move)[:2]] for move in moves]


@pytest.mark.parametrize("release", RELEASES)
def test_a_pickled_env_goes_on_as_it_would_have(release):
    samples = Path(__file__).with_name(release) / "envs.pickle.xz"
    for pickled, expected in pickle.loads(lzma.decompress(samples.read_bytes())):
        env = pickle.loads(pickled)
        for each in (pickle.loads(pickle.dumps(env)), env):
            np.testing.assert_allclose(play(each, 8), expected, atol=1e-4, err_msg=str(env))
        env.reset(seed=0)
        play(env.unwrapped.fork(1), 1)
        assert bool(env.unwrapped.render()) == bool(env.render_mode)
        with pytest.raises(InputError, match="no effect"):
            (getattr(env, "set_attr", None) or env.unwrapped.set_wrapper_attr)("horizon", 3)


def make_samples():
    from stored.test_envs import Servers  # under the name that the tests know it by

    games = [(f"ResampleGym/{name}-v0", options) for name, options in GAMES]
    if hasattr(resample_gym, "register"):
        resample_gym.register("Stored/Servers-v0", Servers)
        games.append(("Stored/Servers-v0", {}))
    for id, options in games:
        for env in (gym.make(id, **options), gym.make_vec(id, 2, **options)):
            env.reset(seed=1)
            play(env, 5)
            yield pickle.dumps(env), play(env, 8)


if __name__ == "__main__":
    Path(sys.argv[1]).write_bytes(lzma.compress(pickle.dumps(list(make_samples()))))
