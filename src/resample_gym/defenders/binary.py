"""Bentley and Saxe's binary transform, as a defender.

It shares with `binomial` that each step redraws whatever was drawn after some time.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from resample_gym.engine.clock import MAX_DRAWS, Clock
from resample_gym.engine.defence import Arena, Defence, Forecast, Marks, Sampler
from resample_gym.engine.record import Game, redraw
from resample_gym.kernels.chains import (
    Chains,
    chains_layout,
    clear,
    fill_lists,
    first_in,
    move_to,
    next_after,
)
from resample_gym.kernels.compiling import kernel
from resample_gym.kernels.tables import Layout, Table


@kernel
def redraw_since(game: Game, recent: Chains, time: int) -> None:
    """`recent` is one list of the touched objects, the latest drawn first.

    The picks are its front, so redrawing them leaves it in order.
    """
    item = first_in(recent, 0)
    while item >= 0 and game.sampled_at[item] > time:
        redraw(game, item)
        item = next_after(recent, item)


@kernel
def note_touches(game: Game, recent: Chains) -> None:
    for position in range(game.n_touched):
        move_to(recent, game.drawn[position], 0)


def list_again(game: Table, recent: Table) -> None:
    sampled_at = game["sampled_at"][0, : game["n_objects"][0]]
    fill_lists(recent, np.argsort(sampled_at)[np.count_nonzero(sampled_at == 0) :], 0)


def forecast_of(terms: Iterable[int]) -> Forecast:
    """For a horizon written as a sum. A touch is last drawn at the next of the partial sums."""
    sums = np.array([0, *accumulate(terms)])
    return Forecast(np.repeat(sums, np.diff(sums, prepend=-1)))


def reset(game: Game, recent: Chains) -> None:
    clear(recent)


def select(game: Game, recent: Chains) -> None:
    note_touches(game, recent)
    if game.t & 1 == 0:
        redraw_since(game, recent, game.t & (game.t - 1))


@dataclass
class Binary(Defence):
    """Redraws what was drawn in the last b steps, b the largest power of two that divides t."""

    name = "binary"
    is_timer = True
    reset = reset
    select = select

    def layout(self, arena: Arena) -> Layout:
        return chains_layout(arena.n_objects, 1)

    def forecast(self, arena: Arena, fresh_outcomes: Sampler) -> Forecast:
        horizon = arena.horizon
        return forecast_of(horizon & 1 << bit for bit in reversed(range(horizon.bit_length())))

    def clock(self, horizon: int) -> Clock | None:
        if horizon > MAX_DRAWS:
            return None
        times = np.arange(horizon + 1)
        return Clock.of_next_times(times + (times & -times))

    def most_batches(self, horizon: int) -> int:
        return horizon.bit_length() + 1

    def resume(self, game: Table, state: Table, marks: Marks) -> None:
        list_again(game, state)
