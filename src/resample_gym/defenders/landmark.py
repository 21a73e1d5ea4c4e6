"""Landmark resampling."""

from bisect import bisect_right
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from resample_gym.engine.clock import Clock
from resample_gym.engine.defence import Arena, Defence, Forecast, Marks, Sampler
from resample_gym.engine.record import Game, redraw
from resample_gym.kernels.chains import Chains, chains_layout, clear, fill_lists, first_in, move_to
from resample_gym.kernels.compiling import interpreted, kernel
from resample_gym.kernels.tables import Layout, Table
from resample_gym.options import whole


@kernel
def next_landmark(previous: Any, level: int) -> Any:
    """The number in [previous + 2^level, previous + 2^(level + 1)] with most trailing zeros.

    The window holds one multiple of 2^level, or two when it starts on one; then the even wins.
    """
    low_bits = (1 << level) - 1
    multiple = ((previous + low_bits) >> level) + 1
    return (multiple + (multiple & 1) * ((previous & low_bits) == 0)) << level


@kernel
def bucket(time: Any, level: int) -> Any:
    """A level's pending draws are at most two multiples ahead, so four lists keep them apart."""
    return 4 * level + ((time >> level) & 3)


def reset(game: Game, waiting: Chains) -> None:
    clear(waiting)


def select(game: Game, waiting: Chains) -> None:
    t = game.t
    for position in range(game.n_touched):
        move_to(waiting, game.drawn[position], bucket(next_landmark(t, 1), 1))
    level = 1
    while t & ((1 << level) - 1) == 0:
        due, later = bucket(t, level), bucket(next_landmark(t, level + 1), level + 1)
        while first_in(waiting, due) >= 0:
            item = first_in(waiting, due)
            move_to(waiting, item, later)
            redraw(game, item)
        level += 1


@dataclass
class Landmark(Defence):
    """Backs off like proactive, but only to round times, which objects share."""

    name = "landmark"
    is_timer = True
    reset = reset
    select = select

    def layout(self, arena: Arena) -> Layout:
        return chains_layout(arena.n_objects, 4 * (arena.horizon.bit_length() + 1))

    def forecast(self, arena: Arena, fresh_outcomes: Sampler) -> Forecast:
        def last_from(times: NDArray[np.int64], level: int) -> NDArray[np.int64]:
            following = interpreted(next_landmark)(times, level)
            due = following[following <= arena.horizon]  # a prefix: the chain keeps order
            if len(due):
                starts = np.diff(due, prepend=-1) > 0
                times[: len(due)] = last_from(due[starts], level + 1)[np.cumsum(starts) - 1]
            return times

        return Forecast(last_from(np.arange(arena.horizon + 1), 1))

    def clock(self, horizon: int) -> Clock | None:
        following = interpreted(next_landmark)
        return Clock.of_rounds(horizon, lambda _, times, level: following(times, level), merge=True)

    def most_batches(self, horizon: int) -> int:
        """An i-th redraw falls on a multiple of 2^i, and lasts for at most 2^(i + 2) steps.

        So beside time 0 and the last four times, each i with 2^(i + 1) ≤ horizon adds two.
        """
        return 2 * horizon.bit_length() + 1

    def resume(self, game: Table, state: Table, marks: Marks) -> None:
        (items, times), level = marks, 0
        while len(items):
            level += 1
            times = interpreted(next_landmark)(times, level)
            coming = times > game["t"][0]
            fill_lists(state, items[coming], interpreted(bucket)(times[coming], level))
            items, times = items[~coming], times[~coming]


def _draw_number(count: int, touch_time: int) -> int:
    """The time of the `count`-th redraw after a touch."""
    for level in range(1, count + 1):
        touch_time = interpreted(next_landmark)(touch_time, level)
    return touch_time


def landmarks(T: int) -> list[int]:
    """Every time from which an outcome can come at time `T` under landmark resampling, sorted."""
    T = whole("T", T, least=0, most=2**62)
    found, touch_times = {0}, range(1, T + 1)
    for count in range(T.bit_length()):
        latest = T
        while touch_time := bisect_right(touch_times, latest, key=partial(_draw_number, count)):
            time = _draw_number(count, touch_time)
            if interpreted(next_landmark)(time, count + 1) <= T:
                break
            found.add(time)
            latest = time - 1
    return sorted(found)
