"""What clock rules guarantee."""

import json
from functools import cache
from itertools import combinations, product
from math import comb

import pytest
from plain_model.defenders import GENERAL

import resample_gym
from resample_gym import InputError, bounds, choose_k
from resample_gym.defenders import make_defence
from resample_gym.evaluation.evaluating import brief

CLOCKS = ["none", "proactive,restart=true", "landmark", "binary", "binomial", "binomial,k=3"]
KNOWN = {  # the largest B, the most redraws of a touch, and their mean
    "landmark": {255: (15, 6, 4.12), 4095: (23, 10, 8.01), 65535: (31, 14, 12.00)},
    "binary": {255: (9, 7, 3.02), 4095: (13, 11, 5.00), 65535: (17, 15, 7.00)},
    "binomial": {255: (7, 4, 3.08), 4095: (9, 6, 4.98), 65535: (11, 8, 6.92)},
    "binomial,k=4": {255: (5, 6, 4.44), 4095: (5, 15, 11.67), 65535: (5, 32, 25.42)},
}


@pytest.mark.parametrize("defender", KNOWN)
def test_known_bounds(defender):
    for horizon, (bias, most, mean) in KNOWN[defender].items():
        expected = {"horizon": horizon, "bias": bias, "most_redraws_of_a_touch": most}
        clock = make_defence(defender).clock(horizon)
        assert bounds(defender, horizon) == clock.bounds()._asdict() == expected
        assert round(clock.redraws()[1:].mean(), 2) == mean


@pytest.mark.parametrize("defender", CLOCKS)
@pytest.mark.parametrize("horizon", [1, 2, 19, 20, 70])
def test_a_table_holds_the_models_chains(defender, horizon):
    chains = [[t, *GENERAL[defender](horizon).chain(t, horizon)] for t in range(1, horizon + 1)]
    batches = [
        len({0, *(max(time for time in chain if time <= end) for chain in chains[:end])})
        for end in range(horizon + 1)
    ]
    clock = make_defence(defender).clock(horizon)
    assert clock.batches().tolist() == batches
    assert clock.redraws().tolist() == [0, *(len(chain) - 1 for chain in chains)]
    assert clock.last_draws().tolist() == [0, *(chain[-1] for chain in chains)]
    forecast = brief("framework", defender, {"horizon": horizon}).forecast
    assert forecast.last_draw_after[1:].tolist() == clock.last_draws()[1:].tolist()
    assert make_defence(defender).bounds(horizon) == clock.bounds()


def test_binary_keeps_a_logarithm_of_batches():
    batches = make_defence("binary").clock(5000).batches()
    assert all(batches[t] <= t.bit_length() + 1 for t in range(1, 5001))


def longest_life(k, c):
    """The most steps that any clock rule lasts with k times besides 0 and c − 1 redraws a touch.

    It tries every set of touches to redraw in every step. A state has, for each time from which
    an outcome can come, the redraws that its touches have had; equal counts are kept once.
    """

    @cache
    def life(state):
        touches = [(place, count) for place, counts in enumerate(state) for count in counts]
        movable, longest = [touch for touch in touches if touch[1] < c - 1], 0
        for size in range(len(movable) + 1):
            for moved in combinations(movable, size):
                left = [
                    tuple(count for count in counts if (place, count) not in moved)
                    for place, counts in enumerate(state)
                ]
                left.append(tuple(sorted({0, *(count + 1 for _, count in moved)})))
                if len(after := tuple(sorted(filter(None, left)))) <= k:
                    longest = max(longest, 1 + life(after))
        return longest

    return life(())


@pytest.mark.parametrize(("k", "c"), [*product((1, 2, 3), repeat=2), (2, 4), (4, 2), (4, 3)])
def test_no_clock_rule_outlasts_binomial(k, c):
    steps = comb(k + c, k) - 1
    assert longest_life(k, c) == steps
    rule = make_defence(f"binomial,k={k}")
    assert rule.clock(steps).bounds() == (steps, k + 1, c - 1)
    assert rule.clock(steps + 1).bounds() == (steps + 1, k + 1, c)


@pytest.mark.parametrize(("k", "horizon"), [(3, 219), (4, 209), (5, 251)])
def test_temporal_selection_reaches_the_bound(k, horizon):
    (result,) = resample_gym.evaluate(
        "framework", f"binomial,k={k}", "temporal-selection", horizon=horizon, workers=1
    )["results"]
    error = (result["load"]["high"] - result["load"]["mean"]) / 1.96
    assert result["ceiling"] == k + 1 == pytest.approx(result["load"]["mean"], abs=3 * error)


@pytest.mark.parametrize(
    ("setting", "defender", "horizon"),
    [
        ("framework", "binomial,k=3", 34),
        pytest.param("participant-group", "binary", 63, marks=pytest.mark.slow),
    ],
)
def test_a_trained_adversary_reaches_the_ceiling_and_no_more(setting, defender, horizon, tmp_path):
    recipe = {"method": "search", "from_scratch": True, "steps": 60_000}
    resample_gym.train(setting, defender, out=tmp_path, horizon=horizon, **recipe)
    (result,) = resample_gym.evaluate(setting, defender, tmp_path, horizon=horizon, workers=1)[
        "results"
    ]
    error = (result["load"]["high"] - result["load"]["mean"]) / 1.96
    assert result["load"]["mean"] == pytest.approx(result["ceiling"], abs=3.5 * error)


@pytest.mark.parametrize(
    ("defender", "highest"),
    [
        ("landmark", 17.09),
        ("binary", 17.12),
        *zip((f"binomial,k={k}" for k in range(3, 7)), (11.69, 13.94, 15.74, 17.34), strict=True),
    ],
)
def test_the_highest_ceiling_in_groups(defender, highest):
    games = [brief("participant-group", defender, {"horizon": t}) for t in range(120, 256)]
    assert round(max(game.setting.ceiling(game) for game in games), 2) == highest


def test_k_is_the_best_that_keeps_the_limits():
    for horizon in (1, 5, 255, 65535):
        rules = {k: bounds(f"binomial,k={k}", horizon) for k in range(1, 40)}
        cost = {k: each["most_redraws_of_a_touch"] for k, each in rules.items()}
        for limit in range(4, 30):
            within = [k for k in rules if rules[k]["bias"] <= limit]
            assert choose_k(horizon, bias=limit + 0.5) == min(within, key=cost.get)
            assert choose_k(horizon, redraws=limit) == min(k for k in rules if cost[k] <= limit)
    assert choose_k(65535, bias=11, redraws=8) == 10
    assert bounds(f"binomial,k={choose_k(10**15, redraws=30)}", 10**15)["bias"] < 30


def test_the_command_finds_k_in_one_step(cli):
    status, out, _ = cli("bounds", "landmark", "--horizon", 65535, "--redraws", 8, "--json")
    rows = [list(row.values()) for row in json.loads(out)["results"]]
    assert (status, rows) == (0, [["landmark", 65535, 31, 14], ["binomial,k=10", 65535, 11, 8]])
    assert "binomial,k=4" in cli("bounds", "--horizon", 255, "--bias", 5)[1]
    assert cli("bounds", "--horizon", 255)[0] == 2


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: choose_k(65535, bias=11, redraws=7), "no clock rule needs fewer"),
        (lambda: choose_k(10**6, redraws=0), "k is at most"),
        (lambda: choose_k(100, bias=1.5), "below 2"),
        (lambda: choose_k(100), "Give the bias"),
        (lambda: bounds("proactive", 100), "not a clock rule"),
        (lambda: bounds("full", 100), "not a clock rule"),
        (lambda: bounds("landmark", 10**9), "shorter horizon"),
        (lambda: bounds("binomial,k=0", 100), "k must be at least 1"),
    ],
)
def test_what_cannot_be_had_is_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()
