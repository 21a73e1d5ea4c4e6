"""Attacks on the peak load, and the rounds that they play in."""

import math

import gymnasium as gym
import numpy as np
import pytest
from example_systems import ExactServers
from example_timetables import Doubling

from resample_gym import InputError, evaluate, make_attack, train
from resample_gym.attacks.passages import play_until
from resample_gym.attacks.playing import play
from resample_gym.contest.lookup import build_attack
from resample_gym.evaluation.evaluating import brief

GROUPS = "ResampleGym/ParticipantGroup-v0"
COMMITTEES = {"participants": 96, "groups": 6, "malicious": 14, "measure": "worst-share"}


def peaks(setting, defender, attack, horizon, options):
    briefing = brief(setting, defender, {**options, "objective": "peak", "horizon": horizon})
    return play(build_attack(attack, briefing), range(128)).load


@pytest.mark.parametrize(
    ("setting", "defender", "options"),
    [
        ("participant-group", "landmark", COMMITTEES),
        (ExactServers, "binary", {"requests": 8}),
        pytest.param("participant-group", Doubling, {"malicious": 16}, marks=pytest.mark.slow),
        pytest.param("job-machine", "landmark", {"jobs": 6, "routines": 6}, marks=pytest.mark.slow),
        pytest.param("framework", "landmark", {"objects": 12}, marks=pytest.mark.slow),
        pytest.param("random-walks", "landmark", {"leaves": 6}, marks=pytest.mark.slow),
    ],
)
def test_a_longer_game_is_no_safer(setting, defender, options):
    shorter, longer = (peaks(setting, defender, "peak-seeking", end, options) for end in (63, 64))
    gain = longer - shorter
    assert gain.mean() >= -3 * gain.std() / math.sqrt(len(gain))


def test_the_peak_at_a_landmark_is_that_of_the_step_before():
    patient = peaks("participant-group", "landmark", "patient", 256, {}).mean()
    assert (
        patient < 11 < 16.8 < peaks("participant-group", "landmark", "peak-seeking", 256, {}).mean()
    )


def test_it_tries_again_after_a_miss():
    once, often = (
        peaks("participant-group", "landmark", "patient", horizon, {"attack_deadline": 31})
        for horizon in (31, 511)
    )
    assert (often >= once).all()
    assert often.mean() > once.mean() + 2


def test_gathering_beats_aiming_at_one_group():
    gain = np.subtract(
        *(
            peaks("participant-group", "landmark", each, 15, COMMITTEES)
            for each in ("patient-gather", "patient")
        )
    )
    assert gain.mean() > 4 * gain.std() / math.sqrt(len(gain))


@pytest.mark.parametrize("defender", ["landmark", "proactive", "greedy", "epoch,period=4"])
def test_a_round_looks_like_a_short_game_and_changes_no_outcome(defender):
    games = {"horizon": 15}, {"horizon": 47, "attack_deadline": 15}, {"horizon": 47}
    short, rounds, plain = envs = [gym.make(GROUPS, defender=defender, **each) for each in games]
    for env in envs:
        env.reset(seed=1)
    time = rounds.unwrapped.feature_names.index("time")
    for t in range(1, 48):
        obs, reward, over, _, info = rounds.step(1 + t % 5)
        assert rounds.observation_space.contains(obs)
        assert obs[0, time] == pytest.approx(t % 16 / 15)
        assert t > 15 or np.array_equal(obs, short.step(1 + t % 5)[0])
        _, *expected, _, figures = plain.step(1 + t % 5)
        assert [reward, over, info["resamples"]] == [*expected, figures["resamples"]]


@pytest.mark.parametrize("deadline", [None, 15])
@pytest.mark.parametrize("measure", ["target", "worst-share"])
@pytest.mark.parametrize("defender", ["landmark", "cuckoo-ring", "lease,ttl=8,jitter=0.5"])
def test_compiled_scripts_play_as_the_scripts_do(defender, measure, deadline):
    options = {**COMMITTEES, "measure": measure, "horizon": 70, "attack_deadline": deadline}
    briefing = brief(
        "participant-group", defender, {**options, "objective": "peak", "sight": "live"}
    )
    for name in ["idle", *briefing.setting.scripts()]:
        attack = build_attack(name, briefing)
        limit = np.median(play(attack, range(8)).load)
        quick = play_until(attack, range(8), limit, least=20)
        assert attack.compiled or attack.plan
        attack.compiled = attack.plan = None
        assert np.array_equal(quick, play_until(attack, range(8), limit, least=20)), name
        assert (quick.time >= 0).any()


def test_an_env_without_the_deadline_is_told_which_to_set():
    with pytest.warns(UserWarning, match="attack_deadline=63"):
        make_attack("peak-seeking", gym.make(GROUPS, objective="peak", horizon=64))
    env = gym.make(GROUPS, objective="peak", horizon=32, attack_deadline=31)
    obs, info = env.reset(seed=0)
    assert make_attack("peak-seeking", env)(obs, info["action_mask"]) > 0


def test_it_is_an_attack_on_the_peak_only():
    with pytest.raises(InputError, match="objective=peak"):
        evaluate("participant-group", attack="peak-seeking")


def test_a_trained_adversary_keeps_the_deadline_that_it_needs(tmp_path):
    pytest.importorskip("cma")
    game = {"objects": 12, "horizon": 32, "objective": "peak"}
    saved = train("framework", "landmark", out=tmp_path, method="search", steps=8000, **game)
    assert saved["recipe"]["options"]["attack_deadline"] == 31
    results = evaluate("framework", "landmark", [tmp_path, "patient"], episodes=64, **game)[
        "results"
    ]
    assert results[0]["load"]["low"] > results[1]["load"]["high"]
