from bisect import bisect
from fractions import Fraction
from functools import cache
from itertools import product
from math import comb, prod

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from protocols.protocol_play import assert_chance, assert_mean, loads

from resample_gym import Terms
from resample_gym.envs import ResampleEnv
from resample_gym.protocols.committees import Committees
from resample_gym.settings import make_setting


def proven(limit=1 / 3, **options):
    return make_setting("committees", **options).proven_risk(limit)


def shuffles(count, size, hostile):
    """Each way to seat the hostile validators, with its chance."""
    ways = (each for each in product(range(size + 1), repeat=count) if sum(each) == hostile)
    every = comb(count * size, hostile)
    return {each: Fraction(prod(comb(size, n) for n in each), every) for each in ways}


def best_chance(count, size, hostile, period, tries, horizon, members):
    """The optimal adversary's, by backward induction. It may pick any of the shuffles."""
    fresh = shuffles(count, size, hostile)

    def after_shuffle(t, among):
        total, below = 0, 0
        for worth, chance in sorted((value(t, each), chance) for each, chance in fresh.items()):
            total, below = (
                total + worth * ((below + chance) ** among - below**among),
                below + chance,
            )
        return total

    def after_rejoin(t, counts, old):
        total = value(t, counts)
        for new in {*range(count)} - {old}:
            if counts[new] < size:
                moved = tuple(n - (i == old) + (i == new) for i, n in enumerate(counts))
                chance = Fraction(size - counts[new], count * size)
                total += chance * (value(t, moved) - value(t, counts))
        return total

    @cache
    def value(t, counts):
        if max(counts) >= members or t == horizon:
            return int(max(counts) >= members)
        if (t + 1) % period == 0:
            return after_shuffle(t + 1, tries)
        rejoins = (after_rejoin(t + 1, counts, old) for old in range(count) if counts[old])
        return max(value(t + 1, counts), *rejoins)

    return after_shuffle(0, 1)


def test_edgingtons_figure():
    system = Committees(786_432, 128, 786_432 // 3)
    chance = system.proven_risk(Terms(horizon=0, redraws_nothing=True), 2 / 3) / 6144
    assert float(chance) == pytest.approx(5.522e-15, rel=1e-4, abs=0)


@pytest.mark.parametrize(("hostile", "bound"), [(120, 0.008917), (130, 0.02918)])
def test_the_bound(hostile, bound):
    assert float(proven(hostile=hostile, horizon=1000)) == pytest.approx(bound, rel=2e-4)


@pytest.mark.parametrize(
    ("hostile", "horizon", "episodes", "chance"),
    [
        (180, 100, 384, 0.156),  # from 20,000 runs of a separate simulation
        pytest.param(120, 1000, 4000, 0.0045, marks=pytest.mark.slow),
        pytest.param(130, 1000, 4000, 0.014, marks=pytest.mark.slow),
    ],
)
def test_what_rejoining_from_the_weakest_committee_reaches(hostile, horizon, episodes, chance):
    game = {"hostile": hostile, "horizon": horizon, "objective": "peak"}
    assert_chance(loads("committees", "weakest-committee", episodes, **game) >= 1 / 3, chance)


@pytest.mark.parametrize(
    ("options", "safe"),
    [({"period": 1}, [119, 53, 41]), ({}, [120, 41, 27]), ({"tries": 8}, [105, 36, 24])],
)
def test_the_hostile_validators_that_are_proven_safe(options, safe):
    def risk(hostile):
        return proven(hostile=hostile, horizon=5000, **options)

    assert [bisect(range(1, 200), each, key=risk) for each in (0.05, 1e-9, 2**-40)] == safe


@settings(max_examples=25, deadline=None)
@given(*(st.integers(1, most) for most in (3, 5, 4, 3, 5, 4)))
def test_the_optimal_adversary_never_passes_the_bound(
    count, hostile, period, tries, horizon, members
):
    game = {
        "hostile": min(hostile, 4 * count),
        "period": period,
        "tries": tries,
        "horizon": horizon,
    }
    bound = proven(members / 4, validators=4 * count, size=4, **game)
    assert best_chance(count, 4, **game, members=members) <= bound


def test_play_reaches_the_optimal_chance_where_the_script_is_optimal():
    game = {"hostile": 4, "period": 3, "tries": 2, "horizon": 7}
    peaks = loads(
        "committees", "weakest-committee", 4096, validators=8, size=4, objective="peak", **game
    )
    assert_chance(peaks == 1, float(best_chance(2, 4, **game, members=4)))


def test_a_proof_takes_any_size_and_needs_no_defender():
    huge = {"validators": 2**40, "size": 4096, "hostile": 2**37, "tries": 2**64, "horizon": 10**12}
    assert 0 < proven(2 / 3, **huge) < Fraction(1, 10**1000)
    assert proven(hostile=21) == 0
    assert proven(defender="landmark") is None


@pytest.mark.parametrize("hostile", [0, 1, 7, 19, 20])
def test_the_static_load_is_exact(hostile):
    exact = sum(max(each) * chance for each, chance in shuffles(4, 5, hostile).items()) / 5
    assert Committees(20, 5, hostile).static_load(0) == pytest.approx(float(exact), abs=1e-9)


@pytest.mark.parametrize(("period", "defender"), [(1, "none"), (9, "none"), (9, "full")])
def test_every_kind_of_shuffle_is_uniform(period, defender):
    found = loads("committees", "idle", 1024, defender, period=period, horizon=1)
    assert_mean(found, Committees().static_load(0))


@pytest.mark.parametrize("defender", ["none", "landmark", "greedy", "lease,ttl=3", "full"])
def test_no_validator_is_lost_and_no_rejoin_is_allowed_in_a_shuffle(defender):
    env = ResampleEnv("committees", validators=20, size=4, hostile=13, period=5, defender=defender)
    env.reset(seed=0)
    for t, action in enumerate(np.random.default_rng(0).integers(1, 6, 100), 1):
        is_empty = env._games.game["outcome"][0, action - 1] == 0
        assert env.step(action)[4]["refused"] == (is_empty or t % 5 == 0)
        counts = env._games.game["outcome"][0]
        assert counts.sum() == 13
        assert 0 <= counts.min() <= counts.max() <= 4
