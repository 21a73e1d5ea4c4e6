import numpy as np
import pytest
from protocols.protocol_play import assert_chance, assert_mean, loads

from resample_gym.envs import ResampleEnv
from resample_gym.paper.protocols import _hours_to_the_guard
from resample_gym.paper.trial import Trial
from resample_gym.protocols.vanguards import Vanguards


@pytest.mark.parametrize(
    ("design", "budget", "days", "chance"),
    [
        ("lite", 0, 30, 0.157),
        ("lite", 4, 30, 0.748),
        ("lite", 4, 6.1, 0.5),
        ("full", 0, 30, 0.039),
        ("full", 2, 30, 0.499),
    ],
)
@pytest.mark.parametrize("episodes", [64, pytest.param(384, marks=pytest.mark.slow)])
def test_the_chance_that_the_guard_is_found(design, budget, days, chance, episodes):
    attack, game = "youngest-known" if budget else "idle", {"design": design, "budget": budget}
    assert_chance(loads("vanguards", attack, episodes, horizon=round(24 * days), **game), chance)


def test_the_median_day_of_the_light_design_at_five_percent():
    hours = _hours_to_the_guard(Trial(), 512, "none", sybil=0.05, horizon=23 * 24)
    assert_chance(hours <= 23 * 24, 0.5)


@pytest.mark.parametrize(("sybil", "rotations"), [(0.01, (3, 18, 115)), (0.05, (1, 4, 23))])
def test_the_rotations_of_proposal_292(sybil, rotations):
    hourly = {"sybil": sybil, "layer2_min": 1, "layer2_max": 1, "horizon": 120}
    used = 1 + _hours_to_the_guard(Trial(), 1024, "none", **hourly)
    for chance, count in zip((0.1, 0.5, 0.99), rotations, strict=True):
        before, after = (1 - (1 - sybil) ** (4 * each) for each in (count - 1, count))
        assert before < chance <= after
        assert_chance(used <= count, after)


@pytest.mark.parametrize(
    ("design", "place", "least", "most", "mean"),
    [("full", 0, 720, 1440, 1080), ("full", 4, 1, 48, 32.5), ("lite", 3, 24, 288, 200.17)],
)
def test_lifetimes(design, place, least, most, mean):
    system, rng = Vanguards(design=design), np.random.default_rng(0)
    hours = np.array([system.draw(place, rng) >> 32 for _ in range(20_000)])
    assert least <= hours.min() <= least + 4
    assert hours.max() == most
    assert_mean(hours, mean)


def test_a_relay_is_known_and_tried_until_it_rotates():
    game = {"design": "lite", "sybil": 0, "budget": 2, "layer2_min": 3, "layer2_max": 3}
    env = ResampleEnv("vanguards", **game)
    env.reset(seed=0)
    columns = [env.feature_names.index(name) for name in ("known_for", "tried", "budget")]
    steps = [env.step(action) for action in (1, 1, 0, 1, 2)]
    assert [info["refused"] for *_, info in steps] == [False, True, False, False, True]
    seen = np.array([obs[0, columns] for obs, *_ in steps]).T * [[3], [1], [2]]
    np.testing.assert_allclose(seen, [[1, 2, 0, 1, 2], [1, 1, 0, 1, 1], [1, 1, 1, 0, 0]], rtol=1e-6)


def test_the_attacker_sees_neither_lifetimes_nor_whether_a_try_will_succeed():
    env, seen, ends = ResampleEnv("vanguards", design="lite", sybil=0, budget=4), set(), set()
    for seed in range(8):
        env.reset(seed=seed)
        steps = [env.step(action) for action in [1, 2, 3, 4] + [0] * 19]
        seen.add(b"".join(obs.tobytes() + info["action_mask"].tobytes() for obs, *_, info in steps))
        ends.add(len(env._games.host.episodes[0].system.falls))
    assert len(seen) == 1 < len(ends)


def test_nothing_can_be_tried_until_layer_3_is_hostile():
    for sybil, allowed in ((0, 0), (1, 1)):
        _, info = ResampleEnv("vanguards", sybil=sybil, budget=1).reset(seed=0)
        assert info["action_mask"].tolist() == [1] + [allowed] * 4
