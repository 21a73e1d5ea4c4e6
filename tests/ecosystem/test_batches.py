"""The native vector env's threads, reused arrays and forks."""

import copy
import gc
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numpy as np
import pytest
from ecosystem.catalogue import (
    HORIZON,
    Whimsical,
    assert_same,
    each_kind,
    every_defender,
    every_id,
    random_actions,
)
from example_systems import ExactServers, Servers
from gymnasium.vector import AutoresetMode

from resample_gym import Defender, DefenderError, InputError
from resample_gym.engine import threads as engine_threads
from resample_gym.envs import ResampleVectorEnv
from resample_gym.envs.sb3 import make_sb3_env

GROUPS = "ResampleGym/ParticipantGroup-v0"


@pytest.fixture(autouse=True)
def many_cores(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 8)


def run(envs, steps=HORIZON + 2, seed=None):
    """All that the env returns, as it was when it was returned."""
    first = [] if seed is None else [copy.deepcopy(envs.reset(seed=seed))]
    moves = random_actions(envs.action_space, steps)
    return first + [copy.deepcopy(envs.step(actions)) for actions in moves]


def shared_spans(table):
    yield from (
        span for name, span in table.spans.items() if name != "batch_features" and span.ndim == 1
    )
    for part in table.parts.values():
        yield from shared_spans(part)


@every_defender
def test_threads_change_no_result_and_no_rule_writes_what_games_share(env_id, options):
    options = {**options, "sight": "live"}
    count = 3 if isinstance(options.get("defender"), Defender) else 29
    threaded = gym.make_vec(env_id, count, num_threads=3, **options)
    games = threaded._games
    shared = [
        span
        for each in (games.game, games.state, games.defence_state)
        for span in shared_spans(each)
    ]
    before = copy.deepcopy(shared)
    assert_same(run(threaded, seed=3), run(gym.make_vec(env_id, count, **options), seed=3))
    assert_same(shared, before)


def test_helpers_take_part_in_a_long_game_whose_defender_outgrows_its_memory():
    plain, threaded = (
        gym.make_vec(
            "ResampleGym/RandomWalks-v0",
            400,
            defender="proactive",
            num_threads=threads,
            walks_per_node=4,
        )
        for threads in (1, 3)
    )
    room = threaded._games.defence_state["times"].shape[1]
    assert_same(threaded.reset(seed=0), plain.reset(seed=0))
    for actions in random_actions(plain.action_space, 130):
        assert np.array_equal(threaded.step(actions)[0], plain.step(actions)[0])
    assert threaded._games.defence_state["times"].shape[1] > room
    _, *of_helpers = threaded._games.players._batch["batch_features"].reshape(3, -1)
    assert np.any(of_helpers)


@every_id
def test_streamed_observations_are_the_same(env_id, options, monkeypatch):
    expected = run(gym.make_vec(env_id, 5, **options), seed=0)
    monkeypatch.setattr(engine_threads, "_STREAM_FROM", 0)
    assert_same(run(gym.make_vec(env_id, 5, num_threads=2, **options), seed=0), expected)


def test_a_row_that_fills_no_cache_line_is_streamed_whole(monkeypatch):
    env_id, options = "ResampleGym/JobMachine-v0", {"jobs": 3, "static_cap": None}
    expected = run(gym.make_vec(env_id, 17, **options), seed=0)
    assert expected[0][0][0].size % 16
    monkeypatch.setattr(engine_threads, "_STREAM_FROM", 0)
    assert_same(run(gym.make_vec(env_id, 17, **options), seed=0), expected)


def new_threads(envs):
    before = set(threading.enumerate())
    envs.reset(seed=0)
    return set(threading.enumerate()) - before


def test_threads_end_with_the_env_and_come_back_if_it_is_used_again():
    envs = gym.make_vec(GROUPS, 3, num_threads=100)
    envs._games.players.close()
    helpers = new_threads(envs)
    assert len(helpers) == 2
    envs.close()
    assert not any(thread.is_alive() for thread in helpers)
    helpers = new_threads(envs)
    del envs
    gc.collect()
    for thread in helpers:
        thread.join(30)
    assert [thread.is_alive() for thread in helpers] == [False, False]


@pytest.mark.filterwarnings("ignore:.*multi-threaded, use of fork")
def test_a_threaded_env_goes_on_in_copies_and_in_a_forked_process():
    envs = gym.make_vec(GROUPS, 40, num_threads=2, copy=False, horizon=HORIZON)
    run(envs, 3, seed=0)
    found = [run(twin) for twin in (copy.deepcopy(envs), pickle.loads(pickle.dumps(envs)))]
    if "fork" in multiprocessing.get_all_start_methods():
        context = multiprocessing.get_context("fork")
        ours, theirs = context.Pipe()
        child = context.Process(target=lambda: theirs.send((run(envs), threading.active_count())))
        child.start()
        assert ours.poll(60)
        returned, threads = ours.recv()
        child.join()
        assert (threads, child.exitcode) == (2, 0)
        found.append(returned)
    assert_same(found, [run(envs)] * len(found))


class Failing(Defender):
    def __init__(self, error):
        self.error = error

    def select(self, step):
        if os.environ.get("FAIL_NOW") and 5 in step.touched:
            raise self.error
        return []


@pytest.mark.parametrize(
    ("error", "raised"), [(ValueError, DefenderError), (KeyboardInterrupt, KeyboardInterrupt)]
)
def test_a_python_defender_fails_as_on_one_thread(error, raised, monkeypatch):
    envs = gym.make_vec(GROUPS, 64, num_threads=2, defender=Failing(error), horizon=HORIZON)
    assert envs._games.players._helpers is None
    envs.reset(seed=0)
    envs.step(np.zeros(64, int))
    monkeypatch.setenv("FAIL_NOW", "1")
    with pytest.raises(raised):
        envs.step(np.arange(64) % 8)
    assert envs.reset(seed=0)[0].shape[0] == 64


def test_a_python_system_plays_as_on_one_thread():
    plain, threaded = (
        ResampleVectorEnv(ExactServers, 4, num_threads=n, horizon=HORIZON) for n in (1, 2)
    )
    assert threaded._games.players._helpers is None
    assert_same(run(threaded, seed=0), run(plain, seed=0))


@pytest.mark.skipif(sys.platform == "win32", reason="it has no interval timer")
def test_an_interrupt_leaves_every_game_at_the_same_step():
    envs = gym.make_vec(GROUPS, 512, num_threads=2)
    envs.reset(seed=0)
    actions, before = np.ones(512, int), signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        for _ in range(10):
            with pytest.raises(KeyboardInterrupt):  # noqa: PT012
                signal.setitimer(signal.ITIMER_VIRTUAL, 0.002)
                while True:
                    envs.step(actions)
            assert len(set(envs._games.game["t"])) == 1
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
    assert_same(run(envs, 3, seed=1), run(gym.make_vec(GROUPS, 512), 3, seed=1))


def test_other_threads_run_during_a_step_and_may_not_enter_it():
    envs = gym.make_vec(GROUPS, 64, defender="full", participants=2**14)
    envs.reset(seed=0)
    actions, refused = np.zeros(64, int), threading.Event()

    def keep_stepping():
        for _ in range(500):
            try:
                envs.step(actions)
            except InputError as error:
                refused.set()
                return str(error)
            if refused.is_set():
                break
        return ""

    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(keep_stepping)
        assert "middle of another call" in keep_stepping() + other.result()


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@each_kind
def test_without_copies_two_arrays_are_reused_and_the_values_are_the_same(env_id, options, mode):
    plain, reusing = (
        gym.make_vec(env_id, 2, autoreset_mode=mode, copy=each, **options) for each in (True, False)
    )
    assert_same(run(reusing, seed=0), run(plain, seed=0))
    obs, info = reusing.reset()
    load = info["load"].copy()
    later, *_, later_info = reusing.step(reusing.action_space.sample())
    assert later is obs
    assert later_info["action_mask"] is info["action_mask"]
    assert not np.shares_memory(later_info["load"], info["load"])
    assert_same(info["load"], load)


def test_the_adapter_keeps_what_it_returned_whatever_the_options():
    def returned(**options):
        envs = make_sb3_env("job-machine", 4, horizon=3, **options)
        envs.seed(0)
        kept = [envs.reset()]
        for actions in random_actions(envs.envs.action_space, 4):
            obs, rewards, over, infos = envs.step(actions)
            kept += [obs, rewards, over, [info | {"episode": 0} for info in infos]]
        envs.close()
        return kept

    assert_same(returned(num_threads=2, copy=False), returned())


@pytest.mark.parametrize("option", [{"num_threads": 0}, {"num_threads": 1.5}, {"copy": "never"}])
def test_bad_options_are_refused(option):
    with pytest.raises(InputError, match=next(iter(option))):
        gym.make_vec(GROUPS, 2, **option)


def test_a_system_whose_option_the_batch_would_take_is_refused():
    class Pool(Servers):
        def __init__(self, num_threads=8):
            super().__init__(servers=num_threads)

    with pytest.raises(InputError, match=r"num_threads.*Rename"):
        ResampleVectorEnv(Pool, 2, num_threads=4)


@pytest.mark.parametrize("defender", ["proactive", Whimsical()], ids=["compiled", "user"])
def test_a_fork_has_the_futures_of_single_forks_and_leaves_the_original_alone(defender):
    options = {"defender": defender, "horizon": HORIZON}
    envs = gym.make_vec(GROUPS, 3, num_threads=2, **options)
    singles = gym.make_vec(GROUPS, 3, "sync", **options)
    run(envs, 3, seed=0), run(singles, 3, seed=0)
    replay, fork = copy.deepcopy(envs), envs.fork(5)
    singles.envs = [env.unwrapped.fork(5 + game) for game, env in enumerate(singles.envs)]
    futures = [np.stack([step[0] for step in run(each)]) for each in (fork, singles, envs, replay)]
    assert_same(futures[0], futures[1])
    assert_same(futures[2], futures[3])
    assert (futures[0] != futures[2]).any(axis=(0, 2, 3)).all()


@pytest.mark.parametrize("started", [True, False])
def test_assigning_a_generator_reseeds_every_game(started):
    def future(seed):
        envs = gym.make_vec(GROUPS, 2)
        if started:
            envs.reset(seed=[4, 4])
        envs.np_random = np.random.default_rng(seed)
        if not started:
            envs.reset()
        return np.stack([envs.step([row, row])[0] for row in range(1, 20)], axis=1)

    first, second = future(1)
    assert_same(future(1), np.stack((first, second)))
    assert not any(np.array_equal(first, other) for other in (second, *future(2)))
