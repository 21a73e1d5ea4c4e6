"""Vector envs: the native one, and Gymnasium's own made of single ones."""

import copy
import dataclasses
import multiprocessing
import pickle
from itertools import combinations

import gymnasium as gym
import numpy as np
import pytest
from ecosystem.catalogue import (
    HORIZON,
    INFO_TYPES,
    assert_same,
    each_discrete_kind,
    each_kind,
    every_action_space,
    every_defender,
    random_actions,
)
from gymnasium.vector import AutoresetMode

from resample_gym import InputError, make_attack
from resample_gym.envs import ResampleVectorEnv

every_mode = pytest.mark.parametrize("mode", AutoresetMode, ids=lambda mode: mode.value)


def info_of(infos, game):
    """One game's share of a vector env's info."""
    found = {}
    for key, values in infos.items():
        if not key.startswith("_") and infos[f"_{key}"][game]:
            found[key] = info_of(values, game) if isinstance(values, dict) else values[game]
    return found


def assert_plays_alike(native, reference, mode, steps=2 * HORIZON + 4):
    """One game is restarted early, so that the games end at different steps."""
    count = native.num_envs

    def compare(call):
        (*found, infos), (*expected, expected_infos) = call(native), call(reference)
        assert_same(found, expected)
        for game in range(count):
            assert_same(info_of(infos, game), info_of(expected_infos, game))
        return found

    def restart(flags):
        compare(lambda envs: envs.reset(options={"reset_mask": flags}))

    compare(lambda envs: envs.reset(seed=7))
    for step, actions in enumerate(random_actions(native.action_space, steps)):
        _, _, terminated, truncated = compare(lambda envs, actions=actions: envs.step(actions))
        over = terminated | truncated
        if step == 2:
            restart(np.arange(count) == count - 1)
        if mode is AutoresetMode.DISABLED and over.any():
            restart(over)


@every_defender
def test_game_i_of_a_batch_equals_a_single_env(env_id, options):
    native, singles = (gym.make_vec(env_id, 3, kind, **options) for kind in (None, "sync"))
    assert_plays_alike(native, singles, AutoresetMode.NEXT_STEP)


@every_mode
@each_kind
def test_it_does_so_in_every_autoreset_mode(env_id, options, mode):
    native = gym.make_vec(env_id, 3, autoreset_mode=mode, **options)
    singles = gym.make_vec(env_id, 3, "sync", {"autoreset_mode": mode}, **options)
    assert type(native) is ResampleVectorEnv
    assert native.metadata["autoreset_mode"] is singles.metadata["autoreset_mode"] is mode
    assert native.observation_space == singles.observation_space
    assert native.action_space == singles.action_space
    assert_plays_alike(native, singles, mode)


@every_mode
@each_kind
@pytest.mark.parametrize("limit", [1, 4, HORIZON, HORIZON + 1, -1])
def test_max_episode_steps_truncates_as_a_time_limit_does(env_id, options, mode, limit):
    options = {**options, "max_episode_steps": limit}
    native = gym.make_vec(env_id, 2, autoreset_mode=mode, **options)
    singles = gym.make_vec(env_id, 2, "sync", {"autoreset_mode": mode}, **options)
    assert_plays_alike(native, singles, mode, steps=HORIZON + 4)


@each_discrete_kind
def test_a_truncated_game_waits_for_its_reset(env_id, options):
    spec = dataclasses.replace(gym.spec(env_id), max_episode_steps=1)
    envs = gym.make_vec(spec, 2, autoreset_mode="Disabled", **options)
    envs.reset(seed=0)
    assert envs.step([0, 0])[3].all()
    with pytest.raises(InputError, match="reset"):
        envs.step([0, 0])
    with pytest.raises(InputError, match="max_episode_steps must be at least 1"):
        gym.make_vec(env_id, 2, max_episode_steps=0)


def arrays_in(value):
    if isinstance(value, np.ndarray):
        yield value
    if isinstance(value, dict | tuple | list) or getattr(value, "dtype", None) == np.object_:
        for part in value.values() if isinstance(value, dict) else value:
            yield from arrays_in(part)


@every_mode
@each_discrete_kind
def test_no_two_returned_arrays_share_memory(env_id, options, mode):
    envs = gym.make_vec(env_id, 2, autoreset_mode=mode, max_episode_steps=2, **options)
    flags = np.array([True, False])
    returned = [envs.reset(seed=0), envs.step([0, 0]), envs.step([0, 0]), envs.action_masks()]
    returned += [flags, envs.reset(options={"reset_mask": flags})]
    assert not any(np.shares_memory(*pair) for pair in combinations(arrays_in(returned), 2))


@every_action_space
def test_attributes_are_those_of_each_game(env_id, options):
    options = {**options, "render_mode": "ansi"}
    native, singles = (gym.make_vec(env_id, 2, kind, **options) for kind in (None, "sync"))
    for envs in (native, singles):
        envs.reset(seed=0)
        envs.set_attr("label", ["first", "second"])
        with pytest.raises(InputError, match="horizon would have no effect"):
            envs.set_attr("horizon", 5)
        with pytest.raises(AttributeError, match="nothing"):
            envs.get_attr("nothing")
    for name in ("observation_space", "action_space", "verbs", "render_mode", "render", "label"):
        assert native.get_attr(name) == singles.get_attr(name)
    assert_same(native.call("action_masks"), singles.call("action_masks"))
    assert native.get_attr("horizon") == (HORIZON, HORIZON)
    for name in ("render_mode", "max_episode_steps", "np_random", "defender"):
        with pytest.raises(InputError, match="no effect"):
            native.set_attr(name, None)
    with pytest.raises(InputError, match=r"no reset\(\) for each"):
        native.call("reset")


@each_discrete_kind
def test_each_vector_env_keeps_its_own_mode(env_id, options):
    for make in (
        lambda mode: gym.make_vec(env_id, 1, autoreset_mode=mode.value, **options),
        lambda mode: gym.make_vec(env_id, 1, "sync", {"autoreset_mode": mode}, **options),
    ):
        made = [make(mode) for mode in AutoresetMode]
        assert [envs.metadata["autoreset_mode"] for envs in made] == list(AutoresetMode)
    assert gym.make_vec(env_id, 1).metadata["autoreset_mode"] is AutoresetMode.NEXT_STEP


@pytest.mark.filterwarnings("ignore:.*multi-threaded, use of fork")
@each_discrete_kind
def test_async_under_fork(env_id, options):
    assert_workers_play_alike(env_id, options, "fork", 2)


def test_async_under_spawn():
    """A worker starts Python afresh, so one id stands for all."""
    assert_workers_play_alike("ResampleGym/Committees-v0", {"horizon": HORIZON}, "spawn", 1)


def assert_workers_play_alike(env_id, options, context, count):
    if context not in multiprocessing.get_all_start_methods():
        pytest.skip(f"this platform has no {context}")
    options = {**options, "defender": "ecosystem.catalogue:Whimsical"}
    native = gym.make_vec(env_id, count, **options)
    workers = gym.make_vec(env_id, count, "async", {"context": context}, **options)
    try:
        assert_plays_alike(native, workers, AutoresetMode.NEXT_STEP)
        assert np.array_equal(workers.call("action_masks"), native.action_masks())
        obs, info = workers.reset(seed=0)
        moves = [
            make_attack("random", each)(obs, info["action_mask"]) for each in (workers, native)
        ]
        assert np.array_equal(*moves)
    finally:
        workers.close()


@every_mode
@each_kind
def test_what_was_returned_never_changes(env_id, options, mode):
    envs = gym.make_vec(env_id, 2, autoreset_mode=mode, **options)
    kept = []
    for actions in [None, *random_actions(envs.action_space, HORIZON), None]:
        returned = envs.reset(seed=0) if actions is None else envs.step(actions)
        assert envs.observation_space.contains(returned[0])
        assert set(INFO_TYPES) <= set(returned[-1])
        kept.append((returned, copy.deepcopy(returned)))
    for returned, snapshot in kept:
        assert_same(returned, snapshot)


@every_action_space
def test_a_copy_goes_on_from_mid_episode(env_id, options):
    envs = gym.make_vec(env_id, 2, render_mode="ansi", **options)
    envs.reset(seed=0)
    first, *rest = random_actions(envs.action_space, HORIZON + 3)
    envs.step(first)
    twins = [copy.copy(envs), copy.deepcopy(envs), pickle.loads(pickle.dumps(envs))]
    expected, *found = ([*map(each.step, rest), each.render()] for each in (envs, *twins))
    assert_same(found, [expected] * 3)


@every_mode
@each_discrete_kind
def test_each_game_has_the_frames_of_a_single_env(env_id, options, mode):
    options = {**options, "render_mode": "ansi"}
    native = gym.make_vec(env_id, 2, autoreset_mode=mode, **options)
    singles = gym.make_vec(env_id, 2, "sync", {"autoreset_mode": mode}, **options)
    assert_plays_alike(native, singles, mode, steps=HORIZON + 2)
    assert native.render() == singles.render()


@each_discrete_kind
def test_a_list_of_seeds(env_id, options):
    native, singles = (gym.make_vec(env_id, 2, kind, **options) for kind in (None, "sync"))
    for seeds in ([5, 2**70], [None, 1], None):
        assert_same(native.reset(seed=seeds)[0], singles.reset(seed=seeds)[0])


@each_discrete_kind
def test_bad_calls_are_refused_and_change_nothing(env_id, options):
    envs, twin = (gym.make_vec(env_id, 2, autoreset_mode="Disabled", **options) for _ in range(2))
    with pytest.raises(InputError, match="reset"):
        envs.step([0, 0])
    envs.reset(seed=0), twin.reset(seed=0)
    for actions in ([1], [1, -1], [1, envs.single_action_space.n], [1.0, 1.0], [1, [1]], 1):
        with pytest.raises(InputError, match="outside the action space"):
            envs.step(actions)
    for arguments in ({"seed": [1]}, {"seed": -1}, {"seed": 1.5}, {"options": {"reset_mask": [1]}}):
        with pytest.raises(InputError, match=r"seed|reset_mask"):
            envs.reset(**arguments)
    for _ in range(HORIZON):
        assert_same(envs.step([1, 0]), twin.step(np.array([1, 0], np.uint8)))
    with pytest.raises(InputError, match="reset"):
        envs.step([0, 0])
