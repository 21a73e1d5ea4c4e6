"""Ceilings: known values, and that no policy passes them."""

from functools import cache
from itertools import product

import numpy as np
import pytest
from plain_model.defenders import GENERAL
from scipy.optimize import linprog

import resample_gym
from resample_gym.evaluation.evaluating import brief
from resample_gym.settings.participant_group.ceiling import useful_touches


def ceiling_of(setting, defender, **options):
    briefing = brief(setting, defender, options)
    return briefing.setting.ceiling(briefing)


def exact_optimum(defender, groups, malicious, horizon):
    """The best mean load of any policy, by dynamic programming.

    A participant is the time of its last scheduled draw, or a hit or a miss once that is past.
    Outcomes before the last draw tell the adversary nothing.
    """
    hit, miss, timer = -1, 0, GENERAL[defender](horizon)

    def after_draws(t, participants):
        if t not in participants:
            return best(t, tuple(sorted(participants)))
        rest = list(participants)
        rest.remove(t)
        won, lost = after_draws(t, [*rest, hit]), after_draws(t, [*rest, miss])
        return (won + (groups - 1) * lost) / groups

    @cache
    def best(t, participants):
        if t == horizon:
            return participants.count(hit)
        last, choices = max([t + 1, *timer.chain(t + 1, horizon)]), [participants]
        for row, before in enumerate(participants):
            after = last if timer.replaces else max(last, before)
            choices.append((*participants[:row], after, *participants[row + 1 :]))
        return max(after_draws(t + 1, choice) for choice in choices)

    starts = list(product([hit, *[miss] * (groups - 1)], repeat=malicious))
    return sum(best(0, tuple(sorted(start))) for start in starts) / len(starts)


@pytest.mark.parametrize(
    ("defender", "horizon", "value"),
    [("proactive", 255, 16.206), ("landmark", 255, 17.086), ("landmark", 256, 8.266)],
)
def test_known_ceilings(defender, horizon, value):
    assert round(ceiling_of("participant-group", defender, horizon=horizon), 3) == value


@pytest.mark.parametrize(
    ("defender", "value"), [("none", 2.6001), ("proactive", 1.7344), ("landmark", 2.0781)]
)
def test_known_optima_are_under_the_ceiling(defender, value):
    sizes = {"groups": 4, "malicious": 3, "horizon": 11}
    assert round(exact_optimum(defender, **sizes), 4) == value
    assert ceiling_of("participant-group", defender, **sizes) >= value - 5e-5


@pytest.mark.parametrize(
    "defender", ["none", "proactive", "proactive,restart=true", "landmark", "binary", "binomial"]
)
def test_no_policy_passes_the_ceiling_on_tiny_games(defender):
    for groups, malicious, horizon in product((1, 2, 5), (1, 2, 4), (1, 2, 5, 8, 11, 16)):
        sizes = {"groups": groups, "malicious": malicious, "horizon": horizon}
        bound = ceiling_of("participant-group", defender, **sizes)
        assert exact_optimum(defender, **sizes) <= bound + 1e-7, sizes
        assert bound <= malicious + 1e-7, sizes


def linear_program(last, malicious, groups):
    """The most useful touches, as the ceiling's module states the problem."""
    times, miss = np.arange(1, len(last)), 1 - 1 / groups
    taken = (times[:, None] >= times) - miss * (times[:, None] > last[1:])
    room = np.full(len(times), malicious * miss)
    return -linprog(-np.ones(len(times)), taken, room, bounds=(0, 1)).fun


def test_the_greedy_ceiling_is_the_linear_program():
    rng = np.random.default_rng(0)
    clocks = [
        brief("participant-group", defender, {"horizon": horizon}).forecast.last_draw_after
        for defender, horizon in product(("none", "proactive", "landmark"), (1, 62, 63, 64, 150))
    ]
    for horizon in rng.integers(1, 80, 60):
        delays = rng.integers(0, rng.integers(1, horizon + 1), horizon + 1, endpoint=True)
        clocks.append(np.minimum(np.arange(horizon + 1) + delays, horizon))
    for last in clocks:
        sizes = int(rng.integers(1, 40)), int(rng.integers(1, 12))
        assert useful_touches(last, *sizes) == pytest.approx(linear_program(last, *sizes), abs=1e-6)


def test_ceilings_that_need_no_program():
    assert ceiling_of("participant-group", "full") == 4
    assert ceiling_of("framework", "landmark") == 13
    assert ceiling_of("framework", "full") == 1
    assert ceiling_of("job-machine", "landmark") == 2 * len(resample_gym.landmarks(511))
    assert ceiling_of("framework", "landmark", static_cap=0.5, horizon=255) == 7.5


@pytest.mark.parametrize(
    ("setting", "defender", "options"),
    [
        ("participant-group", "landmark", {"objective": "peak"}),
        ("participant-group", "landmark", {"measure": "worst-share"}),
        ("participant-group", "greedy", {}),
        ("participant-group", "cuckoo", {}),
        ("framework", "landmark", {"objective": "peak"}),
        ("framework", "landmark", {"static_cap": None}),
        ("framework", "proactive", {}),
        ("job-machine", "landmark", {"measure": "recourse"}),
    ],
)
def test_no_ceiling_is_claimed_elsewhere(setting, defender, options):
    assert ceiling_of(setting, defender, **options) is None
