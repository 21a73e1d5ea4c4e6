"""Ceilings: known values, and that no policy passes them."""

from functools import cache
from itertools import product

import pytest
from plain_model.defenders import GENERAL

import resample_gym
from resample_gym.evaluation.ceilings import ceiling
from resample_gym.evaluation.evaluating import brief


def ceiling_of(setting, defender, **options):
    return ceiling(brief(setting, defender, options))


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


@pytest.mark.parametrize("defender", ["none", "proactive", "proactive,restart=true", "landmark"])
def test_no_policy_passes_the_ceiling_on_tiny_games(defender):
    for groups, malicious, horizon in product((1, 2, 5), (1, 2, 4), (1, 2, 5, 8, 11, 16)):
        sizes = {"groups": groups, "malicious": malicious, "horizon": horizon}
        bound = ceiling_of("participant-group", defender, **sizes)
        assert exact_optimum(defender, **sizes) <= bound + 1e-7, sizes
        assert bound <= malicious + 1e-7, sizes


def test_ceilings_that_need_no_program():
    assert ceiling_of("participant-group", "full") == 4
    assert ceiling_of("framework", "landmark") == 13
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


@pytest.mark.parametrize("setting", ["participant-group", "job-machine", "framework"])
def test_no_attack_passes_its_ceiling(setting):
    report = resample_gym.evaluate(setting, "landmark", episodes=128, workers=1, horizon=63)
    for result in report["results"]:
        load = result["load"]
        error = (load["high"] - load["mean"]) / 1.96
        assert load["mean"] <= result["ceiling"] + 4 * error, result["attack"]
