"""Every registered id, with the defenders and kinds of action that fit it."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import resample_gym
from resample_gym.defenders import DEFENDERS
from resample_gym.settings import PROTOCOLS, make_setting

IDS = [name for name in gym.registry if name.startswith("ResampleGym/")]
HORIZON = 9
INFO_TYPES = {
    **dict.fromkeys(("load", "static_load", "peak_static_load"), float),
    **dict.fromkeys(("touches", "resamples", "batches"), int),
    "refused": bool,
    "action_mask": np.ndarray,
}


class Whimsical(resample_gym.Defender):
    """A user's defender with both memory and random numbers."""

    def __init__(self):
        self.owed = []

    def select(self, step):
        picks, self.owed = self.owed, [*step.touched, step.rng.integers(step.n_objects)]
        return picks


def defenders_for(env_id):
    setting = make_setting(env_id)
    if setting.only_defenders:
        return setting.only_defenders
    if setting.name in PROTOCOLS:  # they share one host, so one defender of each kind will do
        return ["none", "greedy", "lease", Whimsical()]
    names = [
        name for name, rule in DEFENDERS.items() if setting.group_count or not rule.needs_groups
    ]
    return [*names, Whimsical()]


def _case(env_id, **options):
    words = (value if isinstance(value, str) else "user" for value in options.values())
    label = "-".join((env_id.removeprefix("ResampleGym/"), *words))
    return pytest.param(env_id, {"horizon": HORIZON, **options}, id=label)


_DISCRETE = [_case(env_id) for env_id in IDS]
_BOX = _case("ResampleGym/Framework-v0", moves="distribution")
_PAIRS = [_case(env_id, defender=each) for env_id in IDS for each in defenders_for(env_id)]
_KINDS = [_case("ResampleGym/JobMachine-v0"), _case("ResampleGym/Committees-v0")]


def _covering():
    """The first id takes every defender. Each other has one of its own, and its last."""
    yield from (_case(IDS[0], defender=each) for each in defenders_for(IDS[0]))
    for turn, env_id in enumerate(IDS[1:], 2):
        *others, last = defenders_for(env_id)
        if others:
            yield _case(env_id, defender=others[turn % len(others)])
        yield _case(env_id, defender=last)


def _over(cases):
    return pytest.mark.parametrize(("env_id", "options"), cases)


every_id = _over(_DISCRETE)
every_action_space = _over([*_DISCRETE, _BOX])
every_defender = _over([*_covering(), _BOX])
every_id_with_every_defender = _over([*_PAIRS, _BOX])
# For what no setting has a part in: a compiled one, a system in Python, and actions as arrays.
each_discrete_kind = _over(_KINDS)
each_kind = _over([*_KINDS, _BOX])


def random_actions(space, count, seed=0):
    space.seed(seed)
    return [space.sample() for _ in range(count)]


def episode(env, seed=None):
    """All that an env returns in an episode of the same random actions."""
    first = env.reset(seed=seed)
    return [first, *(env.step(action) for action in random_actions(env.action_space, HORIZON))]


def assert_same(found, expected):
    """Nested arrays, tuples and dicts, equal in values and types."""
    assert data_equivalence(found, expected, exact=True)
