"""The search for a priority rule, and the contest of `train`."""

import json
import random
import shutil
from pathlib import Path

import numpy as np
import pytest
from example_systems import Chances
from plain_model.optimum import optimum
from solved_systems import TUNING
from solved_systems.watchdog import Watchdog

import resample_gym
from resample_gym import InputError, evaluate, train
from resample_gym.adversaries.players import player
from resample_gym.attacks.goals import Goal, standard_error
from resample_gym.attacks.playing import play
from resample_gym.attacks.priority import Prioritized, as_matrix, as_rule, in_words
from resample_gym.contest.budget import Budget
from resample_gym.contest.lookup import build_attack
from resample_gym.contest.matchup import Matchup
from resample_gym.contest.practice import Practice
from resample_gym.contest.sources import ppo
from resample_gym.contest.sources.climbing import Basis, Effort
from resample_gym.contest.sources.distilling import fit_rule
from resample_gym.contest.sources.rules import Rules, ascend_rule
from resample_gym.contest.standings import Standings
from resample_gym.evaluation.evaluating import brief
from resample_gym.learning import learner
from resample_gym.learning.recipe import Recipe
from resample_gym.training import follow_recipe

STORED = Path(__file__).parents[1] / "learning/stored"
GROUPS = {"participants": 16, "malicious": 4, "groups": 4, "horizon": 27}
JOBS = {"jobs": 4, "routines": 5, "static_cap": 1.25, "horizon": 31}
TINY = {"jobs": 3, "routines": 4, "static_cap": 1.25, "horizon": 7}
QUICK = {"envs": 8, "rollout": 16, "epochs": 1, "imitation_rounds": 1}


def practice_on(briefing, work=2e6):
    return Practice([briefing], Goal(), work, np.random.default_rng(0))


def load_of(attack, setting, defender, episodes=4096, **options):
    report = evaluate(setting, defender, attack, episodes=episodes, workers=0, **options)
    return report["results"][0]["load"]


@pytest.mark.parametrize("setting", ["participant-group", "job-machine", "random-walks"])
def test_the_kernel_plays_the_best_allowed_score_above_zero(setting):
    briefing, rng = brief(setting, "proactive", {"horizon": 15}), np.random.default_rng(0)
    obs, allowed, _ = (each[:600] for each in practice_on(briefing).watch())
    rules = rng.normal(size=(6, len(briefing.setting.verbs), obs.shape[2] + 1))
    own = np.repeat(rules, 100, axis=0)
    scores = obs @ own[..., :-1].transpose(0, 2, 1) + own[:, None, :, -1]
    scores = np.where(allowed, np.pad(scores.reshape(600, -1), ((0, 0), (1, 0))), -np.inf)
    moves = Prioritized(briefing, rules).choose(obs, allowed)
    np.testing.assert_allclose(scores[np.arange(600), moves], scores.max(axis=1), atol=1e-5)
    assert 0 < np.count_nonzero(moves) < 600


def test_a_rule_is_saved_and_told_by_name():
    features, verbs = ("hit", "settled", "age"), ("evict", "cut")
    rule = {"cut": {"constant": -1.0, "weights": {"age": 0.1, "settled": 2.0, "hit": -4.0}}}
    scaled = as_rule(as_matrix(rule, features, verbs), features, verbs)
    assert scaled == {"cut": {"constant": -25, "weights": {"hit": -100, "settled": 50, "age": 2.5}}}
    words = " ".join(in_words(scaled).split())
    assert "scores -25, plus 50 × settled, minus 100 × hit, and 1 smaller term." in words
    assert "evict" not in words


def test_a_rule_fitted_to_a_script_plays_as_well():
    briefing = brief("participant-group", "landmark", GROUPS)
    script = build_attack("patient", briefing)
    seen = practice_on(briefing).watch(script)
    basis = Basis(seen.obs.mean(axis=(0, 1)), np.ones(seen.obs.shape[2]))
    rule = Prioritized(briefing, fit_rule([seen], basis, 1))
    assert play(rule, range(2048)).load.mean() > 0.97 * play(script, range(2048)).load.mean()


def test_backward_induction_gives_known_values():
    # With no redraws, one object has a try at time 0 and in each step.
    alone = optimum("participant-group", "none", 3, malicious=1, groups=4, participants=4)
    assert alone == pytest.approx(1 - 0.75**4)


@pytest.mark.slow
def test_backward_induction_gives_a_value_that_was_worked_out_apart():
    assert optimum("job-machine", "landmark", **JOBS) == pytest.approx(2.888)


@pytest.mark.parametrize(
    ("setting", "defender", "options"),
    [
        ("participant-group", "landmark", GROUPS),
        ("framework", "proactive", {"objects": 5, "horizon": 9}),
        ("job-machine", "proactive", TINY),
    ],
)
def test_the_search_and_the_zoo_come_near_the_optimum(tmp_path, setting, defender, options):
    game = {"setting": setting, "defender": defender, **options}
    best = optimum(**game)
    train(**game, out=tmp_path, method="search", from_scratch=True, steps=800_000)
    found = load_of(tmp_path, **game)
    assert found["high"] >= 0.97 * best
    assert found["mean"] - 2 * (found["high"] - found["mean"]) <= best + 1e-9
    assert load_of("learned", **game)["high"] >= 0.85 * best


def test_training_stops_at_the_ceiling_and_shows_the_comparison(tmp_path, cli):
    shutil.copytree(STORED / "version-1", tmp_path, dirs_exist_ok=True)
    words = ["framework", "--defender", "landmark", "--set", "horizon=15", "--overwrite"]
    status, said, _ = cli("train", *words, "--out", tmp_path)
    saved = json.loads((tmp_path / "adversary.json").read_text())
    assert (status, saved["version"], saved["acting"]) == (0, 2, "script")
    assert [stage["episodes"] for stage in saved["history"]["stages"]] == [0, 0]
    assert [path.name for path in tmp_path.iterdir()] == ["adversary.json"]
    assert f"The best script, {saved['script']}, reaches" in said
    assert "No adversary can pass" in said
    assert ("by chance" in said) == (saved["score"]["load"]["mean"] > saved["score"]["ceiling"])
    played = load_of(tmp_path, "framework", "landmark", 256, horizon=15)
    assert played == load_of(saved["script"], "framework", "landmark", 256, horizon=15)


def test_a_short_run_gives_no_less_than_the_scripts_and_still_trains_its_steps(tmp_path):
    game = {"setting": "job-machine", "defender": "landmark", **JOBS}
    saved = train(**game, out=tmp_path, steps=256, method="portfolio", tuning=QUICK)
    assert saved["recipe"]["origin"] == "warm start"
    assert saved["history"]["curve"][-1][0] == 256
    assert (tmp_path / "weights.npz").exists()
    assert load_of(tmp_path, **game)["high"] >= load_of("patient", **game)["low"]


@pytest.fixture
def small_portfolio(monkeypatch, few_episodes):
    monkeypatch.setattr(learner, "_SEGMENT_STEPS", 1024)
    monkeypatch.setattr(ppo, "LEAST_STEPS", 1)
    monkeypatch.setattr("resample_gym.learning.imitation._UPDATES_A_ROUND", 20)
    few_episodes(16)
    game = {"setting": "job-machine", "defender": "greedy", "options": TINY, "tuning": QUICK}
    return Recipe(**game, steps=2048, method="portfolio", from_scratch=True)


def test_an_interrupted_portfolio_resumes_to_the_same_adversary(tmp_path, small_portfolio):
    whole = follow_recipe(small_portfolio, tmp_path / "whole")
    stages = [stage["stage"] for stage in whole.history["stages"]]
    assert {"polish", "loop"} <= {stage.split()[0] for stage in stages}
    assert "ppo" in stages
    assert whole.history["curve"][0][0] == 0  # PPO began by imitating the rule
    assert not any(stage.startswith(("script", "zoo")) for stage in stages)
    for stop in (lambda _, note: note.startswith("polish"), lambda share, _: share > 0.9):

        def interrupt(share, note, stop=stop):
            if stop(share, note):
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            follow_recipe(small_portfolio, tmp_path / "parts", True, on_progress=interrupt)
        assert load_of(tmp_path / "parts", "job-machine", "greedy", 64, **TINY)["mean"] > 0
    resumed = follow_recipe(small_portfolio, tmp_path / "parts", resume=True)
    assert (resumed.score, resumed.history["stages"]) == (whole.score, whole.history["stages"])


def test_the_search_goes_on_from_a_network_that_leads(tmp_path, small_portfolio, monkeypatch):
    def never_moves(practice, basis, start, _):
        practice.spent, practice.steps = practice.work, 1
        return -np.ones((2, len(basis.centre) + 1)) if start is None else start

    monkeypatch.setattr("resample_gym.contest.sources.rules.climb", never_moves)
    monkeypatch.setattr("resample_gym.contest.lineup.SEARCHES", (Rules,))
    monkeypatch.setattr(ppo, "LEAST_STEPS", 10**6)
    recipe = Recipe(
        **{**vars(small_portfolio), "setting": "framework", "options": {"objects": 4, "horizon": 7}}
    )
    stages = follow_recipe(recipe, tmp_path, workers=0).history["stages"]
    assert any(each["stage"].endswith("from ppo") for each in stages)


class Coin(resample_gym.Defender):
    def select(self, step):
        return [0] if random.random() < 0.2 else []


def test_a_search_in_python_repeats_and_leaves_the_global_generators_alone(tmp_path):
    game = {"method": "search", "steps": 6000, "objects": 3, "horizon": 7}
    first = train(Chances, Coin(), out=tmp_path / "a", **game)
    random.random()
    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    assert train(Chances, Coin(), out=tmp_path / "b", **game) == first
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before  # noqa: NPY002
    assert first["acting"] == "rule"


def test_gradients_find_a_verb_that_pays_in_few_states():
    """Floods alone, where CMA-ES stops, reach 85% of the optimum."""
    briefing = brief(Watchdog, "none", {"horizon": 48}, estimates=False)
    practice = practice_on(briefing, 7e6)
    found = ascend_rule(practice, "evened")
    assert practice.spent == pytest.approx(practice.work, rel=0.1)
    loads = play(player(briefing, found.adversary), range(400)).load
    assert loads.mean() - 2 * standard_error(loads) > 0.86 * TUNING[-1].optimum()


def test_only_slow_games_are_searched_by_gradients():
    def first_search(*game):
        return Rules().start(Standings(Matchup([brief(*game, {})])), 1).search

    assert first_search(Watchdog, "none") is ascend_rule
    assert first_search("framework", "landmark") is not ascend_rule


def test_a_slow_game_gets_fewer_steps():
    def steps(setting, defender):
        matchup = Matchup([brief(setting, defender, {})])
        return Budget.to_search(matchup).search / matchup.price * matchup.setting.horizon

    assert steps("framework", "landmark") > 4 * steps("framework", Coin())
    assert steps("framework", "landmark") > 4 * steps(Chances, "landmark")


def test_a_recipe_with_a_spread_and_seeds_is_repeated_by_retrain(tmp_path, cli):
    spread = [{"horizon": 11, "defender": "landmark"}]
    recipe = Recipe(
        "participant-group", "proactive", GROUPS, 10_000, 0, 2, method="search", spread=spread
    )
    first = follow_recipe(recipe, tmp_path / "a")
    status, said, _ = cli("retrain", tmp_path / "a", "--out", tmp_path / "b")
    assert status == 0
    assert in_words(first.rule) in said


def test_a_spread_starts_from_scripts_and_never_from_the_zoo(tmp_path):
    spread = [{"horizon": 11}]
    recipe = Recipe("participant-group", "landmark", GROUPS, 20_000, method="search", spread=spread)
    found = follow_recipe(recipe, tmp_path)
    kinds = [stage["stage"].split()[0] for stage in found.history["stages"]]
    assert (kinds[0], found.recipe["origin"]) == ("script", "imitation")
    assert "zoo" not in kinds


def test_a_later_restart_is_long_where_the_work_allows_and_crowded_elsewhere():
    briefing = brief("job-machine", "greedy", {})
    price = Matchup([briefing]).price
    first, crowded, long = (
        Effort.within(practice_on(briefing, episodes * price), is_crowded, 1)
        for episodes, is_crowded in ((10**6, False), (60_000, True), (10**6, True))
    )
    assert first.members < crowded.members
    assert first.generations == crowded.generations < long.generations
    assert first.patience < crowded.patience < long.patience


@pytest.mark.parametrize("name", ["weights.npz", "checkpoint.npz"])
def test_a_rule_does_not_vouch_for_a_users_file_beside_it(tmp_path, name):
    shutil.copytree(STORED / "version-2-rule", tmp_path, dirs_exist_ok=True)
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="would replace"):
        train("framework", out=tmp_path, overwrite=True)
    assert (tmp_path / name).read_text() == "mine"


def test_ppo_starts_from_a_saved_rule_by_imitating_it(tmp_path, monkeypatch):
    monkeypatch.setattr("resample_gym.learning.imitation._UPDATES_A_ROUND", 200)
    game = {"defender": "proactive", "objects": 4, "horizon": 15, "tuning": QUICK}
    saved = train("framework", out=tmp_path, steps=0, start_from=STORED / "version-2-rule", **game)
    assert saved["version"] == 1
    assert saved["score"]["load"]["mean"] > 3.5
