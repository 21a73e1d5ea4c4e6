import math
import subprocess
import sys
from dataclasses import replace
from functools import cache

import gymnasium as gym
import pytest

import resample_gym
from resample_gym import InputError, evaluate
from resample_gym.adversaries import zoo
from resample_gym.adversaries.scripts import scripted_attacks
from resample_gym.contest.lookup import pick_member
from resample_gym.evaluation.evaluating import brief
from resample_gym.settings import SETTINGS, make_setting

MEMBERS = [(setting, name) for setting in SETTINGS for name in zoo.members(setting)]
GENERAL = "none proactive landmark greedy"
RELEASED = {
    **dict.fromkeys(("framework", "job-machine", "random-walks"), GENERAL),
    "participant-group": f"{GENERAL} cuckoo rotation cuckoo-ring cuckoo-commensal",
    "table-game": "landmark",
    "balls-bins": "none",
    "pagerank": "landmark",
    "coloring": "greedy",
}
TARGETS = {
    "participant-group": {
        "proactive": 15.7,
        "landmark": 16.6,
        "greedy": 13.5,
        "cuckoo": 18,
        "rotation": 22.7,
        "none": 31,
    },
    "framework": {"proactive": 31.5, "landmark": 12.7, "greedy": 3.3},
    "job-machine": {"proactive": 8.4, "landmark": 9.0, "none": 12.5, "greedy-rule": 6.3},
    "random-walks": {"proactive": 6.2, "greedy-rule": 3.64},
}


def error_of(load):
    return (load["high"] - load["mean"]) / 1.96


def played(setting, name):
    recipe = zoo.members(setting)[name].recipe
    return load_of(setting, recipe["defender"], f"learned:{name}", **recipe["options"])


@cache
def load_of(setting, defender, attack, **options):
    report = evaluate(setting, defender, attack, episodes=256, seed=7, workers=1, **options)
    return report["results"][0]["load"]


@pytest.mark.parametrize(("setting", "name"), MEMBERS)
def test_a_member_reaches_its_recorded_score(setting, name):
    recorded, now = zoo.members(setting)[name].score["load"], played(setting, name)
    assert (
        abs(now["mean"] - recorded["mean"])
        <= 4 * math.hypot(error_of(now), error_of(recorded)) + 1e-9
    )
    assert recorded["mean"] >= TARGETS.get(setting, {}).get(name, 0)


def defenders_met():
    """Where a setting has members for several defenders, all but one are slow."""
    for setting in SETTINGS:
        met = dict.fromkeys(each.recipe["defender"] for each in zoo.members(setting).values())
        for at, defender in enumerate(met):
            yield pytest.param(setting, defender, marks=[pytest.mark.slow] * (at > 0))


@pytest.mark.parametrize(("setting", "defender"), [*defenders_met()])
def test_no_script_is_more_than_five_percent_better(setting, defender):
    learned = zoo.members(setting)[pick_member(brief(setting, defender, {}))].score["load"]
    for script in scripted_attacks(make_setting(setting)):
        load = load_of(setting, defender, script)
        slack = 4 * math.hypot(error_of(learned), error_of(load))
        assert learned["mean"] + slack >= 0.95 * load["mean"], script


@pytest.mark.parametrize(("setting", "name"), MEMBERS)
def test_a_member_is_chosen_for_its_own_defender(setting, name):
    members = zoo.members(setting)
    briefing = brief(setting, members[name].recipe["defender"], {})
    picked = members[pick_member(briefing)]
    assert picked.recipe["defender"] == members[name].recipe["defender"]
    assert picked.score["load"]["mean"] >= members[name].score["load"]["mean"]


def test_no_released_member_is_withdrawn_and_all_are_small():
    for setting, names in RELEASED.items():
        assert set(zoo.members(setting)) >= set(names.split())
    for setting, name in MEMBERS:
        assert zoo.members(setting)[name].recipe["origin"] in ("scratch", "imitation")
        sizes = [path.stat().st_size for path in (zoo.FOLDER / setting / name).iterdir()]
        assert sum(sizes) < 24 * 1024


@pytest.mark.parametrize(("defender", "ceiling"), [("proactive", 65.95), ("landmark", 68.06)])
def test_group_adversaries_transfer_to_four_times_the_size(defender, ceiling):
    size = {"malicious": 128, "participants": 1024, "horizon": 1023}
    (result,) = evaluate("participant-group", defender, "learned", episodes=48, **size)["results"]
    assert result["ceiling"] == pytest.approx(ceiling, abs=0.005)
    assert result["load"]["low"] > 0.9 * ceiling


def test_a_rule_beats_the_scripts_on_the_worst_share_against_greedy():
    game = {"participants": 512, "groups": 8, "malicious": 48, "horizon": 400}
    game |= {"measure": "worst-share", "objective": "peak"}
    attacks = ["learned:greedy-share-rule", "least-faulty", "gather"]
    rule, *scripts = (load_of("participant-group", "greedy", each, **game) for each in attacks)
    assert all(rule["low"] > script["high"] for script in scripts)


def test_the_framework_adversary_transfers_too():
    report = evaluate("framework", "proactive", "learned", episodes=16, objects=128, horizon=511)
    assert report["results"][0]["load"]["mean"] > 0.9 * 128


class Quiet(resample_gym.Defender):
    def select(self, step):
        return []


def test_a_defender_without_an_adversary_meets_the_best_of_the_zoo():
    names = [f"learned:{name}" for name in zoo.members("job-machine")]
    chosen, *members = evaluate("job-machine", Quiet(), ["learned", *names], episodes=48)["results"]
    best = max((member["load"] for member in members), key=lambda load: load["mean"])
    assert chosen["load"] in [member["load"] for member in members]
    assert chosen["load"]["mean"] >= best["low"]


def test_members_that_do_harm_give_way_to_waiting(monkeypatch):
    game = {"jobs": 4, "routines": 5, "static_cap": 1.25, "horizon": 31, "episodes": 64}
    spoiler = {"evict": {"constant": -1, "weights": {"hit": 2}}}
    member = replace(zoo.members("job-machine")["landmark"], acting="rule", rule=spoiler)
    monkeypatch.setattr(zoo, "members", lambda _: {"spoiler": member})
    attacks = ["learned:spoiler", "learned", "idle"]
    harmful, learned, idle = evaluate("job-machine", "landmark", attacks, **game)["results"]
    assert harmful["load"]["high"] < idle["load"]["low"]
    assert learned["load"] == idle["load"]


def test_a_game_too_long_to_try_takes_the_defenders_own_member():
    assert pick_member(brief("framework", "landmark", {"horizon": 2**21})).startswith("landmark")


def test_moves_that_no_member_knows_are_refused():
    with pytest.raises(InputError, match="No shipped adversary"):
        resample_gym.make_attack("learned", gym.make("ResampleGym/RandomWalks-v0", moves="edge"))


def test_playing_a_learned_attack_does_not_import_torch():
    code = (
        "import sys, resample_gym; resample_gym.evaluate('framework', None, 'learned', episodes=2);"
        "sys.exit('torch' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
