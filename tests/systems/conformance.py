"""The promises that compiled dynamics must keep. For a system in Python its host keeps them."""

import math

import numpy as np

from resample_gym.engine.games import Games
from resample_gym.errors import InputError
from resample_gym.settings.contract import Setting

_WORK = 2**20  # objects times steps, in one episode
_MOST_STEPS = 1024
_FRESH_GAMES, _SURE = 64, 6  # standard errors


def check_games(setting: Setting) -> None:
    """Play random moves, and raise an `InputError` at the first broken promise."""
    steps = min(setting.horizon, _MOST_STEPS, max(_WORK // setting.n_objects, 8))
    _check_episodes(Games(setting), steps)
    is_exact = setting.has_bias and not setting.estimates_static_load
    if is_exact and not setting.only_defenders:
        _check_static_load(setting, steps)


def _broken(games: Games, what: str) -> InputError:
    return InputError(f"{games.setting.name} at t={games.game['t'][0]}: {what}.")


def _check_episodes(games: Games, steps: int) -> None:
    setting, game, rng = games.setting, games.game, np.random.default_rng(0)
    games.seed([0])
    obs, masks, _ = games.reset()
    for step in range(steps):
        games.check_features()
        if outside := np.flatnonzero(~((obs[0] >= 0) & (obs[0] <= 1)).all(axis=0)).tolist():
            raise _broken(games, f"the feature {setting.feature_names[outside[0]]} leaves [0, 1]")
        is_open = masks[0] != 0
        choices = np.flatnonzero(is_open | (step % 8 == 7))  # now and then one that is masked
        move = rng.choice(choices, 1)
        hits = game["hit"][0].copy()
        obs, masks, _ = games.step(move)
        if not is_open[move[0]] and not game["refused"][0]:
            raise _broken(games, f"action {move[0]} was masked and yet not refused")
        stale = (game["hit"][0] != hits) & (game["sampled_at"][0] != game["t"][0])
        if setting.counts_hits and stale.any():
            raise _broken(games, f"the hit of object {stale.argmax()} changed without a draw")


def _check_static_load(setting: Setting, steps: int) -> None:
    """Where everything is drawn in every step, the load is the static load on average."""
    games, rng = Games(setting.changed(defender="full"), _FRESH_GAMES), np.random.default_rng(0)
    games.seed(range(_FRESH_GAMES))
    masks, gaps = games.reset()[1], []
    for _ in range(min(steps, 64)):
        masks = games.step((rng.random(masks.shape) + masks).argmax(axis=1))[1]
        gaps.append(games.game["load"] - games.game["static_load"])
    gap = np.mean(gaps, axis=0)
    if abs(gap.mean()) > _SURE * gap.std(ddof=1) / math.sqrt(_FRESH_GAMES) + 1e-9:
        raise _broken(games, f"fresh draws differ from the static load by {gap.mean():+.3g}")
