"""Known values of the scripted attacks."""

import math

import gymnasium as gym
import numpy as np
import pytest
from plain_model.episodes import run
from plain_model.samples import assert_mean
from scipy import stats

import resample_gym
from resample_gym.attacks.planning import Planned
from resample_gym.contest.lookup import build_attack
from resample_gym.engine.games import Plan
from resample_gym.evaluation.evaluating import brief

REFERENCE_EPISODES = 4000


def assert_near(sample, quoted):
    """Against a mean from an independent model, as text, so that its rounding is known."""
    decimals = len(quoted.partition(".")[2])
    assert_mean(sample, float(quoted), REFERENCE_EPISODES, rounding=0.5 * 10**-decimals)


@pytest.mark.parametrize(
    ("attack", "defender", "load", "resamples"),
    [
        ("resample-until-success", "proactive", "4.44", "184"),
        ("resample-until-success", "landmark", "5.30", "77"),
        ("resample-until-success", "greedy", "4.47", "380"),
        ("resample-until-success", "cuckoo", "16.98", "997"),
        ("resample-until-success", "rotation", "23.1", "761"),
        ("patient", "proactive", "15.97", "606"),
        ("patient", "landmark", "16.92", "353"),
    ],
)
def test_participant_group(attack, defender, load, resamples):
    played = run("participant-group", defender, attack, 800)
    assert_near(played.load, load)
    assert_near(played.resamples, resamples)
    assert set(played.peak_static_load) == {4}


def test_participant_group_without_a_defender():
    """Each of the 32 first draws and 255 rejoins has a chance of 1/8, until all 32 are in."""
    exact = stats.binom(32 + 255, 1 / 8).expect(lambda hits: np.minimum(hits, 32))
    assert round(exact, 2) == 31.22
    assert_mean(run("participant-group", "none", "resample-until-success", 800).load, exact)


@pytest.mark.parametrize(("defender", "load"), [("proactive", "8.6"), ("landmark", "9.3")])
def test_patient_on_job_machine(defender, load):
    played = run("job-machine", defender, "patient", 500)
    assert_near(played.load, load)
    assert played.peak_static_load.max() <= 2 + 1e-9


def timeline(n):
    """The horizon of the paper's timeline, and its moves by time."""
    s = math.isqrt(n)
    period = s * (n - s) + 2 * s
    delay = 2 ** math.ceil(math.log2(s * period))
    moves = []
    for job in range(n):
        seat, b = job % s, 1 + job // s * period
        first_trim = b + delay - (s - seat) * (n - s)
        moves += [(b + seat, 1 + 3 * job), (b + delay + s + seat, 3 + 3 * job)]
        moves += [(first_trim + step, 2 + 3 * job) for step in range(n - s - 1)]
    assert len(dict(moves)) == len(moves)
    return delay + s * period, dict(moves)


def timeline_options(n):
    return {"jobs": n, "routines": n, "static_cap": None, "horizon": timeline(n)[0]}


@pytest.mark.parametrize(("n", "horizon"), [(16, 480), (64, 7808), (256, 127_488)])
def test_temporal_selection_is_the_papers_timeline(n, horizon):
    plan = build_attack("temporal-selection", brief("job-machine", None, timeline_options(n))).plan
    moves = {t + 1: plan.actions[t] for t in np.flatnonzero(plan.actions)}
    assert (len(plan.actions), moves) == (horizon, timeline(n)[1])
    assert len(plan.actions) == timeline(n)[0]


@pytest.mark.parametrize(("n", "episodes", "landmark"), [(16, 2000, "1.54"), (64, 400, "2.06")])
def test_the_timelines_loads(n, episodes, landmark):
    played = {
        defender: run(
            "job-machine", defender, "temporal-selection", episodes, **timeline_options(n)
        )
        for defender in ("proactive", "landmark", "greedy", "none")
    }
    assert_mean(played["proactive"].load, (n - 1) / math.sqrt(n))
    assert_near(played["landmark"].load, landmark)
    assert_near(played["greedy"].load, "1")
    assert_near(played["none"].load, "1")
    for episodes_of_one in played.values():
        assert_near(episodes_of_one.peak_static_load, "2")


def test_three_walks_at_once_and_in_turn():
    envs = gym.make_vec("ResampleGym/RandomWalks-v0", 20_000, leaves=3, defender="none")
    obs, info = envs.reset(seed=0)
    assert_mean(info["load"] > 0, 37 / 64)
    succeeded = np.zeros(envs.num_envs, bool)
    for leaf in range(3):
        obs = envs.step(np.where(succeeded, 0, 1 + 3 * leaf))[0]
        succeeded |= obs[:, leaf, 0] > 0
        info = envs.step(np.where(succeeded, 0, 2 + 3 * leaf))[4]
    assert_mean(info["load"] > 0, 3 / 4)


def exact_hub_load(leaves):
    """With h hits in the graph, the next leaf finds h + 2 edges at the hub."""
    hits, chances = np.arange(leaves + 1), np.eye(1, leaves + 1)[0]
    for _ in range(leaves):
        gained = chances / (hits + 2)
        chances = chances - gained + np.roll(gained, 1)
    return chances @ hits


@pytest.mark.parametrize(("leaves", "load"), [(32, 6.50), (256, 21.02), (1024, 43.62)])
def test_leaves_tried_one_by_one(leaves, load):
    rows = 1 + 3 * np.arange(leaves)
    actions = np.concatenate((rows + 1, np.stack((rows + 2, rows, rows + 1), 1).ravel()))
    plan = Plan(actions, np.concatenate(([0] * leaves, [0, 0, 1] * leaves)))
    options = {"leaves": leaves, "horizon": 4 * leaves}
    assert round(exact_hub_load(leaves), 2) == load
    for attack in (lambda briefing: Planned(briefing, plan), "temporal-selection"):
        played = run("random-walks", "none", attack, 32_000 // leaves, **options)
        assert_mean(played.load, exact_hub_load(leaves))


def test_temporal_selection_on_the_hub():
    briefing = brief("random-walks", "proactive", {})
    expected = np.zeros(255, int)
    for leaf in range(32):
        expected[2 * leaf + np.array([0, 128, 129])] = 1 + 3 * leaf + np.array([1, 2, 1])
    assert build_attack("temporal-selection", briefing).plan.actions.tolist() == expected.tolist()
    played = run("random-walks", "proactive", "temporal-selection", 800)
    assert_near(played.load, "6.5")
    assert played.peak_static_load.max() < 1


@pytest.mark.parametrize("moves", ["object", "distribution"])
@pytest.mark.parametrize(("defender", "load"), [("proactive", 32), ("landmark", 13)])
def test_temporal_selection_on_framework(defender, load, moves):
    envs = gym.make_vec("ResampleGym/Framework-v0", 500, defender=defender, moves=moves)
    attack = resample_gym.make_attack("temporal-selection", envs)
    obs, info = envs.reset(seed=0)
    first_hits = info["load"]
    for _ in range(127):
        obs, *_, info = envs.step(attack(obs, info["action_mask"]))
    assert_mean(info["load"], load)
    # Against landmark, the hits of time 0 are kept and each of the 12 later landmarks adds one.
    assert np.all(info["load"] == (32 if defender == "proactive" else first_hits + 12))
    assert info["peak_static_load"] == pytest.approx(1)
