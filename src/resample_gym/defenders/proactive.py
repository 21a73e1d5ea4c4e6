"""Proactive resampling."""

from dataclasses import dataclass

import numpy as np

from resample_gym.engine.clock import Clock
from resample_gym.engine.defence import UNBOUNDED, Arena, Defence, Forecast, Marks, Sampler
from resample_gym.engine.record import CROWDED, Game, redraw
from resample_gym.kernels.spans import fill
from resample_gym.kernels.structs import Ints, Longs, Struct
from resample_gym.kernels.tables import Layout, Table
from resample_gym.options import Checked, Flag, option


class TouchLog(Struct):
    """Every touch in order. Cursor i is at the first one whose redraw after 2^i is to come."""

    restart: bool
    used: int
    next_due: int
    times: Longs
    items: Ints
    cursors: Longs
    touched_at: Longs


def reset(game: Game, log: TouchLog) -> None:
    log.used = 0
    log.next_due = UNBOUNDED
    fill(log.cursors, 0)


def select(game: Game, log: TouchLog) -> None:
    t, times, items = game.t, log.times, log.items
    for position in range(game.n_touched):
        times[log.used] = t
        items[log.used] = game.drawn[position]
        log.used += 1
        if log.restart:
            log.touched_at[game.drawn[position]] = t
    used = log.used
    if used + len(game.drawn) > len(times):
        game.alarm |= CROWDED
    if t < log.next_due and game.n_touched == 0:
        return
    next_due = UNBOUNDED
    for level in range(len(log.cursors)):
        cursor, delay = log.cursors[level], 1 << level
        while cursor < used and times[cursor] + delay == t:
            if not log.restart or log.touched_at[items[cursor]] == times[cursor]:
                redraw(game, items[cursor])
            cursor += 1
        log.cursors[level] = cursor
        if cursor < used:
            next_due = min(next_due, times[cursor] + delay)
        if cursor == 0:
            break
    log.next_due = next_due


@dataclass
class Proactive(Defence, Checked):
    """Redraws a touched object 1, 2, 4, 8, ... steps later."""

    name = "proactive"
    is_timer = True
    reset = reset
    select = select

    restart: bool = option(False, "a touch cancels the redraws that earlier ones booked", Flag())

    def layout(self, arena: Arena) -> Layout:
        room = arena.n_objects + min(arena.horizon, 1024)
        return Layout(
            TouchLog,
            restart=self.restart,
            times=room,
            items=room,
            cursors=arena.horizon.bit_length(),
            touched_at=arena.n_objects * self.restart,
        )

    def forecast(self, arena: Arena, fresh_outcomes: Sampler) -> Forecast:
        last = np.arange(arena.horizon + 1)
        for level in range(arena.horizon.bit_length()):
            delay = 1 << level
            last[max(arena.horizon - 2 * delay + 1, 0) : arena.horizon - delay + 1] += delay
        return Forecast(last, touches_add=not self.restart)

    @property
    def is_clock(self) -> bool:
        return self.restart

    def clock(self, horizon: int) -> Clock | None:
        if not self.restart:
            return None
        return Clock.of_rounds(horizon, lambda touched_at, _, count: touched_at + 2 ** (count - 1))

    def marks(self, game: Table, state: Table) -> Marks | None:
        used = state["used"][0]
        return None if self.restart else (state["items"][0, :used], state["times"][0, :used])

    def resume(self, game: Table, state: Table, marks: Marks) -> None:
        order = np.argsort(marks[1], kind="stable")
        items, times, used = marks[0][order], marks[1][order], len(order)
        for name, column in (("items", items), ("times", times)):
            state.grow(name, state[name].shape[1] + 2 * used)
            state[name][0, :used] = column
        if self.restart:
            state["touched_at"][0, items] = times
        delays = 1 << np.arange(state["cursors"].shape[1])
        state["cursors"][0] = np.searchsorted(times, game["t"][0] - delays, "right")
        state["used"][0], state["next_due"][0] = used, 0

    def handle_alarm(self, alarm: int, state: Table) -> None:
        room = state["times"].shape[1]
        if self.restart:
            _drop_replaced_touches(state)
            if state["used"].max() + state["touched_at"].shape[1] <= 3 * room // 4:
                return
        for name in ("times", "items"):
            state.grow(name, 2 * room)


def _drop_replaced_touches(log: Table) -> None:
    for game, used in enumerate(log["used"].tolist()):
        times, items = log["times"][game], log["items"][game]
        (kept,) = np.nonzero(log["touched_at"][game][items[:used]] == times[:used])
        times[: len(kept)], items[: len(kept)] = times[kept], items[kept]
        log["cursors"][game] = np.searchsorted(kept, log["cursors"][game])
        log["used"][game] = len(kept)
