"""Each induction's own policy reaches its value in the real env."""

import math
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

import resample_gym
from solved_systems import HELD_OUT, TUNING, greedy
from solved_systems.induction import Solution
from solved_systems.playing import play

EPISODES, STANDARD_ERRORS = 100, 3


def assert_reached(solution, env, verbs):
    results = [play(solution, env, verbs, seed) for seed in range(EPISODES)]
    value = solution.value
    variance = np.var(results, ddof=1) if solution.limit is None else value * (1 - value)
    assert abs(np.mean(results) - value) <= STANDARD_ERRORS * math.sqrt(variance / EPISODES)


@pytest.mark.parametrize("share", [0.2, pytest.param(1, marks=pytest.mark.slow)])
@pytest.mark.parametrize("solved", TUNING + HELD_OUT, ids=lambda solved: solved.name)
def test_the_optimal_policies_reach_their_values(solved, share):
    """In that share of the horizon, with a limit that is then still in reach."""
    solved = replace(solved, options={"horizon": round(share * solved.options["horizon"])})
    best = solved.solution()
    limit = solved.limit if share == 1 else math.ceil(best.value)
    name = "Test/Solved-v0"
    resample_gym.register(name, solved.system, defender=solved.defender, **solved.options)
    try:
        env = gym.make(name)
    finally:
        del gym.registry[name]
    for solution in (best, solved.solution(limit)):
        assert_reached(solution, env, solved.system.verbs)


@pytest.mark.parametrize("alpha", [1.5, 2, 3])
def test_the_optimal_policy_against_greedy_reaches_its_value(alpha):
    game = {"participants": 16, "groups": 3, "malicious": 9}
    defender = f"greedy,alpha={alpha}"
    env = gym.make("ResampleGym/ParticipantGroup-v0", defender=defender, horizon=25, **game)
    assert_reached(Solution(greedy.GreedyModel(**game, alpha=alpha), 25), env, ("rejoin",))


def test_the_inductions_agree_with_independent_ones():
    charging = TUNING[0]
    assert charging.optimum() == pytest.approx(10.85, abs=0.005)
    assert charging.chance() == pytest.approx(0.850, abs=0.0005)
    assert greedy.optimum(64, 6, 16, 63) == pytest.approx(9.35, abs=0.005)
