"""Scripted attacks on Coloring. Each batch has its own range, so all try to split the nodes up."""

import math
from bisect import bisect_left
from itertools import islice
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from resample_gym.attacks.base import Attack, AttackFactory, Flags, Rows, Script, Wishes, best
from resample_gym.attacks.playing import Purpose, episode_seeds
from resample_gym.engine.episodes import follow, start
from resample_gym.engine.games import Briefing, Games
from resample_gym.settings.coloring import Coloring
from resample_gym.settings.framework import Framework

_WORTHWHILE_GAIN = 0.1  # of a colour: less does not make up for disturbing the partner
_REHEARSAL_EPISODES = 64
_REHEARSAL_ROWS = 2_000_000  # rows observed in all


def _connect(rows: Rows, wanted: Flags, merit: NDArray[Any]) -> Wishes:
    """Connect the best wanted row, inside its batch if possible, or else make room to."""
    able = wanted & rows.allowed("connect")
    yield "connect", best(able & rows.where("batchmate"), merit)
    yield "connect", best(able, merit)
    yield "disconnect", best(wanted, rows["degree"])


class ResampleUntilSuccess(Script):
    """Connects a node of the most common colour, until every node has its own."""

    def wishes(self, rows: Rows) -> Wishes:
        yield from _connect(rows, ~rows.where("alone"), -rows["color_share"])


class Patient(Script):
    """The same, but only nodes that have no redraw still due."""

    def wishes(self, rows: Rows) -> Wishes:
        wanted = ~rows.where("alone") & rows.where("settled")
        yield from _connect(rows, wanted, -rows["color_share"])


class Spread(Script):
    """Against a clock: evens out the nodes over the times of their last draws."""

    def wishes(self, rows: Rows) -> Wishes:
        due, settled = rows.steps("due"), rows.where("settled")
        coming = (due == rows.steps("touch_delay") + 1).sum(axis=1, keepdims=True)
        # The chance that another node has a row's final colour, now and after a touch.
        differs = 1 - 1 / cast(Coloring, self.setting).range_size
        wasted = np.where(settled, ~rows.where("alone"), 1 - differs ** (_equal_counts(due) - 1))
        wanted = wasted > 1 - differs**coming + _WORTHWHILE_GAIN
        if self.briefing.forecast.touches_add:
            wanted &= settled  # a touch would not cancel the draws to come
        batch_share = self.setting.n_objects ** (rows["batch_size"] - 1)
        yield from _connect(rows, wanted, wasted + batch_share - rows["color_share"] / 4)
        yield "disconnect", rows["degree"] == 1


def _equal_counts(values: NDArray[np.int64]) -> NDArray[np.int64]:
    """For each entry, how many in its game have the same value."""
    keys = values * len(values) + np.arange(len(values))[:, None]
    _, kinds, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return np.asarray(counts[kinds].reshape(values.shape))


class Ladder(Script):
    """Against merging: fills the smallest batch to just short of a merge, and makes it colourful.

    Such a rule does nothing while the adversary waits, so a good moment can be kept to the end.
    Rehearsal tells, for each time, what load is better than playing on.
    """

    def __init__(self, briefing: Briefing, alpha: float) -> None:
        super().__init__(briefing)
        self.alpha = alpha
        self.good_enough = np.full(self.setting.horizon + 1, np.inf)
        self.good_enough = self._rehearse()

    def wishes(self, rows: Rows) -> Wishes:
        load = rows.where("hit").sum(axis=1, keepdims=True)
        playing = load < self.good_enough[rows.t]
        for verb, wanted in self._climb(rows):
            yield verb, wanted & playing

    def _climb(self, rows: Rows) -> Wishes:
        size = np.rint(self.setting.n_objects ** rows["batch_size"]).astype(np.int64)
        least, most = size.min(axis=1, keepdims=True), size.max(axis=1, keepdims=True)
        above = np.where(size > least, size, most).min(axis=1, keepdims=True)
        smallest, largest = size == least, size == most

        def fits(more: int) -> Flags:
            return np.asarray(above - more * (above == most) > self.alpha * (least + more))

        # With no batchmate left, a node's partner comes from outside: the batch grows by one.
        yield "connect", smallest & fits(1) & ~fits(2) & ~rows.where("batchmate")
        repeats = (smallest & ~rows.where("alone")).any(axis=1, keepdims=True)
        polishable = least <= cast(Coloring, self.setting).range_size
        polish = smallest & ~largest & ~fits(2) & (fits(1) | repeats & polishable)
        yield "connect", best(polish & rows.where("batchmate"), rows["batch_degree"])
        yield "disconnect", polish & (rows["degree"] == 1)
        yield from _connect(rows, largest, -rows["degree"])

    def _rehearse(self) -> NDArray[np.float64]:
        """Optimal stopping, worked backwards over episodes that never stop."""
        horizon, n = self.setting.horizon, self.setting.n_rows
        count = min(_REHEARSAL_ROWS // (n * horizon), _REHEARSAL_EPISODES)
        steps = min(horizon, max(_REHEARSAL_ROWS // (n * max(count, 4)), 16))
        games = start(self.briefing, episode_seeds(0, Purpose.REHEARSAL, max(count, 4)))
        loads = [games.game["load"].copy() for _ in islice(follow(games, self.choose), steps + 1)]
        # A rehearsal that was cut short stands for the last steps of the game.
        good_enough, kept = np.zeros(horizon + 1), loads.pop()
        for left, load in enumerate(reversed(loads), 1):
            good_enough[horizon - left] = kept.mean()
            kept = np.where(load >= kept.mean(), load, kept)
        good_enough[: horizon - steps] = good_enough[horizon - steps]
        return good_enough


def merging_ratio(briefing: Briefing) -> float | None:
    """The ratio up to which two batches are merged, or None if even equal ones are left alone.

    On a copy, the objects are split as evenly as it allows, then the smaller part, and so on.
    """
    n = briefing.setting.n_objects
    # In this game a move touches any set of objects.
    game = Framework(
        objects=n, moves="distribution", horizon=n.bit_length() + 2, defender=briefing.defence
    )
    games = Games(game)

    def merges(sizes: list[int]) -> bool:
        """Touch the first so many objects in each step, and see whether anything is redrawn."""
        games.seed([0])
        games.reset(observe=False)
        for size in sizes:
            action = np.zeros((1, n, 2))
            action[0, :size, 1] = 1
            games.step(games.moves(action), observe=False)
        return bool(games.game["resamples"][0])

    if not merges([2, 1]):
        return None
    ratio, whole, parts = math.inf, n, list[int]()
    while part := bisect_left(range(1, whole // 2 + 1), True, key=lambda k: merges([*parts, k])):
        ratio, whole = min(ratio, (whole - part) / part), part
        parts.append(part)
    return ratio - 1e-9  # the ratio itself was left alone


def temporal_selection(briefing: Briefing) -> Attack:
    """Spreads the nodes over as many batches as the defender lets live, in many colours."""
    alpha = None if briefing.forecast.has_clock else merging_ratio(briefing)
    return Spread(briefing) if alpha is None else Ladder(briefing, alpha)


def fitting(game: Coloring) -> list[AttackFactory]:
    return [ResampleUntilSuccess, Patient, temporal_selection]
