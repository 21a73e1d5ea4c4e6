"""The loops that play episodes, to their end or until their load first reaches a limit."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from resample_gym.engine.actions import WAIT, row_and_verb
from resample_gym.engine.games import Briefing, Frame, Games, Plan
from resample_gym.engine.step import NEVER, Compiled

Chooser = Callable[[NDArray[np.float32], NDArray[Any]], NDArray[Any]]


def start(briefing: Briefing, seeds: Sequence[int], observed: bool = True) -> Games:
    """Games at time 0, each as an env is after `reset` with its seed."""
    games = Games(briefing, len(seeds), observed)
    games.seed(seeds)
    games.reset(observe=False)
    return games


def by_plan(games: Games, plan: Plan) -> Chooser:
    """The moves of `games.play(plan)`, for `follow`. They need no observation."""
    times, hits, objects = (games.game[name] for name in ("t", "hit", "row_object"))

    def choose(*_: object) -> NDArray[Any]:
        action = plan.actions[times[0]]
        if not plan.unless_hit[times[0]]:
            return np.full(games.count, action, np.int64)
        row, _verb = row_and_verb(action, len(games.setting.verbs))
        return np.where(hits[:, objects[row]], WAIT, action)

    return choose


def follow(games: Games, choose: Chooser) -> Iterator[Frame]:
    """Play games from time 0 to their end, and yield what they show at each time 0..T.

    `choose` gives each game's action from the observations and the masks.
    """
    frame = games.look()
    yield frame
    for _ in range(games.setting.horizon):
        moves = choose(frame[0], frame[1])
        moves = games.moves(moves) if moves.ndim > 1 else np.ascontiguousarray(moves, np.int64)
        frame = games.step(moves)
        yield frame


def finish(games: Games, choose: Chooser) -> Games:
    """The same games, at their end."""
    for _ in follow(games, choose):
        pass
    return games


class Passages(NamedTuple):
    """What each episode came to, up to the step at which it ended."""

    time: NDArray[np.int64]  # when the load first reached the limit, or `NEVER`
    steps: NDArray[np.int64]
    score: NDArray[np.float64]
    touches: NDArray[np.int64]
    resamples: NDArray[np.int64]
    burst: NDArray[np.int64]
    peak_static_load: NDArray[np.float64]


_TOTALS = ("t", "score", "touches", "resamples", "burst", "peak_static_load")


def first_passages(
    games: Games, attack: Plan | Compiled | Chooser, limit: float, least: int
) -> Passages:
    """Play games from time 0. One that has reached the limit ends, once it is `least` steps old."""
    loads, columns = games.game["load"], [games.game[name] for name in _TOTALS]
    if isinstance(attack, Plan | Compiled):
        times = games.play(attack, limit, least)
        return Passages(times, *(column.copy() for column in columns))
    times, totals = np.where(loads >= limit, 0, NEVER), [column.copy() for column in columns]
    running, can_fail = np.ones_like(times, bool), limit < np.inf
    for t, _ in enumerate(follow(games, attack)):
        if t in (least, games.setting.horizon) or (can_fail and (loads[running] >= limit).any()):
            times[(times == NEVER) & (loads >= limit)] = t
            for total, column in zip(totals, columns, strict=True):
                total[running] = column[running]
            running = (times == NEVER) | (t < least)
            if not running.any():
                break
    return Passages(times, *totals)
