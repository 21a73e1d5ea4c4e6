"""The contest behind the commands: what it finds, says and stores."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from solved_systems import TUNING
from solved_systems.charging import Charging

import resample_gym
from resample_gym import InputError, evaluate, risk, train
from resample_gym.attacks.goals import Failure, Tally
from resample_gym.attacks.race import Place
from resample_gym.contest import rounds
from resample_gym.contest.matchup import Candidate, Matchup
from resample_gym.contest.standings import Standings
from resample_gym.evaluation.evaluating import brief
from resample_gym.learning.recipe import Recipe
from resample_gym.training import follow_recipe

STORED = Path(__file__).parents[1] / "stored"
CHARGING = {"limit": 10, "horizon": 47}
GROUPS = {"participants": 16, "malicious": 4, "groups": 4, "horizon": 15}


@pytest.mark.parametrize("steps", [60_000, pytest.param(300_000, marks=pytest.mark.slow)])
def test_risk_finds_what_no_script_does_and_replays_it(tmp_path, steps):
    (known,) = risk(Charging, "none", steps=0, episodes=100, workers=0, **CHARGING)["results"]
    assert known["failures"] == 0
    assert {each["source"] for each in known["searched"]["sources"]} <= {"scripts", "deadlines"}
    assert known["searched"]["not_ruled_out"]
    document = risk(Charging, "none", steps=steps, out=tmp_path, workers=0, **CHARGING)
    (found,) = document["results"]
    assert found["failure"]["high"] > 0.95 * TUNING[0].chance()
    assert found["searched"]["steps"] == sum(s["steps"] for s in found["searched"]["sources"])
    assert found["played"]["attack"] == str(tmp_path / "adversaries/1")
    page = (tmp_path / "report.html").read_text()
    assert document["caveat"] in page
    assert "&#34;charge&#34; on" in page
    options = {**CHARGING, **found["played"]["options"]}
    (again,) = risk(Charging, "none", found["played"]["attack"], workers=0, **options)["results"]
    assert again["failure"] == found["failure"]


def test_the_search_is_the_same_on_workers_and_its_attack_replays_without_a_folder(monkeypatch):
    monkeypatch.setattr(rounds, "_WORTH_A_POOL", 0)
    game = {"limit": 4, "horizon": 11, "steps": 8000, "episodes": 32}
    here, there = (risk(Charging, "none", workers=count, **game) for count in (0, 2))
    assert here == there
    played = here["results"][0]["played"]
    report = evaluate(Charging, "none", played["attack"], horizon=11, **played["options"])
    assert report["results"][0]["attack"] == here["results"][0]["attack"] == "found loop"


class Gamble(resample_gym.System):
    """Creeping surely comes near the limit of 10. Only the one gamble can reach it, with 2%."""

    verbs, n_objects = ("creep", "gamble"), 1

    def __init__(self):
        self.level, self.is_over = 0, False

    def draw(self, item, rng):
        return 10 * int(rng.random() < 0.02) if self.is_over else self.level

    def hit(self, item, outcome):
        return outcome > 0

    def load(self, outcomes):
        return int(outcomes[0])

    def allowed(self, row, verb, outcomes):
        return not self.is_over and (verb == "creep" or self.level == 0)

    def move(self, row, verb, outcomes):
        self.level, self.is_over = 9 * (verb == "creep"), verb == "gamble"
        return [0]


@pytest.mark.parametrize("seed", range(3))
def test_a_rare_and_complete_failure_is_reported(seed):
    report = risk(Gamble, "none", limit=10, horizon=3, steps=4000, seed=seed, workers=0)
    (result,) = report["results"]
    assert stats.binomtest(result["failures"], 500, 0.02).pvalue > 1e-3


@pytest.mark.parametrize(("lead", "deadline"), [(0.1, None), (2, 31)])
def test_the_search_takes_on_a_deadline_only_where_it_pays(lead, deadline):
    standings = Standings(Matchup([brief("framework", None, {})], Failure.at(20)))
    loads = np.random.default_rng(0).normal(size=(2, 64))
    loads += [[10 + lead], [10]] - loads.mean(axis=1, keepdims=True)
    ranked = [Candidate("random", deadline=31), Candidate("random")]
    for candidate, load in zip(ranked, loads, strict=True):
        standings.raced[candidate] = Place(0, Tally(load, *np.ones((3, 64))))
    standings.choose_view(ranked)
    assert standings.view.deadline == deadline


def test_a_search_that_the_budget_cannot_afford_is_said_to_be_left_out():
    (result,) = risk(Charging, "none", steps=50, episodes=8, workers=0, **CHARGING)["results"]
    assert set(result["searched"]["left_out"]) == {"priority rules", "loops"}


def test_training_without_torch_leaves_out_ppo_alone(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    saved = train("participant-group", "greedy", out=tmp_path, steps=4000, workers=0, **GROUPS)
    assert saved["history"]["searched"]["left_out"] == {"PPO": "since torch is not installed"}
    with pytest.raises(InputError, match=r"\[train\]"):
        train("participant-group", out=tmp_path / "ppo", method="ppo")


RULE = """
import resample_gym
class Every(resample_gym.Defender):
    def select(self, step):
        return range(step.n_objects) if step.t % 4 == 0 else []
"""


@pytest.mark.parametrize("finished", [True, False])
def test_a_run_does_not_resume_with_edited_code(tmp_path, finished):
    (file := tmp_path / "rule.py").write_text(RULE)
    recipe = Recipe("participant-group", f"{file}:Every", GROUPS, 6000, method="search")

    def interrupt(share, note):
        if not finished and (tmp_path / "run/adversary.json").exists():
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) if not finished else pytest.MonkeyPatch.context():
        follow_recipe(recipe, tmp_path / "run", on_progress=interrupt)
    file.write_text(RULE.replace("4", "15"))
    with pytest.raises(InputError, match="differs in: defender"):
        follow_recipe(recipe, tmp_path / "run", resume=True)
    file.write_text(RULE)
    assert follow_recipe(recipe, tmp_path / "run", resume=True).finished


def test_a_search_that_0_2_0_began_goes_on_from_its_rules(tmp_path):
    out = shutil.copytree(STORED / "0.2.0/unfinished-search", tmp_path / "run")
    before = json.loads((out / "adversary.json").read_text())
    game = {"method": "search", "from_scratch": True, "steps": 60_000, **GROUPS}
    saved = train("participant-group", "landmark", out=out, resume=True, **game)
    assert (before["finished"], saved["finished"]) == (False, True)
    assert saved["history"]["stages"][0]["rule"] in [s["rule"] for s in before["history"]["stages"]]


@pytest.mark.parametrize(
    ("setting", "attack", "needed"),
    [
        ("participant-group", "gather", "measure=worst-share"),
        ("framework", "every-batch", "moves=distribution"),
        ("random-walks", "recourse-delete", "graph=tree"),
    ],
)
def test_an_attack_that_needs_other_options_names_them(setting, attack, needed):
    with pytest.raises(InputError, match=f"does not fit .* It needs {needed}"):
        evaluate(setting, attack=attack)
