"""Claims about greedy temporal aggregation, landmark resampling and their table games."""

import math
from typing import Any

import numpy as np
from scipy.stats import binom

from resample_gym.attacks.playing import Episodes
from resample_gym.contest.lookup import build_attack
from resample_gym.defenders.landmark import landmarks
from resample_gym.evaluation.evaluating import brief
from resample_gym.paper.claims import Checks, Curve, claim, mean
from resample_gym.paper.trial import Trial, action, step_blind
from resample_gym.settings.contract import setting_of
from resample_gym.settings.table_game import RULES


def _churn(trial: Trial, defender: Any, n: int) -> tuple[int, float]:
    """The most batches, and the most resamples per touch, at any time of four runs of touches.

    One run touches the objects in turn, one at random, one the object that has waited longest,
    and one an object of the smallest batch that has several.
    """
    horizon = 3 * n
    games = trial.start(brief("framework", defender, {"objects": n, "horizon": horizon}), 4)
    game, most_batches, most_cost = games.game, 0, 0.0
    for t, random in enumerate(trial.rng().integers(n, size=horizon)):
        sizes = game["batch_size"][3][game["batch_of"][3]]
        rows = [t % n, random, game["sampled_at"][2].argmin(), (sizes + n * (sizes < 2)).argmin()]
        step_blind(games, action(games, np.array(rows), "strike"))
        most_batches = max(most_batches, Episodes.of(games).batches.max())
        most_cost = max(most_cost, game["resamples"].max() / (t + 1))
    return most_batches, most_cost


@claim("greedy-bounds", "greedy")
def greedy_bounds(trial: Trial, defender: Any) -> Checks:
    """Greedy keeps O(log n) batches, at O(log n) resamples for each touch."""
    batches = Curve("most batches", "≤", "log₂ n + 1", "n")
    cost = Curve("most resamples per touch", "≤", "log₁.₅ n + 4", "n")
    for n in trial.size((16, 64, 256), (16, 64, 256, 1024, 4096, 16_384)):
        most_batches, most_cost = _churn(trial, defender, n)
        yield batches.check(defender, n, most_batches, math.log2(n) + 1)
        yield cost.check(defender, n, most_cost, math.log(n, 1.5) + 4)


@claim("greedy-tradeoff", "greedy,alpha={alpha}")
def greedy_tradeoff(trial: Trial, template: str) -> Checks:
    """With a parameter α, greedy keeps O(log n/log α) batches, at O(α log n) resamples for each
    touch."""
    batches = Curve("most batches", "≤", "ln n/ln α + 1", "α")
    cost = Curve("most resamples per touch", "≤", "(ln n + 2)/ln(1 + 1/α)", "α")
    n = trial.size(512, 4096)
    series = f"{template.format(alpha='α')}, n = {n:,}"
    for alpha in (1.5, 2, 4, 8, 16, 32):
        most_batches, most_cost = _churn(trial, template.format(alpha=alpha), n)
        yield batches.check(series, alpha, most_batches, math.log(n, alpha) + 1)
        bound = (math.log(n) + 2) / math.log1p(1 / alpha)
        yield cost.check(series, alpha, most_cost, bound)


def _script_loads(trial: Trial, episodes: int, setting: str, rule: Any, **game: Any) -> list[Any]:
    """The loads of each of the setting's scripts."""
    briefing = brief(setting, rule, game)
    scripts = setting_of(briefing).scripts()
    return [trial.play(build_attack(name, briefing), episodes).load for name in scripts]


@claim("greedy-load", "greedy")
def greedy_load(trial: Trial, defender: Any) -> Checks:
    """If no fresh draw has a load above L, greedy keeps the load at L · O(log n)."""
    load = Curve("highest load", "≤", "L (log₂ n + 1)", "n")
    for n in trial.size((64, 128), (64, 128, 256, 512)):
        horizon = 2 * n - 1
        # No fresh draw in the whole episode passes L, but for a chance of 1 in 20.
        static_bound = binom.isf(0.05 / (horizon + 1), n, 1 / n)
        episodes = trial.size(32, 64)
        loads = _script_loads(trial, episodes, "framework", defender, objects=n, horizon=horizon)
        yield load.check(defender, n, np.max(loads), static_bound * (math.log2(n) + 1))


@claim("landmark-bounds", "landmark")
def landmark_bounds(trial: Trial, defender: Any) -> Checks:
    """Under landmark resampling the outcomes come from O(log T) times that depend on T alone, at
    O(log T) resamples for each touch."""
    count = Curve("most batches", "≤", "2 log₂ T + 2", "T")
    strays = Curve("times at which they are not landmarks(t)", "=", "0", "T")
    cost = Curve("resamples of one object", "≤", "log₂ T", "T")
    horizon = trial.size(256, 4096)
    options = {"objects": horizon + 1, "horizon": horizon}
    games = trial.start(brief("framework", defender, options), 1)
    drawn_at, draws = games.game["sampled_at"][0], np.zeros(horizon + 1, np.int64)
    most_batches = wrong = 0
    for t in range(1, horizon + 1):
        step_blind(games, action(games, t, "strike"))  # object t is touched once, at time t
        draws += drawn_at == t
        draws[t] -= 1
        most_batches = max(most_batches, Episodes.of(games).batches[0])
        wrong += np.unique(drawn_at).tolist() != landmarks(t)
        if t >= 8 and t.bit_count() == 1:
            yield count.check(defender, t, most_batches, 2 * math.log2(t) + 2)
            yield strays.check(defender, t, wrong, 0)
            yield cost.check(defender, t, draws.max(), math.log2(t))


@claim("landmark-load", "landmark")
def landmark_load(trial: Trial, defender: Any) -> Checks:
    """Landmark resampling keeps the load at the static load times the number of landmarks, and
    temporal selection reaches that bound."""
    load = Curve("load of the best script", "=", "the number of landmarks", "T")
    for horizon in trial.size((15, 63, 255), (15, 31, 63, 127, 255, 511, 1023, 2047)):
        loads = _script_loads(trial, trial.size(128, 512), "framework", defender, horizon=horizon)
        yield load.check(defender, horizon, mean(max(loads, key=np.mean)), len(landmarks(horizon)))


@claim("table-games", *RULES)
def table_games(trial: Trial, *defenders: Any) -> Checks:
    """Each table game is worth at least as much to the adversary as its real game."""
    real = Curve("load in Framework", "≤", "the table game's", "T")
    episodes = trial.size(128, 1024)
    for rule, defender in zip(RULES, defenders, strict=True):
        for horizon in trial.size((15, 63), (15, 31, 63, 127, 255)):
            table = _script_loads(trial, episodes, "table-game", rule, horizon=horizon)
            loads = _script_loads(trial, episodes, "framework", defender, horizon=horizon)
            best = max(loads, key=np.mean)
            yield real.check(defender, horizon, mean(best), max(map(np.mean, table)))
