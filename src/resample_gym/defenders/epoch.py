"""Reshuffling at fixed times, as sharded ledgers do."""

import math
from dataclasses import dataclass

import numpy as np

from resample_gym.engine.defence import ROUNDING, UNBOUNDED, Arena, Defence, Forecast, Sampler
from resample_gym.engine.record import Game, below, redraw
from resample_gym.kernels.structs import Ints, Struct
from resample_gym.kernels.tables import Layout
from resample_gym.options import Checked, Number, Whole, option


class Shuffle(Struct):
    period: int
    share: float
    order: Ints  # scratch


def select(game: Game, shuffle: Shuffle) -> None:
    if game.t % shuffle.period:
        return
    n, order = game.n_objects, shuffle.order
    count = math.ceil(shuffle.share * n - ROUNDING)
    for item in range(n):
        order[item] = item
    for position in range(count if count < n else 0):
        other = position + below(game, n - position)
        order[position], order[other] = order[other], order[position]
    for position in range(count):
        redraw(game, order[position])


@dataclass
class Epoch(Defence, Checked):
    """Redraws a uniformly chosen share of the objects at each multiple of a period."""

    name = "epoch"
    select = select

    period: int = option(16, "the steps from one reshuffle to the next", Whole(most=UNBOUNDED))
    share: float = option(1.0, "the share of the objects that a reshuffle moves", Number(most=1))

    @property
    def renews_every(self) -> int | None:
        return self.period if self.share == 1 else None

    def layout(self, arena: Arena) -> Layout:
        return Layout(Shuffle, period=self.period, share=self.share, order=arena.n_objects)

    def forecast(self, arena: Arena, fresh_outcomes: Sampler) -> Forecast:
        """The last reshuffle, unless it is likelier to pass an object by."""
        last = arena.horizon - arena.horizon % self.period if self.share >= 0.5 else 0
        return Forecast(np.maximum(np.arange(arena.horizon + 1), last), last)
