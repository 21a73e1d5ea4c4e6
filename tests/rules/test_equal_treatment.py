"""Scripts go by what a defender does, so a Python copy suffers as much as its original."""

from itertools import product

import numpy as np
import pytest
from plain_model.defenders import GENERAL

import resample_gym
from resample_gym.adversaries.scripts import scripted_attacks
from resample_gym.attacks.playing import play
from resample_gym.contest.lookup import build_attack
from resample_gym.evaluation.evaluating import brief
from resample_gym.settings import SETTINGS, setting_class
from resample_gym.settings.coloring.scripts import merging_ratio

HORIZON, SEEDS = 15, range(16)


class Copy(resample_gym.Defender):
    def __init__(self, name, horizon):
        self.model = GENERAL[name](horizon)

    def select(self, step):
        return self.model.select(step.t, step.touched.tolist(), step.sampled_at.tolist())


def original_and_copy(setting, defender, options):
    copy = Copy(defender, options["horizon"])
    return brief(setting, defender, options), brief(setting, copy, options)


def pairs():
    """All of them. The quick ones are every seventh, which leaves out no setting or defender."""
    settings = [name for name in SETTINGS if not setting_class(name).only_defenders]
    for number, pair in enumerate(product(settings, GENERAL)):
        yield pytest.param(*pair, marks=[pytest.mark.slow] if number % 7 else [])


@pytest.mark.parametrize(("setting", "defender"), list(pairs()))
def test_a_copy_suffers_as_much_as_its_original(setting, defender):
    briefings = original_and_copy(setting, defender, {"horizon": HORIZON})
    for script in scripted_attacks(briefings[0].setting):
        original, copy = (play(build_attack(script, each), SEEDS).load for each in briefings)
        # The same moves give the same episodes, and then there is no error to allow for.
        gap = original - copy
        assert abs(gap.mean()) <= 4 * gap.std(ddof=1) / len(gap) ** 0.5, script


@pytest.mark.parametrize(
    ("setting", "defender", "options"),
    [
        ("job-machine", "proactive", {"static_cap": None, "horizon": 480}),
        ("job-machine", "none", {"static_cap": None, "horizon": 480}),
        ("random-walks", "proactive", {"leaves": 8, "horizon": 63}),
    ],
)
def test_a_copy_meets_the_papers_plans_too(setting, defender, options):
    briefings = original_and_copy(setting, defender, options)
    original, copy = (build_attack("temporal-selection", each).plan.actions for each in briefings)
    assert original.any()
    assert np.array_equal(original, copy)


@pytest.mark.parametrize("nodes", [16, 63, 200])
@pytest.mark.parametrize("alpha", [1.2, 2, 3.7, 8])
def test_the_merging_ratio_is_found_to_within_one_node(alpha, nodes):
    found = merging_ratio(brief("coloring", f"greedy,alpha={alpha}", {"nodes": nodes}))
    smaller = max(size for size in range(nodes) if nodes - size > alpha * size)
    assert alpha <= found < (nodes - smaller) / smaller


def test_a_defender_that_merges_nothing_has_no_ratio():
    assert merging_ratio(brief("coloring", "none", {})) is None


def test_a_copy_of_colorings_own_defender_is_taken_to_the_brink_too():
    """Of 64 nodes, 7 can be kept apart from the other 57, whose range has 9 colours."""
    copy = Copy("greedy", 127)
    copy.model.alpha = 8
    for defender in ("greedy,alpha=8", copy):
        attack = build_attack("temporal-selection", brief("coloring", defender, {"horizon": 127}))
        assert set(play(attack, SEEDS).load) == {7 + 9}
