"""Stable-Baselines3 and sb3-contrib, on single envs and through the adapter."""

import copy
import json
import random
import warnings
from itertools import pairwise

import gymnasium as gym
import numpy as np
import pytest
import torch
from ecosystem.catalogue import (
    HORIZON,
    INFO_TYPES,
    assert_same,
    each_discrete_kind,
    each_kind,
    every_action_space,
    every_id,
    random_actions,
)
from gymnasium.vector import AutoresetMode
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.evaluation import evaluate_policy
from stable_baselines3 import PPO
from stable_baselines3.common import evaluation
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv, VecMonitor, VecNormalize

import resample_gym
from resample_gym import InputError
from resample_gym.attacks.playing import Purpose, episode_seeds
from resample_gym.envs.sb3 import SB3VecEnv, make_sb3_env
from resample_gym.learning.policy import RowPolicy

TINY = {"n_steps": 16, "batch_size": 32, "n_epochs": 1, "policy_kwargs": {"net_arch": [8]}}


def learn(algorithm, envs):
    """Train for two rollouts, see that the policy moved, and return it with every step's info."""
    model, infos = algorithm("MlpPolicy", envs, seed=0, **TINY), []
    before = model.policy.parameters_to_vector()
    model.learn(64, lambda seen, _: infos.extend(seen["infos"]) or True)
    after = model.policy.parameters_to_vector()
    assert np.isfinite(after).all()
    assert not np.array_equal(after, before)
    assert {episode["l"] for episode in model.ep_info_buffer} == {HORIZON}
    return model, infos


@every_action_space
def test_check_env_passes_without_warnings(env_id, options):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        warnings.filterwarnings("ignore", "Your observation .*has an unconventional shape")
        if options.get("moves") == "distribution":  # chances lie in [0, 1], not in [-1, 1]
            warnings.filterwarnings("ignore", ".*symmetric and normalized Box")
        check_env(gym.make(env_id, render_mode="rgb_array", **options), skip_render_check=False)


@every_action_space
def test_ppo_on_make_vec_env(env_id, options):
    envs = make_vec_env(env_id, 2, env_kwargs=options)
    assert envs.render_mode == "rgb_array"
    _, infos = learn(PPO, envs)
    assert not any(info["TimeLimit.truncated"] for info in infos)
    assert envs.render().shape[-1] == 3


@pytest.mark.filterwarnings("ignore:The environment is already wrapped with a `Monitor`")
@each_kind
def test_ppo_on_the_adapter_under_wrappers(env_id, options):
    envs = VecNormalize(VecMonitor(make_sb3_env(env_id, 2, **options)))
    _, infos = learn(PPO, envs)
    ends = [info for info in infos if "episode" in info]
    assert [end["episode"]["r"] for end in ends] == pytest.approx(
        [end["load"] for end in ends], abs=1e-5
    )


def in_subprocesses(env_id, options, start_method):
    keywords = {"vec_env_cls": SubprocVecEnv, "vec_env_kwargs": {"start_method": start_method}}
    return make_vec_env(f"resample_gym:{env_id}", 2, env_kwargs=options, **keywords)


def assert_masks_are_heeded(envs):
    try:
        model, infos = learn(MaskablePPO, envs)
        returns, lengths = evaluate_policy(
            model,
            envs,
            n_eval_episodes=2,
            return_episode_rewards=True,
            warn=False,
            callback=lambda seen, _: infos.append(seen["info"]),
        )
    finally:
        envs.close()
    assert not any(info["refused"] for info in infos)
    assert lengths == [HORIZON] * 2
    assert returns == pytest.approx([info["load"] for info in infos[-2:]], abs=1e-5)


@every_id
def test_maskable_ppo_on_the_adapter(env_id, options):
    assert_masks_are_heeded(make_sb3_env(env_id, 2, **options))


@each_discrete_kind
def test_maskable_ppo_on_make_vec_env(env_id, options):
    assert_masks_are_heeded(make_vec_env(env_id, 2, env_kwargs=options))


@pytest.mark.filterwarnings("ignore:.*multi-threaded, use of fork")
@each_discrete_kind
def test_maskable_ppo_in_forked_processes(env_id, options):
    assert_masks_are_heeded(in_subprocesses(env_id, options, "fork"))


@pytest.mark.slow
def test_maskable_ppo_in_fresh_processes():
    """Each loads torch afresh, which takes seconds, so one id stands for all."""
    assert_masks_are_heeded(
        in_subprocesses("ResampleGym/RandomWalks-v0", {"horizon": HORIZON}, None)
    )


@each_kind
@pytest.mark.parametrize("mode", AutoresetMode, ids=lambda mode: mode.value)
@pytest.mark.parametrize("limit", [None, 4, HORIZON])
def test_the_adapter_equals_sb3s_own_vector_env(env_id, options, mode, limit):
    options = {**options, "max_episode_steps": limit}
    native = gym.make_vec(env_id, 2, autoreset_mode=mode, **options)
    adapter, own = SB3VecEnv(native), make_vec_env(env_id, 2, env_kwargs=options)
    adapter.seed(5), own.seed(5)
    assert_same(adapter.reset(), own.reset())
    for actions in random_actions(native.action_space, 2 * HORIZON + 1):
        (*found, infos), (*expected, own_infos) = adapter.step(actions), own.step(actions)
        assert_same(found, expected)
        for info, own_info in zip(infos, own_infos, strict=True):
            assert info.keys() == own_info.keys() >= INFO_TYPES.keys()
            totals, own_totals = (
                each.pop("episode", {"r": 0, "l": 0}) for each in (info, own_info)
            )
            assert totals.keys() == own_totals.keys()
            assert {**totals, "t": 0} == pytest.approx({**own_totals, "t": 0}, abs=1e-5)
            assert_same(info, own_info)
        assert_same(adapter.env_method("action_masks"), own.env_method("action_masks"))


@pytest.mark.filterwarnings("error:.*not wrapped with a ``Monitor``")
@each_discrete_kind
@pytest.mark.parametrize("evaluate", [evaluate_policy, evaluation.evaluate_policy])
def test_evaluation_under_vec_normalize_reports_the_true_returns(env_id, options, evaluate):
    envs, infos = VecNormalize(make_sb3_env(env_id, 2, **options)), []
    model = MaskablePPO("MlpPolicy", envs, seed=0, **TINY)
    returns, lengths = evaluate(
        model,
        envs,
        n_eval_episodes=6,
        return_episode_rewards=True,
        callback=lambda seen, _: infos.append(seen["info"]),
    )
    assert lengths == [HORIZON] * 6
    assert returns == pytest.approx([info["load"] for info in infos if "episode" in info])


@each_kind
def test_the_adapters_attributes_are_those_of_one_game(env_id, options):
    adapter, own = make_sb3_env(env_id, 3, **options), make_vec_env(env_id, 3, env_kwargs=options)
    for envs in (adapter, own):
        envs.seed(0), envs.reset()
        envs.set_attr("label", [1, 2, 3])
        envs.set_attr("label", "middle", indices=1)
        assert not envs.has_attr("nothing")
    for name in ("observation_space", "action_space", "feature_names", "label"):
        assert adapter.get_attr(name, [1, 2]) == own.get_attr(name, [1, 2])
    assert_same(*(envs.get_attr("action_masks", 2)[0]() for envs in (adapter, own)))
    assert_same(*(envs.env_method("action_masks", indices=[2, 0]) for envs in (adapter, own)))
    assert adapter.env_is_wrapped(gym.wrappers.TimeLimit, 0) == [False]
    for indices in (None, 0):
        with pytest.raises(InputError, match="horizon would have no effect"):
            adapter.set_attr("horizon", 5, indices)
    assert adapter.get_attr("horizon", 0) == [HORIZON]
    twin, actions = copy.copy(adapter), np.array(random_actions(adapter.action_space, 3))
    assert_same(twin.step(actions), adapter.step(actions))


@each_discrete_kind
@pytest.mark.parametrize(
    "reshape",
    [gym.wrappers.FlattenObservation, lambda env: gym.wrappers.FrameStackObservation(env, 2)],
)
def test_row_policy_refuses_reshaped_observations(env_id, options, reshape):
    with pytest.raises(InputError, match=r"shape \(rows, features\).*FlattenObservation"):
        MaskablePPO(RowPolicy, reshape(gym.make(env_id, **options)))


def test_row_policy_refuses_actions_that_are_not_moves():
    with pytest.raises(InputError, match="needs discrete actions"):
        RowPolicy(gym.spaces.Box(0, 1, (4, 16)), gym.spaces.Discrete(4), lambda _: 1e-3)


def test_a_row_policy_of_a_newer_release_is_refused(tmp_path):
    model = MaskablePPO(RowPolicy, make_sb3_env("framework", 2, objects=4), n_steps=32)
    model.policy._version += 1
    model.save(tmp_path / "model"), model.policy.save(tmp_path / "policy")
    for load, file in ((MaskablePPO.load, "model"), (RowPolicy.load, "policy")):
        with pytest.raises(InputError, match="RowPolicy has the newer format version 3"):
            load(tmp_path / file)


def global_generators():
    return random.getstate(), np.random.get_state()[1].tolist(), torch.get_rng_state().tolist()  # noqa: NPY002


def test_a_saved_adversary_is_plain_data_and_loads_without_reseeding(tmp_path):
    env_id, options = "ResampleGym/Committees-v0", {"horizon": HORIZON}
    before = global_generators()
    resample_gym.train(
        env_id, out=tmp_path, steps=1, tuning={"envs": 2, "rollout": 16, "minibatch": 32}, **options
    )
    files = sorted(path for path in tmp_path.iterdir() if path.is_file())
    assert [path.suffix for path in files] == [".json", ".npz"]
    assert json.loads(files[0].read_text())["score"]["episodes"] >= 32
    with np.load(files[1], allow_pickle=False) as arrays:
        assert {array.dtype.kind for array in arrays.values()} == {"f"}
    env = gym.make(env_id, **options)
    obs, info = env.reset(seed=0)
    assert info["action_mask"][resample_gym.make_attack(tmp_path, env)(obs, info["action_mask"])]
    assert global_generators() == before


def test_no_two_purposes_share_a_seed():
    training = range(2**64)  # whatever Stable-Baselines3 or a user is likely to pass
    stretches = [episode_seeds(seed, purpose, 10**8) for seed in range(300) for purpose in Purpose]
    ordered = sorted([training, *stretches], key=lambda seeds: seeds.start)
    assert all(first.stop <= second.start for first, second in pairwise(ordered))
