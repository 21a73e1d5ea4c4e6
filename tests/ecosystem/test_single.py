"""What Gymnasium and its users expect of a single env."""

import copy
import pickle
import subprocess
import sys
import warnings

import gymnasium as gym
import numpy as np
import pytest
from ecosystem.catalogue import (
    HORIZON,
    IDS,
    INFO_TYPES,
    assert_same,
    each_discrete_kind,
    episode,
    every_action_space,
    every_defender,
    every_id,
    every_id_with_every_defender,
    random_actions,
)
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env, data_equivalence

from resample_gym import InputError


def test_the_ids():
    names = (
        "ParticipantGroup JobMachine RandomWalks Framework TableGame BallsBins PageRank Coloring"
    )
    assert {f"ResampleGym/{name}-v0" for name in names.split()} <= set(IDS)


def test_a_fresh_process_needs_no_import_and_a_second_import_is_silent():
    program = f"""
import sys, warnings, gymnasium as gym
warnings.simplefilter("error", UserWarning)
for env_id in {IDS}:
    gym.make("resample_gym:" + env_id).reset(seed=0)
assert "torch" not in sys.modules
del sys.modules["resample_gym"]
import resample_gym
"""
    subprocess.run([sys.executable, "-c", program], check=True)


@every_id_with_every_defender
def test_check_env_passes_without_warnings(env_id, options):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        check_env(gym.make(env_id, **options).unwrapped)


@every_defender
def test_a_seed_fixes_the_episode_and_those_after_it(env_id, options):
    env, other = gym.make(env_id, **options), gym.make(env_id, **options)
    first, second = episode(env, seed=3), episode(env)
    episode(other, seed=4)
    assert_same([episode(other, seed=3), episode(other)], [first, second])


@every_id
def test_a_reset_without_a_seed_goes_on_to_new_episodes(env_id, options):
    env = gym.make(env_id, **options)
    episode(env, seed=3)
    second = episode(env)
    assert any(not data_equivalence(episode(env), second) for _ in range(20))


@each_discrete_kind
def test_envs_without_a_seed_differ(env_id, options):
    keys = set()
    for _ in range(2):
        env = gym.make(env_id, **options).unwrapped
        env.reset()
        keys.add(int(env._games.game["episode_key"][0]))
    assert len(keys) == 2


@every_action_space
def test_what_was_returned_never_changes(env_id, options):
    env, kept = gym.make(env_id, **options).unwrapped, []
    for action in [None, *random_actions(env.action_space, HORIZON), None]:
        returned = env.reset(seed=0) if action is None else env.step(action), env.action_masks()
        kept.append((returned, copy.deepcopy(returned)))
    for returned, snapshot in kept:
        assert_same(returned, snapshot)


@every_defender
def test_types_keys_and_the_end(env_id, options):
    env = gym.make(env_id, **options)
    first, *steps = episode(env, seed=0)
    for obs, *_, info in (first, *steps):
        assert env.observation_space.contains(obs)
        assert {key: type(value) for key, value in info.items()} == INFO_TYPES
        assert (info["action_mask"].dtype, info["action_mask"][0]) == (np.int8, 1)
    assert {tuple(map(type, step[1:4])) for step in steps} == {(float, bool, bool)}
    assert [step[2:4] for step in steps] == [(False, False)] * (HORIZON - 1) + [(True, False)]
    assert sum(step[1] for step in steps) == pytest.approx(steps[-1][4]["load"])
    times = [step[0][0, env.unwrapped.feature_names.index("time")] for step in steps]
    assert times == pytest.approx(np.arange(1, HORIZON + 1) / HORIZON)
    with pytest.raises(InputError, match="reset"):
        env.step(env.action_space.sample())


@every_id
def test_masks_suit_sample_and_a_masked_move_is_a_wait(env_id, options):
    env = gym.make(env_id, **options)
    env.action_space.seed(0)
    _, info = env.reset(seed=0)
    for _ in range(HORIZON):
        assert np.array_equal(env.unwrapped.action_masks(), info["action_mask"] == 1)
        for masked in np.flatnonzero(info["action_mask"] == 0)[:1]:
            *waited, after_wait = copy.deepcopy(env).step(0)
            assert_same(copy.deepcopy(env).step(masked), (*waited, {**after_wait, "refused": True}))
        *_, info = env.step(env.action_space.sample(info["action_mask"]))
        assert not info["refused"]


@every_defender
def test_a_copy_goes_on_from_mid_episode(env_id, options):
    env = gym.make(env_id, render_mode="ansi", **options)
    env.reset(seed=0)
    actions = random_actions(env.action_space, HORIZON)
    for action in actions[:4]:
        env.step(action)

    def rest(game):
        return [*(game.step(action) for action in actions[4:]), game.render(), episode(game)]

    twins = copy.deepcopy(env), pickle.loads(pickle.dumps(env))
    expected = rest(env)
    del env
    assert_same([*map(rest, twins)], [expected] * 2)


@every_action_space
def test_the_spec_survives_json(env_id, options):
    env = gym.make(env_id, defender="greedy", static_cap=None, **options)
    rebuilt = gym.make(EnvSpec.from_json(env.spec.to_json()))
    assert_same(episode(rebuilt, seed=0), episode(env, seed=0))


@each_discrete_kind
def test_actions_in_every_form(env_id, options):
    env = gym.make(env_id, **options)

    def result(action):
        env.reset(seed=0)
        return env.step(action)

    for action in (np.int64(1), np.uint8(1), np.int32(1), np.array(1), np.array(1, np.int16)):
        assert_same(result(action), result(1))
    for action in (-1, env.action_space.n, 2**70, 1.0, "1", None, [1, 2]):
        with pytest.raises(InputError, match="outside the action space"):
            env.unwrapped.step(action)
    assert env.step(0)[0][0, env.unwrapped.feature_names.index("time")] == np.float32(2 / HORIZON)


@pytest.mark.parametrize(
    "action", [1, None, [[0, 0], [0]], np.zeros((3, 2)), np.full((2, 2), 1.5), [[np.nan] * 2] * 2]
)
def test_a_bad_box_action_is_an_error(action):
    env = gym.make("ResampleGym/Framework-v0", objects=2, moves="distribution").unwrapped
    env.reset(seed=0)
    with pytest.raises(InputError, match=r"shape \(2, 2\) with values in \[0, 1\]"):
        env.step(action)


@every_action_space
def test_rendering_leaves_the_game_alone(env_id, options):
    watched = gym.wrappers.RenderCollection(gym.make(env_id, render_mode="rgb_array", **options))
    assert_same(episode(watched, seed=0), episode(gym.make(env_id, **options), seed=0))
    assert len(watched.render()) == HORIZON + 1


@every_action_space
def test_a_plain_copy_plays_a_game_of_its_own(env_id, options):
    env = gym.make(env_id, **options).unwrapped
    env.reset(seed=0)
    twin, actions = copy.copy(env), random_actions(env.action_space, HORIZON)
    assert_same([*map(twin.step, actions)], [*map(env.step, actions)])


@each_discrete_kind
@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_an_unknown_option_is_also_pythons_usual_type_error(env_id, options, make):
    with pytest.raises(InputError, match=r"Did you mean 'horizon'\? Choose from") as caught:
        make(env_id, horizn=5)
    assert isinstance(caught.value, TypeError)
    assert "unexpected keyword argument 'horizn'" in str(caught.value)
    with pytest.raises(InputError) as caught:
        make(env_id, horizon=-1)
    assert not isinstance(caught.value, TypeError)
