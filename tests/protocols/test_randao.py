from collections import Counter
from itertools import product
from math import comb

import numpy as np
import pytest
from protocols.protocol_play import assert_mean, loads

from resample_gym import Terms, evaluate
from resample_gym.envs import ResampleEnv
from resample_gym.protocols.randao import TAILS, Randao, schedule_chances

SMALL = {"stake": 0.3, "slots": 8, "horizon": 31}


def choice_odds(stake, slots, tail, merit):
    """The gains and next tails in rising order of merit, and the chance that each is the best."""
    offers = sorted(product(range(-tail, slots + 1), range(TAILS)), key=lambda each: merit(*each))
    gains, tails = np.array(offers).T
    chances, all_below = np.pad(schedule_chances(stake, slots), ((tail, tail), (0, 0))), 1.0
    for withheld in range(tail + 1):
        all_below *= chances[gains + withheld + tail, tails].cumsum() ** comb(tail, withheld)
    return gains, tails, np.diff(all_below, prepend=0)


def test_the_odds_of_a_schedule_are_those_of_independent_slots():
    counted = Counter()
    for slots in product("ah", repeat=14):
        own, tail = slots.count("a"), 14 - len("".join(slots).rstrip("a"))
        counted[own, min(tail, 12)] += 0.6**own * 0.4 ** (14 - own)
    expected = [[counted[own, tail] for tail in range(TAILS)] for own in range(15)]
    np.testing.assert_allclose(schedule_chances(0.6, 14), expected, atol=1e-15)


@pytest.mark.parametrize(
    ("stake", "best", "highest_gain"),
    [
        (0.05, 5.04834, 5.04834),
        (0.1, 10.18807, 10.18804),
        (0.2, 20.67770, 20.67293),
        (0.3, 31.45164, 31.40719),
    ],
)
def test_the_long_run_shares(stake, best, highest_gain):
    ceiling = Randao(stake).ceiling(Terms(horizon=10**9))
    assert 100 * ceiling / 32e9 == pytest.approx(best, abs=1e-4 if stake == 0.3 else 1e-5)
    choices = [choice_odds(stake, 32, tail, lambda *offer: offer) for tail in range(TAILS)]
    moves = np.array([np.bincount(tails, odds) for _, tails, odds in choices])
    mean_gain = np.linalg.matrix_power(moves, 200)[0] @ [gains @ odds for gains, _, odds in choices]
    assert 100 * mean_gain / 32 == pytest.approx(highest_gain, abs=1e-4 if stake == 0.3 else 1e-5)


def test_the_ceilings_and_honest_play():
    (result,) = evaluate("randao", attack="idle", episodes=2)["results"]
    assert (round(result["ceiling"], 2), result["peak_static_load"]) == (1687.06, 1632)
    assert Randao(0.3, 8).ceiling(Terms(horizon=31)) == pytest.approx(79.183, abs=5e-4)
    assert_mean(loads("randao", "idle", 512, **SMALL), 0.3 * 8 * 31)
    assert_mean(loads("randao", "optimal", 1024, **SMALL), 79.183)


def test_the_best_chance_of_reaching_90():
    """By backward induction over the gains so far, which are the rows of `chance`."""
    chance = np.zeros((120, TAILS))
    chance[90:] = 1
    withheld = np.arange(9)[:, None, None]
    odds = np.stack([np.pad(schedule_chances(0.3, 8), ((8 - w, w), (0, 0))) for w in withheld.flat])
    sets = np.array([[comb(tail, w) for w in range(9)] for tail in range(TAILS)])[:9]
    for _ in range(31):
        later = chance.copy()
        for gains in range(90):
            values = later[np.maximum(gains + np.arange(-8, 9), 0)].ravel()
            order = np.argsort(values)
            below = odds.reshape(9, -1)[:, order].cumsum(axis=1) ** sets[:, :, None]
            chance[gains, :9] = np.diff(below.prod(axis=1), prepend=0) @ values[order]
    assert chance[0, 0] == pytest.approx(0.0901, abs=5e-5)


def test_a_tail_of_k_gives_offers_that_withhold_at_most_k_blocks():
    env = ResampleEnv("randao", stake=0.5, slots=4, horizon=200)
    (obs, info), tail = env.reset(seed=0), 0
    gain = env.feature_names.index("gain")
    for _ in range(200):
        offered = np.flatnonzero(info["action_mask"][1:])
        assert 1 <= len(offered) <= 2**tail
        promised = round(obs[offered[-1], gain] * 16 - 12)
        assert offered[-1] - tail <= promised <= 4
        tail = offered[-1]
        obs, reward, _, _, info = env.step(1 + tail)
        assert reward == promised


@pytest.mark.parametrize(("stake", "load"), [(0, 0), (1, 12)])
def test_no_stake_and_all_of_it(stake, load):
    results = evaluate(
        "randao", attack=["idle", "optimal"], episodes=2, stake=stake, slots=4, horizon=3
    )
    assert [(row["load"]["mean"], round(row["ceiling"], 9)) for row in results["results"]] == [
        (load, load)
    ] * 2
