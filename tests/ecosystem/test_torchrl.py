"""TorchRL's Gym wrapper."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from ecosystem.catalogue import (
    HORIZON,
    INFO_TYPES,
    each_discrete_kind,
    each_kind,
    every_action_space,
)

torchrl_envs = pytest.importorskip("torchrl.envs", reason="needs the [clients] extra")
torchrl_data = pytest.importorskip("torchrl.data")


def wrap(env):
    return torchrl_envs.GymWrapper(env, categorical_action_encoding=True)


@every_action_space
def test_a_rollout_is_the_envs_own_episode(env_id, options):
    wrapped = wrap(gym.make(env_id, **options))
    # TorchRL's reader takes only arrays, and a single env's figures are Python numbers.
    shape = gym.make(env_id, **options).reset()[1]["action_mask"].shape
    spec = {"action_mask": torchrl_data.Unbounded(shape, dtype=torch.int8)}
    wrapped.set_info_dict_reader(torchrl_envs.default_info_dict_reader(list(spec), spec))
    torchrl_envs.check_env_specs(wrapped, seed=0)
    wrapped.set_seed(3)
    rollout = wrapped.rollout(100)
    assert len(rollout) == HORIZON

    env = gym.make(env_id, **options)
    env.reset(seed=3)
    env.reset()  # TorchRL seeds by a reset of its own
    for action, after in zip(rollout["action"].numpy(), rollout["next"], strict=True):
        obs, reward, terminated, _, info = env.step(action)
        assert np.array_equal(after["observation"], obs)
        assert (after["reward"].item(), after["terminated"]) == (np.float32(reward), terminated)
        assert np.array_equal(after["action_mask"], info["action_mask"])


@each_discrete_kind
@pytest.mark.parametrize("mode", ["Disabled", "SameStep"])
def test_the_native_vector_env(env_id, options, mode):
    wrapped = wrap(gym.make_vec(env_id, 3, autoreset_mode=mode, **options))
    wrapped.set_seed(0)
    rollout = wrapped.rollout(2 * HORIZON, break_when_any_done=False)
    time = gym.make(env_id, **options).unwrapped.feature_names.index("time")
    steps = np.tile(np.arange(HORIZON), (3, 2))
    assert np.allclose(rollout["observation"][:, :, 0, time].numpy(), steps / HORIZON)
    assert np.allclose(rollout["next", "observation"][:, :, 0, time].numpy(), (steps + 1) / HORIZON)
    assert np.array_equal(rollout["next", "terminated"][..., 0], steps == HORIZON - 1)


@each_discrete_kind
def test_the_native_vector_env_gives_every_figure(env_id, options):
    envs = gym.make_vec(env_id, 2, autoreset_mode="Disabled", **options)
    rollout = wrap(envs).auto_register_info_dict().rollout(100)["next"]
    assert set(INFO_TYPES) <= set(rollout.keys())
    returns = rollout["reward"].sum(dim=(1, 2)).numpy()
    assert returns == pytest.approx(rollout["load"][:, -1].numpy(), abs=1e-5)


@each_kind
@pytest.mark.parametrize("frame_skip", [1, 3])
def test_an_env_made_from_its_id(env_id, options, frame_skip):
    env = torchrl_envs.GymEnv(env_id, frame_skip=frame_skip, **options)
    torchrl_envs.check_env_specs(env, seed=0)
    assert len(env.rollout(100)) == HORIZON // frame_skip
