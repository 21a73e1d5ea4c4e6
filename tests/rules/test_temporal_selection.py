"""Away from the paper's sizes, `temporal-selection` fits itself to the defender's clock."""

import copy
from itertools import product

import numpy as np
import pytest
from plain_model.episodes import run

import resample_gym
from resample_gym.attacks.playing import play
from resample_gym.contest.lookup import build_attack
from resample_gym.evaluation.evaluating import brief

KARATE = "networkx:karate_club"
GAMES = [
    ("framework", {"objects": 1, "horizon": 1}),
    ("framework", {"objects": 3, "horizon": 40}),
    ("framework", {"objects": 12, "horizon": 32, "static_cap": 0.3}),
    ("framework", {"objects": 12, "horizon": 21, "static_cap": 5}),
    ("framework", {"objects": 12, "horizon": 21, "static_cap": None}),
    ("framework", {"objects": 12, "horizon": 40, "objective": "peak"}),
    ("framework", {"objects": 12, "horizon": 2, "objective": "peak"}),
    ("job-machine", {"jobs": 1, "routines": 1, "horizon": 3}),
    ("job-machine", {"jobs": 5, "routines": 7, "horizon": 60}),
    ("job-machine", {"jobs": 6, "routines": 6, "horizon": 64, "static_cap": 1}),
    ("job-machine", {"jobs": 9, "routines": 3, "horizon": 30, "static_cap": None}),
    ("job-machine", {"jobs": 4, "routines": 4, "horizon": 32, "static_cap": None}),
    ("job-machine", {"jobs": 3, "routines": 3, "horizon": 7, "moves": "machine"}),
    ("job-machine", {"jobs": 5, "routines": 5, "horizon": 40, "objective": "peak"}),
    ("random-walks", {"leaves": 1, "horizon": 2}),
    ("random-walks", {"leaves": 3, "horizon": 31}),
    ("random-walks", {"leaves": 3, "horizon": 31, "objective": "peak"}),
    ("random-walks", {"leaves": 3, "horizon": 31, "length": 9}),
    (
        "random-walks",
        {"leaves": 3, "horizon": 31, "measure": "ends-in", "source": 0, "region": [1]},
    ),
    ("random-walks", {"leaves": 12, "horizon": 20}),
    ("random-walks", {"leaves": 6, "horizon": 32, "static_cap": 0.9, "moves": "edge"}),
    ("random-walks", {"graph": KARATE, "controlled": 4, "length": 2, "horizon": 15}),
]


class EveryEighth(resample_gym.Defender):
    def select(self, step):
        return range(step.n_objects) if step.t % 8 == 0 else []


def label(value):
    return ",".join(f"{k}={v}" for k, v in value.items()) if isinstance(value, dict) else None


def assert_no_worse_than_idle(setting, defender, options, episodes):
    attack, idle = (
        run(setting, defender, name, episodes, **options).load
        for name in ("temporal-selection", "idle")
    )
    gain = attack - idle
    assert gain.mean() >= -4 * gain.std(ddof=1) / np.sqrt(episodes)


def cases():
    """All of them. The quick ones are every fourth, which leaves out no game or defender."""
    defenders = ["none", "full", "proactive", "landmark", "greedy"]
    for number, (game, defender) in enumerate(product(GAMES, defenders)):
        yield pytest.param(*game, defender, marks=[pytest.mark.slow] if number % 4 else [])


@pytest.mark.parametrize(("setting", "options", "defender"), list(cases()), ids=label)
def test_never_worse_than_idle(setting, options, defender):
    assert_no_worse_than_idle(setting, defender, options, 256)


@pytest.mark.parametrize(("setting", "options"), [GAMES[1], GAMES[15]], ids=label)
def test_never_worse_than_idle_against_a_users_defender(setting, options):
    assert_no_worse_than_idle(setting, EveryEighth(), options, 128)


@pytest.mark.parametrize("defender", ["none", "proactive", "landmark"])
@pytest.mark.parametrize(
    ("setting", "options"),
    [
        ("job-machine", {"static_cap": None, "horizon": 480}),
        ("job-machine", {"jobs": 8, "routines": 8, "horizon": 127}),
        ("random-walks", {}),
        ("random-walks", {"leaves": 16, "horizon": 127, "moves": "edge", "static_cap": 0.95}),
    ],
    ids=label,
)
def test_a_plan_played_alone_equals_the_attack_played_by_observation(setting, options, defender):
    planned = build_attack("temporal-selection", brief(setting, defender, options))
    observing = copy.copy(planned)
    observing.plan = None
    assert planned.plan.actions.any()
    np.testing.assert_array_equal(play(planned, range(32)), play(observing, range(32)))
