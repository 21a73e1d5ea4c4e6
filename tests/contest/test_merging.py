"""Looking one step ahead against defenders that merge batches."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from solved_systems import greedy

from resample_gym import evaluate, train
from resample_gym.attacks.generic import Random
from resample_gym.attacks.goals import Failure, Goal, standard_error
from resample_gym.attacks.merging import foresee, merge_ratio
from resample_gym.contest.matchup import Candidate, Matchup
from resample_gym.contest.sources.induction import BackwardInduction
from resample_gym.contest.sources.ppo import Ppo
from resample_gym.contest.standings import Entry, Standings
from resample_gym.engine.episodes import start
from resample_gym.evaluation.evaluating import brief
from resample_gym.learning.recipe import Recipe

GAME = {"participants": 64, "groups": 6, "malicious": 16, "horizon": 63}
PANEL = runpy.run_path(str(Path(__file__).parents[1] / "audit/panel.py"))


@pytest.mark.parametrize(
    ("defender", "ratio"),
    [
        *(("greedy", 2), ("greedy,alpha=3", 3), ("greedy,alpha=1.5", 1.5), (PANEL["Greedy"], 2)),
        *((each, None) for each in ("landmark", "none", "epoch", "cuckoo", PANEL["RandomFew"])),
    ],
)
def test_the_ratio_is_found_by_watching(defender, ratio):
    assert merge_ratio(brief("participant-group", defender, GAME)) == ratio


@pytest.mark.parametrize("alpha", [1.5, 2, 3])
def test_what_is_at_stake_is_what_greedy_redraws(alpha):
    briefing = brief("participant-group", f"greedy,alpha={alpha}", GAME)
    games, choose, checked = start(briefing, range(8)), Random(briefing).choose, 0
    obs, masks, _ = games.look()
    for t in range(1, 64):
        ahead, hits, moves = foresee(obs, 64, alpha), obs[:, :, 0] > 0, choose(obs, masks)
        obs, masks, _ = games.step(moves)
        redrawn = games.game["sampled_at"][:, :16] == t
        for game, row in enumerate(moves - 1):
            if row >= 0 and not hits[game, row]:
                true = [np.sum(redrawn[game] & each) for each in (hits[game], ~hits[game])]
                assert (16 * ahead[game, row, -3:-1]).tolist() == true
                checked += true[0] > 0
    assert checked > 20


def test_a_rule_that_foresees_merges_comes_near_the_optimum(tmp_path):
    saved = train(
        "participant-group", "greedy", out=tmp_path, method="search", from_scratch=True,
        steps=1_500_000, workers=0, **GAME,
    )  # fmt: skip
    assert (saved["version"], saved["merge_ratio"]) == (3, 2)
    report = evaluate("participant-group", "greedy", tmp_path, episodes=8192, workers=0, **GAME)
    assert report["results"][0]["load"]["high"] > 0.9 * greedy.optimum(64, 6, 16, 63)


def induced(goal, **game):
    matchup = Matchup([brief("participant-group", game.pop("defender"), game)], goal)
    (candidate,) = BackwardInduction().candidates(matchup)
    return goal.scores(matchup.play(candidate, range(4096)))


@pytest.mark.parametrize("game", [(64, 6, 16, 63, 2), (12, 4, 12, 40, 2), (30, 8, 10, 30, 3)])
def test_backward_induction_reaches_the_optimum(game):
    loads = induced(
        Goal(), defender=f"greedy,alpha={game[4]}", **dict(zip(GAME, game, strict=False))
    )
    assert abs(loads.mean() - greedy.optimum(*game)) < 4 * standard_error(loads)


@pytest.mark.parametrize(("lead", "stints"), [(0, 0), (1, 1)])
def test_ppo_stays_out_until_the_induction_is_beaten(lead, stints):
    matchup = Matchup([brief("participant-group", "greedy", GAME)])
    standings, (solved,) = Standings(matchup), BackwardInduction().candidates(matchup)
    tally = matchup.play(solved, range(64))
    rival = Entry("script", Candidate("patient"), tally._replace(load=tally.load + lead))
    standings.entries += [rival, Entry("induction", solved, tally)]
    assert len(Ppo(Recipe("participant-group")).stints(standings, 1, True)) == stints


def test_backward_induction_aims_at_a_limit():
    game = {**GAME, "defender": "greedy", "objective": "peak"}
    failed, peaks = induced(Failure.at(12), **game), induced(Goal(), **game)
    gain = failed - (peaks >= 12)
    assert gain.mean() > 3 * standard_error(gain)


def test_an_induction_still_plays_a_game_too_large_for_its_table():
    (found,) = BackwardInduction().candidates(Matchup([brief("participant-group", "greedy", GAME)]))
    large = {"participants": 400, "malicious": 200, "horizon": 63, "episodes": 64}
    ours, idle = evaluate("participant-group", "greedy", [found.attack, "idle"], **large)["results"]
    assert ours["load"]["low"] > idle["load"]["high"]
