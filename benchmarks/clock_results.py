"""Measure the clock rules for docs/results.md: python benchmarks/clock_results.py [TABLE ...]"""

import sys
import tempfile

import numpy as np

from resample_gym import evaluate, train
from resample_gym.adversaries import zoo
from resample_gym.adversaries.scripts import scripted_attacks
from resample_gym.defenders import make_defence
from resample_gym.defenders.binomial import Binomial
from resample_gym.evaluation.evaluating import brief
from resample_gym.settings import make_setting

SETTINGS = ("participant-group", "framework", "job-machine", "random-walks")
EPISODES, REPORT_SEED, CHOICE_SEED = 1000, 100, 101
TRAINING = {"method": "search", "from_scratch": True, "steps": 100_000, "seed": 0}


def play(setting, defender, attacks, horizon, episodes=64, seed=CHOICE_SEED) -> list[dict]:
    """The results, the highest load first."""
    options = {"episodes": episodes, "seed": seed, "horizon": horizon, "workers": 1}
    results = evaluate(setting, defender, attacks, **options)["results"]
    return sorted(results, key=lambda result: -result["load"]["mean"])


def suspect_horizons(defender: str, longest: int) -> list[int]:
    """The worst for groups, the last with most batches, and the runners-up for groups."""
    games = [brief(SETTINGS[0], defender, {"horizon": t}) for t in range(longest // 2, longest + 1)]
    games.sort(key=lambda game: -game.setting.ceiling(game))
    worst, *others = (game.setting.horizon for game in games[:4])
    crowded = longest - int(np.argmax(make_defence(defender).clock(longest).batches()[::-1]))
    return list(dict.fromkeys([worst, crowded, *others, longest]))


def rules_for(horizon: int) -> list[str]:
    return ["landmark", "binary", f"binomial,k={Binomial().k_for(horizon)}", "binomial,k=3"]


def figures(result: dict) -> str:
    load, ceiling = result["load"], result["ceiling"]
    ceiling = f"{ceiling:.2f}" if ceiling else ""
    return f"{load['mean']:.2f} ± {load['high'] - load['mean']:.2f} | {ceiling}"


def attacked() -> None:
    for setting in SETTINGS:
        game = make_setting(setting)
        attacks = [*scripted_attacks(game), *(f"learned:{name}" for name in zoo.members(setting))]
        for defender in rules_for(game.horizon):
            first, *others = suspect_horizons(defender, game.horizon)
            tried = {first: play(setting, defender, attacks, first)}
            finalists = [result["attack"] for result in tried[first][:2]]
            tried |= {t: play(setting, defender, finalists, t) for t in others}
            worst = max(tried, key=lambda t: tried[t][0]["ceiling"] or 0)
            if setting not in SETTINGS[:2]:  # where the ceiling is loose, or there is none
                worst = max(tried, key=lambda t: tried[t][0]["load"]["mean"])
            attack = tried[worst][0]["attack"]
            (result,) = play(setting, defender, attack, worst, EPISODES, REPORT_SEED)
            (cost,) = play(setting, defender, "random", worst)
            print(
                f"| {setting} | `{defender}` | {worst} | `{attack}` | {figures(result)} | "
                f"{cost['redraws_per_touch']:.2f} |",
                flush=True,
            )


def trained() -> None:
    for setting in SETTINGS[:2]:
        longest = make_setting(setting).horizon
        for defender in rules_for(longest)[1:3]:
            games = [
                brief(setting, defender, {"horizon": t})
                for t in suspect_horizons(defender, longest)
            ]
            horizon = max(games, key=lambda game: game.setting.ceiling(game)).setting.horizon
            with tempfile.TemporaryDirectory() as out:
                train(setting, defender, out=out, horizon=horizon, **TRAINING)
                (result,) = play(setting, defender, out, horizon, EPISODES, REPORT_SEED)
            print(f"| {setting} | `{defender}` | {horizon} | {figures(result)} |", flush=True)


if __name__ == "__main__":
    for table in sys.argv[1:] or ("attacked", "trained"):
        {"attacked": attacked, "trained": trained}[table]()
