"""An adversary knows the defender's whole state, and never a coming random number."""

import copy
import pickle
import random
import runpy
import threading
from collections import defaultdict
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import resample_gym
from resample_gym.adversaries import zoo
from resample_gym.adversaries.scripts import scripted_attacks
from resample_gym.settings import SETTINGS, default_options, env_id, make_setting
from resample_gym.user_code.copying import duplicate

PANEL_FILE = Path(__file__).parents[1] / "audit/panel.py"
PANEL = runpy.run_path(str(PANEL_FILE))
FRAMEWORK, GROUPS = "ResampleGym/Framework-v0", "ResampleGym/ParticipantGroup-v0"


def play_on(env, steps=24):
    """The observations and costs under fixed moves."""
    seen = []
    for action in np.random.default_rng(0).integers(env.action_space.n, size=steps):
        obs, *_, info = env.step(action)
        seen.append((obs.tobytes(), info["load"], info["resamples"]))
    return seen


def midway(id, steps=5, **options):
    env = gym.make(id, **options).unwrapped
    env.reset(seed=1)
    play_on(env, steps)
    return env


@pytest.mark.parametrize("name", SETTINGS)
def test_a_fork_keeps_the_state_and_has_a_future_of_its_own(name):
    sure_hits = default_options(name)["static_cap"] == 1  # which would leave nothing to chance
    env = midway(env_id(name), horizon=55, **({"static_cap": 0.5} if sure_hits else {}))
    replay, forks = copy.deepcopy(env), [env.fork(seed) for seed in (1, 1, 2)]
    for fork in forks:
        assert np.array_equal(fork._games.look()[0], env._games.look()[0])
    first, again, other = (play_on(fork, 50) for fork in forks)
    own = play_on(env, 50)
    assert own == play_on(replay, 50)
    assert first == again
    assert len({tuple(future) for future in (own, first, other)}) == 3


class OwnGenerators(resample_gym.Defender):
    def __init__(self):
        self.pick = random.Random(3).randrange
        self.legacy = np.random.RandomState(3)

    def select(self, step):
        return [self.pick(step.n_objects), self.legacy.randint(step.n_objects)]


@pytest.mark.parametrize("defender", [OwnGenerators, PANEL["OwnCoin"], PANEL["RandomFew"]])
@pytest.mark.parametrize("steps", [0, 5])
def test_assigning_np_random_reseeds_the_defender_too(defender, steps):
    def ages(env):
        return [
            env.step(0)[0][:, env.unwrapped.feature_names.index("age")].tobytes() for _ in range(9)
        ]

    env = gym.make(FRAMEWORK, defender=defender, horizon=31)
    env.reset(seed=0)
    play_on(env, steps)
    copies = [copy.deepcopy(env) for _ in range(3)]
    for each, seed in zip(copies, (1, 1, 2), strict=True):
        each.np_random = np.random.default_rng(seed)
    first, again, other = map(ages, copies)
    assert first == again
    assert len({tuple(future) for future in (ages(env), first, other)}) == 3
    env.reset(seed=0)
    copies[0].reset(seed=0)
    assert ages(env) == ages(copies[0])


def test_looking_ahead_in_forks_cannot_pass_the_ceiling_as_it_does_in_copies():
    """Rejoin a miss only if a trial step shows that it hits."""
    options = {"defender": "none", "participants": 16, "malicious": 6, "horizon": 6}

    def mean_load(clone):
        env, loads = gym.make(GROUPS, **options).unwrapped, []
        for seed in range(16):
            obs, info = env.reset(seed=seed)
            for t in range(6):
                misses = 1 + np.flatnonzero(obs[:, 0] == 0)
                futures = ((clone(env, 9 * seed + t).step(m)[-1]["load"], m) for m in misses)
                obs, *_, info = env.step(max(futures, default=(0, 0))[1])
            loads.append(info["load"])
        return np.mean(loads), np.std(loads, ddof=1) / np.sqrt(len(loads))

    (result,) = resample_gym.evaluate(GROUPS, attack="idle", episodes=1, **options)["results"]
    honest, error = mean_load(lambda env, seed: env.fork(seed))
    assert honest < result["ceiling"] + 3 * error
    assert mean_load(lambda env, seed: copy.deepcopy(env))[0] > result["ceiling"] + 3 * error


@pytest.mark.parametrize(
    ("name", "game"),
    [
        ("framework", {"objects": 16, "horizon": 23}),
        ("framework", {"objects": 8, "horizon": 16, "static_cap": 0.5}),
        ("participant-group", {"participants": 32, "malicious": 16, "horizon": 16}),
        ("job-machine", {"jobs": 8, "routines": 8, "horizon": 16}),
    ],
)
def test_no_attack_passes_a_ceiling_even_with_live_sight(name, game):
    original, twin, options = "landmark", PANEL["Landmark"], {**game, "workers": 0}
    attacks = [
        *scripted_attacks(make_setting(name, **game)),
        *(f"learned:{each}" for each in zoo.fitting(make_setting(name, **game))),
    ]
    built_in = resample_gym.evaluate(name, original, attacks, episodes=256, **options)["results"]
    copied = resample_gym.evaluate(name, twin, attacks, episodes=8, sight="live", **options)
    for result in (*built_in, *copied["results"]):
        error = (result["load"]["high"] - result["load"]["mean"]) / 2
        assert result["load"]["mean"] <= built_in[0]["ceiling"] + 4 * error, result["attack"]


def test_a_defenders_own_generator_is_not_foreseen():
    """Its seed is the same in every episode. Whoever read it would get a hit from each of its
    many batches; the bound without is under 2 + ln 127."""
    game = {"objects": 64, "horizon": 127, "episodes": 6}
    attacks = ["foresight", "dress-rehearsal", "past-draws"]
    report = resample_gym.evaluate("framework", PANEL["SecretCoin"], attacks, workers=0, **game)
    for result in report["results"]:
        assert result["load"]["mean"] < 10 < result["batches"], result["attack"]


@pytest.mark.parametrize("name", ["OwnOffsets", "JitteredBackoff", "Queued", "SecretCoin"])
@pytest.mark.parametrize("id", [FRAMEWORK, GROUPS])
def test_watching_a_defender_does_not_change_what_it_does(id, name):
    blind, live = (
        midway(id, defender=PANEL[name], horizon=40, sight=s) for s in ("forecast", "live")
    )
    assert [seen[1:] for seen in play_on(blind)] == [seen[1:] for seen in play_on(live)]


@pytest.mark.parametrize("name", ["OwnOffsets", "Queued", "Lease"])
def test_live_sight_names_the_last_draws_that_follow_from_the_state(name):
    """Once the touches end, `imminent` is each object's last draw, and `settled` holds after."""
    env = midway(FRAMEWORK, 20, defender=PANEL[name], horizon=55, sight="live")
    seen = np.array([env.step(0)[0] for _ in range(35)])
    imminent, settled, age = (
        seen[..., env.feature_names.index(feature)] for feature in ("imminent", "settled", "age")
    )
    drawn = age == 0
    still_to_come = np.cumsum(drawn[::-1], axis=0)[::-1][1:]
    assert np.array_equal(imminent[:-1] > 0, drawn[1:] & (still_to_come == 1))
    assert np.array_equal(settled[:-1] > 0, still_to_come == 0)
    assert imminent.sum() > 4


def test_live_sight_survives_pickling_and_is_the_same_in_a_batch():
    options = {"defender": f"{PANEL_FILE}:JitteredBackoff", "horizon": 20, "sight": "live"}
    single, batch = gym.make(FRAMEWORK, **options).unwrapped, gym.make_vec(FRAMEWORK, 2, **options)
    assert np.array_equal(single.reset(seed=4)[0], batch.reset(seed=3)[0][1])
    for t in range(20):
        single = pickle.loads(pickle.dumps(single)) if t == 9 else single
        assert np.array_equal(single.step(2 + 2 * t)[0], batch.step([0, 2 + 2 * t])[0][1])


def test_an_attack_that_needs_live_sight_says_so_on_a_blind_env():
    env = gym.make(FRAMEWORK, defender=PANEL["OwnOffsets"], horizon=15)
    with pytest.warns(UserWarning, match='sight="live"'):
        resample_gym.make_attack("foresight", env)


def test_a_duplicate_shares_no_state_through_closures_or_cycles():
    class Knotted:
        def __init__(self):
            rng, self.log, self.lock = np.random.default_rng(0), [], threading.Lock()
            self.values = defaultdict(lambda: self.log.append("asked") or rng.random())

    original = Knotted()
    same, other = duplicate(original), duplicate(original, np.random.default_rng(1))
    assert same.values[0] != other.values[0]
    assert (original.log, same.log) == ([], ["asked"])
    assert same.values[0] == original.values[0]


def test_results_give_redraws_per_touch_and_the_burst():
    """Under landmark, touches at 1 and 2 are redrawn at 4 and 8, and one at 3 at 6."""

    def three_strikes(obs, mask):
        t = round(float(obs[0, 8]) * 8)
        return 2 + 2 * t if t < 3 else 0

    report = resample_gym.evaluate(
        "framework", None, [three_strikes, "idle"], horizon=8, episodes=3
    )
    figures = [(row["redraws_per_touch"], row["burst"]) for row in report["results"]]
    assert figures == [(5 / 3, 2), (None, 0)]
