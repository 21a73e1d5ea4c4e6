"""Gymnasium's wrappers."""

import gymnasium as gym
import numpy as np
import pytest
from ecosystem.catalogue import (
    HORIZON,
    assert_same,
    each_kind,
    episode,
    every_action_space,
    random_actions,
)
from gymnasium import wrappers
from gymnasium.vector import AutoresetMode
from packaging.version import Version


@every_action_space
def test_a_stack_of_wrappers(env_id, options):
    bare = episode(gym.make(env_id, **options), seed=0)
    env = wrappers.RecordEpisodeStatistics(gym.make(env_id, **options))
    env = wrappers.FrameStackObservation(wrappers.FlattenObservation(env), 2)
    env = wrappers.Autoreset(wrappers.NormalizeReward(env))
    stacked, _, over, _, info = episode(env, seed=0)[-1]
    assert over
    assert np.array_equal(stacked, [step[0].ravel() for step in bare[-2:]])
    assert (info["episode"]["r"], info["episode"]["l"]) == (pytest.approx(info["load"]), HORIZON)
    assert env.step(env.action_space.sample())[4]["touches"] == 0
    assert env.get_wrapper_attr("action_masks")()[0]


@each_kind
def test_a_time_limit_truncates(env_id, options):
    env = gym.make(env_id, max_episode_steps=2, **options)
    env.reset(seed=0)
    flags = [env.step(action)[2:4] for action in random_actions(env.action_space, 2)]
    assert flags == [(False, False), (False, True)]


@every_action_space
def test_vector_wrappers_treat_the_native_env_as_they_treat_gymnasiums(env_id, options):
    def play(kind):
        envs = wrappers.vector.FlattenObservation(gym.make_vec(env_id, 2, kind, **options))
        envs = wrappers.vector.NormalizeReward(wrappers.vector.NormalizeObservation(envs))
        envs = wrappers.vector.DictInfoToList(envs)
        envs.reset(seed=0)
        return [envs.step(each) for each in random_actions(envs.action_space, 2 * HORIZON + 1)]

    assert_same(play(None), play("sync"))


@each_kind
@pytest.mark.parametrize("mode", AutoresetMode, ids=lambda mode: mode.value)
def test_episode_statistics_in_every_autoreset_mode(env_id, options, mode):
    def play(inner):
        envs, loads = wrappers.vector.RecordEpisodeStatistics(inner), []
        envs.reset(seed=0)
        for actions in random_actions(envs.action_space, 2 * HORIZON + 1):
            _, _, over, _, info = envs.step(actions)
            if over.any():
                loads += info.get("final_info", info)["load"].tolist()
                if mode is AutoresetMode.DISABLED:
                    envs.reset(options={"reset_mask": over})
        return list(envs.length_queue), list(envs.return_queue), loads

    lengths, returns, loads = found = play(gym.make_vec(env_id, 2, autoreset_mode=mode, **options))
    assert found == play(gym.make_vec(env_id, 2, "sync", {"autoreset_mode": mode}, **options))
    # Older releases of the wrapper miss a step in this mode, on Gymnasium's own envs too.
    if mode is not AutoresetMode.SAME_STEP or Version(gym.__version__) >= Version("1.4"):
        assert (lengths, returns) == ([HORIZON] * 4, pytest.approx(loads))
