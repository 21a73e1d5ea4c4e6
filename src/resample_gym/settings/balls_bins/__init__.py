"""Balls in bins that disappear."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from resample_gym.engine.games import Games
from resample_gym.kernels.chains import chains_layout
from resample_gym.kernels.tables import Layout
from resample_gym.options import Whole, option
from resample_gym.rendering.scene import MAX_PILES, Ink, Stacks, part
from resample_gym.settings.balls_bins import dynamics
from resample_gym.settings.contract import Hooks, Setting


@dataclass(kw_only=True, eq=False)
class BallsBins(Setting):
    """The adversary deletes bins, one at a time, to make the balls move as often as it can.

    There are as many balls as bins, and each ball is in a uniformly random surviving bin. Deleting
    all bins but one without looking moves n(H_n − 1) balls on average, 239.6 for n = 64. Always
    deleting the fullest moves 373.9. See section 2.3 of the paper.

    ## Actions

    There is a row for each bin. The only verb, `delete`, removes it and touches its balls.
    Deleting a bin twice, deleting the last one and passing the cap are refused and masked.

    ## Observation

    `hit` says that the bin holds a ball. The common features from `settled` to `batch_hits` are 0,
    since a bin is not an object. After the common features:

    - `present`: the bin has not been deleted
    - `fullness`: its balls, over those of the fullest bin
    - `excess`: x / (1 + x), where x is its balls over the mean of the surviving bins

    ## Reward

    The load is the recourse: the number of touches so far. The defender's redraws do not count.
    It never falls, so both objectives are the same. The static load is the mean number of balls in
    a surviving bin, so there is no bias. The `load` feature is the load over 2n(1 + ln n).
    """

    name = "balls-bins"
    title = "Balls in bins"
    hooks = Hooks.of(dynamics)
    has_bias = False

    bins: int = option(64, "the number of bins, and of balls", Whole(least=2))
    horizon: Any = option(None, "the number of steps; `None` is `bins - 1`")
    defender: Any = "none"
    static_cap: float | None = option(None, "the most balls that a bin may hold on average")

    def prepare(self) -> None:
        self.n_objects = self.n_rows = self.bins
        if self.horizon is None:
            self.horizon = self.bins - 1
        self.verbs, self.own_features = ("delete",), ("present", "fullness", "excess")

    def layout(self) -> Layout:
        n = self.bins
        return Layout(dynamics.Bins, contents=chains_layout(n, n), balls=n, survivors=n, position=n)

    @property
    def load_scale(self) -> float:
        return 2 * self.bins * (1 + math.log(self.bins))

    def view(self, games: Games, index: int) -> Stacks:
        """Each bin as a pile of balls."""
        game, n = games.game, self.n_objects
        balls, present = games.state["balls"][index], games.state["position"][index] >= 0
        shown = np.arange(n) if n <= MAX_PILES else np.flatnonzero(present)[:MAX_PILES]
        touched = game["drawn"][index, : game["n_touched"][index]]
        moved = np.bincount(game["outcome"][index, touched], minlength=n)[shown]
        return Stacks(
            f"Bins{part(len(shown), int(present.sum()))}",
            {Ink.OWNED: "ball", Ink.HIT: "just moved"},
            np.stack((balls[shown] - moved, moved), axis=1),
            [str(each) if present[each] else "" for each in shown],
            room=12,
        )


Bins = dynamics.Bins  # where pickles of 0.1.0 look
