"""Python copies of two built-in settings play as they do, and are attacked as they are."""

import math
from itertools import cycle

import numpy as np
import pytest
from example_systems import Chances, ExactServers, Groups, Members

from resample_gym import evaluate, train
from resample_gym.attacks import resampling
from resample_gym.attacks.playing import play
from resample_gym.attacks.probing import probe_verbs
from resample_gym.defenders import DEFENDERS
from resample_gym.evaluation.evaluating import brief
from resample_gym.settings import make_setting

GENERAL = [name for name, rule in DEFENDERS.items() if not rule.needs_groups]
ATTACKS = ["random", "resample-until-success", "patient"]
COPIES = {
    "participant-group": (Groups, {"participants": 12, "groups": 4, "malicious": 8, "horizon": 23}),
    "framework": (Chances, {"objects": 8, "horizon": 23}),
}
EPISODES = 128


def standard_error(result):
    return (result["load"]["high"] - result["load"]["mean"]) / 1.97


@pytest.mark.parametrize(("name", "defender"), list(zip(cycle(COPIES), GENERAL)))
def test_a_copy_matches_within_four_standard_errors(name, defender):
    system, options = COPIES[name]
    ours, theirs = (
        evaluate(setting, defender, ATTACKS, episodes=EPISODES, workers=1, **options)["results"]
        for setting in (system, name)
    )
    for copied, built_in in zip(ours, theirs, strict=True):
        error = math.hypot(standard_error(copied), standard_error(built_in))
        assert abs(copied["load"]["mean"] - built_in["load"]["mean"]) <= 4 * error
        assert copied["peak_static_load"] == pytest.approx(built_in["peak_static_load"])


@pytest.mark.parametrize("name", COPIES)
def test_the_general_scripts_play_the_very_episodes_of_a_settings_own(name):
    briefing, own = brief(name, "landmark", {}), make_setting(name).scripts()
    general = {
        "resample-until-success": resampling.ResampleUntilSuccess,
        "patient": resampling.Patient,
    }
    for attack, script in general.items():
        expected = play(own[attack](briefing), range(8))
        np.testing.assert_array_equal(play(script(briefing), range(8)), expected)


class Switches(ExactServers):
    """Only `retry` touches its own row alone and leaves it a chance."""

    verbs = ("switch-off", "nudge", "rest", "shake", "retry")

    def __init__(self):
        super().__init__(requests=6, servers=2)
        self.off = set()

    def chance(self, item):
        return 0.5 * (item not in self.off)

    def draw(self, item, rng):
        return 1 if item in self.off else rng.integers(2)

    def move(self, row, verb, outcomes):
        if verb == "switch-off":
            self.off.add(row)
        return {"nudge": [(row + 1) % 6], "rest": [], "shake": range(6)}.get(verb, [row])


@pytest.mark.parametrize(
    ("system", "touching", "aiming", "unlocking"),
    [
        (Chances, ("strike",), ("focus",), ()),
        (Members, ("join",), ("boost",), ("leave",)),
        (Switches, ("retry", "shake"), (), ()),
    ],
)
def test_what_verbs_do_is_found_by_trying_them(system, touching, aiming, unlocking):
    found = probe_verbs(brief(system, None, {}))
    assert (found.touching, found.aiming, found.unlocking) == (touching, aiming, unlocking)


def test_a_row_that_cannot_hit_does_not_hold_up_the_others():
    system = Switches()
    system.off = {0}
    (result,) = evaluate(system, "none", "resample-until-success", episodes=8)["results"]
    assert result["load"]["mean"] == 5


def test_training_finds_temporal_selection_among_four_objects(tmp_path, few_episodes):
    few_episodes(32)
    tuning = {"envs": 32, "rollout": 16, "minibatch": 256, "learning_rate": 0.01}
    game = {"defender": "proactive", "objects": 4, "horizon": 15}
    saved = train(Chances, out=tmp_path, steps=20_000, tuning=tuning, **game)
    assert saved["score"]["load"]["low"] > 3.5


@pytest.mark.slow
def test_training_finds_temporal_selection_with_no_hint(tmp_path, few_episodes):
    """Twelve objects under a static load of 1, of which resampling until success wins far fewer."""
    few_episodes(32)  # choosing and scoring would take ten times the learning
    options = {"defender": "proactive", "objects": 12, "horizon": 31}
    saved = train(Chances, out=tmp_path, steps=60_000, method="ppo", **options)
    assert saved["recipe"]["origin"] == "scratch"
    attacks = ["resample-until-success", tmp_path]
    naive, learned = evaluate(Chances, attack=attacks, episodes=64, **options)["results"]
    assert learned["peak_static_load"] == pytest.approx(1)
    assert learned["load"]["low"] > 8 > 1.5 * naive["load"]["high"]
