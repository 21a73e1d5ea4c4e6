"""A registered system is an env like any other, and its hooks fail cleanly."""

import copy
import json
import os
import pickle
import signal
import sys

import gymnasium as gym
import numpy as np
import pytest
from example_systems import Chances, ExactServers, Fullest, Members, SampledChances, Servers
from gymnasium.utils.env_checker import check_env
from hypothesis import given
from hypothesis import strategies as st

import resample_gym
from resample_gym import InputError, evaluate, make_attack
from resample_gym.engine.games import GameOver
from resample_gym.envs import ResampleEnv, ResampleVectorEnv
from resample_gym.settings.custom.stream import Stream


@pytest.fixture
def register():
    def add(system, **options):
        resample_gym.register("Test/System-v0", system, **options)
        return "Test/System-v0"

    yield add
    gym.registry.pop("Test/System-v0", None)


def play(env, actions):
    steps = [env.step(action) for action in actions]
    return [(obs.tolist(), reward, info["static_load"]) for obs, reward, _, _, info in steps]


@pytest.mark.parametrize("system", [ExactServers, Members, SampledChances, Fullest])
def test_a_registered_system_passes_check_env(register, system):
    check_env(gym.make(register(system, horizon=9)).unwrapped, skip_render_check=True)


@pytest.mark.parametrize("mode", ["vector_entry_point", "async"])
def test_game_i_of_a_batch_is_a_single_env(register, mode):
    name, moves = register(Members, horizon=12), np.random.default_rng(0).integers(13, size=(12, 2))
    envs = gym.make_vec(name, 2, vectorization_mode=mode)
    envs.reset(seed=5)
    together = [envs.step(pair)[0] for pair in moves]
    envs.close()
    for game in range(2):
        env = gym.make(name)
        env.reset(seed=5 + game)
        alone = [env.step(pair[game])[0] for pair in moves]
        np.testing.assert_array_equal(alone, np.array(together)[:, game])


@pytest.mark.parametrize("twin_of", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("base", [Members, SampledChances])
def test_a_copy_goes_on_from_the_same_state(register, base, twin_of):
    class Local(base):  # which no other process could import
        pass

    env = gym.make(register(Local))
    env.reset(seed=1)
    play(env, [1, 2, 5, 5])
    twin, moves = twin_of(env), [0, 3, 2, 4, 6, 8, 0, 0]
    assert play(twin, moves) == play(env, moves)
    assert json.loads(env.spec.to_json())["kwargs"]["setting"].endswith(":Local")


def test_a_fork_has_a_future_of_its_own():
    env = ResampleEnv(ExactServers, defender="full")
    env.reset(seed=0)
    play(env, [1, 2])
    first, again, other = (play(env.fork(seed), [0, 3]) for seed in (1, 1, 2))
    assert first == again
    assert other != first != play(env, [0, 3])


def test_outcomes_do_not_depend_on_the_order_of_a_defenders_picks():
    class Every(resample_gym.Defender):
        def __init__(self, direction):
            self.direction = direction

        def select(self, step):
            return range(step.n_objects)[:: self.direction]

    report = evaluate(ExactServers, [Every(1), Every(-1), "full"], "idle", episodes=9, horizon=3)
    assert len({result["load"]["high"] for result in report["results"]}) == 1


@given(st.lists(st.integers(0, 12), max_size=30), st.sampled_from([None, 2.0]))
def test_masks_refusals_features_and_the_cap_follow_the_system(actions, cap):
    env = ResampleEnv(Members, static_cap=cap)
    obs, info = env.reset(seed=0)
    present, weights = np.ones(4, bool), np.full(4, 0.25)
    for action in actions:
        masked = not info["action_mask"][action]
        obs, _, _, _, info = env.step(action)
        row, verb = divmod(action - 1, 3)
        too_much = verb == 1 and cap and weights.sum() >= 1.5 and weights[row] < 1
        refused = action > 0 and bool(present[row] == (verb == 2) or too_much)
        assert info["refused"] == refused >= masked
        assert not (refused and info["action_mask"][action])
        if action and not refused:
            weights[row] = min(weights[row] + 0.25 * (verb == 1), 1)
            present[row] = verb > 0
        assert env.feature_names[-3:] == ("chance", "present", "position")
        np.testing.assert_array_equal(obs[:, -3:-1].T, [weights, present])
        assert info["static_load"] == weights.sum() + 0.5


def test_state_in_a_slot_reaches_the_chances():
    class Slotted(Chances):
        __slots__ = ("focused",)

    env = ResampleEnv(Slotted)
    env.reset(seed=0)
    assert env.step(3)[0][:3, -1].tolist() == [0, 1, 0]


@pytest.mark.parametrize("bounds", [(6,), (0, 6), (2, 6), (5000,)])
def test_the_quick_integers_are_uniform(bounds):
    rng, (low, high) = Stream().rng, (0, *bounds)[-2:]
    drawn = np.array([rng.integers(*bounds) for _ in range(4000)])
    assert type(rng.integers(*bounds)) is np.int64
    assert low <= drawn.min() <= drawn.max() < high
    assert abs(drawn.mean() - (low + high - 1) / 2) < 4 * drawn.std() / 4000**0.5


def test_options_are_the_constructors_and_the_common_ones(register):
    name = register(Chances, objects=5)
    assert gym.make(name).observation_space.shape[0] == 5
    assert gym.make(name, objects=7).observation_space.shape[0] == 7
    (result,) = evaluate(name, "full", "idle", episodes=2, objective="peak")["results"]
    assert (result["setting"], result["resamples"]) == ("Chances", 5 * 127)
    assert ResampleEnv(Chances(objects=3), horizon=4).observation_space.shape[0] == 3


def test_a_constructor_that_names_a_common_option_receives_it():
    class OnePerStep(ExactServers):
        def __init__(self, horizon):
            super().__init__(requests=horizon)

    assert ResampleEnv(OnePerStep).observation_space.shape[0] == 255
    assert ResampleEnv(OnePerStep, horizon=9).observation_space.shape[0] == 9


class NeedsASize(ExactServers):
    def __init__(self, size):
        super().__init__(size)


@pytest.mark.parametrize(
    ("setting", "options", "words"),
    [
        (Chances, {"object": 3}, "Unknown option of Chances 'object'. Did you mean 'objects'"),
        (Chances, {"objects": 0}, "n_objects must be at least 1"),
        (Chances, {"objects": 10**12}, "GB of memory"),
        (Chances, {"static_cap": 0.5}, "starts with a static load of 1"),
        (Chances, {"defender": "cuckoo"}, "only on groups"),
        (NeedsASize, {}, "needs the option size"),
        (resample_gym.System, {}, "abstract"),
        (int, {}, "is not a setting"),
        ("CartPole-v1", {}, "is not a setting"),
        ("Lab/Missing-v0", {}, "Unknown setting"),
        ("ring.py", {}, "Name the system's class too"),
        ("ring.py:Ring", {}, "does not exist"),
        ("example_systems:Server", {}, "Did you mean 'Servers'"),
    ],
)
def test_bad_input_names_its_cause(setting, options, words):
    with pytest.raises(InputError, match=words):
        ResampleEnv(setting, **options)


@pytest.mark.parametrize("name", ["no spaces", "ResampleGym/Framework-v0", Servers])
def test_a_bad_id_is_refused(name):
    with pytest.raises(InputError):
        resample_gym.register(name, Servers)


def failing(hook, fail):
    """A system whose hook fails once the row 1 has been boosted."""

    def faulty(self, *arguments):
        if self.weights[1] > 0.25:
            fail()
        return getattr(Members, hook)(self, *arguments)

    return type("Faulty", (Members,), {hook: faulty})


@pytest.mark.parametrize("hook", ["draw", "hit", "move", "chance", "allowed", "features"])
@pytest.mark.parametrize(
    ("fail", "words"), [(lambda: 1 / 0, "ZeroDivisionError"), (lambda: sys.exit(3), "SystemExit")]
)
def test_an_exception_in_a_hook_is_blamed_on_its_line(hook, fail, words, capfd):
    envs = ResampleVectorEnv(failing(hook, fail), 3, defender="full")
    envs.reset(seed=0)
    place = rf"\({__file__}, line {fail.__code__.co_firstlineno}\)"
    with pytest.raises(InputError, match=rf"Faulty.{hook} at t=[12] raised {words}.* {place}"):
        [envs.step(np.array([0, 5, 0])) for _ in range(2)]
    envs.reset(seed=0)
    assert envs.step(np.array([1, 1, 1]))[4]["refused"].tolist() == [False] * 3
    assert "Traceback" not in capfd.readouterr().err


def test_ctrl_c_in_a_hook_comes_out_and_ends_the_episode():
    env = ResampleEnv(failing("chance", lambda: os.kill(os.getpid(), signal.SIGINT)))
    env.reset(seed=0)
    with pytest.raises(KeyboardInterrupt):
        env.step(5)
    with pytest.raises(GameOver):
        env.step(0)


@pytest.mark.filterwarnings("error")
def test_ctrl_c_is_never_lost_between_two_hooks():
    envs, waits = ResampleVectorEnv(ExactServers, 64, defender="full"), np.zeros(64, int)
    handler = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        for _ in range(20):
            envs.reset(seed=0)
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.002)
            with pytest.raises(KeyboardInterrupt):
                [envs.step(waits) for _ in range(200)]
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, handler)


def test_make_attack_and_the_stable_baselines3_adapter_take_a_system():
    from resample_gym.envs.sb3 import make_sb3_env

    envs = make_sb3_env(ExactServers, 2, defender="none", requests=2, horizon=80)
    envs.seed(0)
    attack, obs = make_attack("resample-until-success", envs.envs), envs.reset()
    for _ in range(80):
        obs, _, _, infos = envs.step(attack(obs, envs.action_masks()))
    assert [info["episode"]["r"] for info in infos] == [2, 2]
