"""Leases that run out, as with a maximum age of connections."""

import math
from dataclasses import dataclass

import numpy as np

from resample_gym.engine.defence import ROUNDING, Arena, Defence, Forecast, Sampler
from resample_gym.engine.record import Game, below, coming_deadline, redraw
from resample_gym.kernels.chains import Chains, chains_layout, clear, first_in, move_to, next_after
from resample_gym.kernels.compiling import kernel
from resample_gym.kernels.structs import Longs, Struct
from resample_gym.kernels.tables import Layout
from resample_gym.options import Checked, Share, Whole, option

_MOST_LISTS = 2**12  # unless there are more objects; longer leases wait for a later turn


class Leases(Struct):
    ttl: int
    shortest: int
    lengths: int  # how many there are to choose from
    live: bool
    ends: Longs
    wheel: Chains  # the objects by the end of their lease, modulo a power of two


@kernel
def disclose(game: Game, leases: Leases, item: int) -> None:
    """Live sight: the running lease is known, and those after it are taken to last `ttl`."""
    end = leases.ends[item]
    left = coming_deadline(game) - end
    game.last_draw[item] = end + left - left % leases.ttl if left >= 0 else game.t


@kernel
def grant(game: Game, leases: Leases, item: int) -> None:
    end = game.t + leases.shortest + below(game, leases.lengths)
    leases.ends[item] = end
    move_to(leases.wheel, item, end & (leases.wheel.n_lists - 1))
    if leases.live:
        disclose(game, leases, item)


def reset(game: Game, leases: Leases) -> None:
    clear(leases.wheel)
    for item in range(game.n_objects):
        grant(game, leases, item)


def select(game: Game, leases: Leases) -> None:
    for position in range(game.n_touched):
        grant(game, leases, game.drawn[position])
    item = first_in(leases.wheel, game.t & (leases.wheel.n_lists - 1))
    while item >= 0:
        following = next_after(leases.wheel, item)
        if leases.ends[item] == game.t:
            redraw(game, item)
            grant(game, leases, item)
        item = following
    if leases.live and game.round_start == game.t:
        for each in range(game.n_objects):
            disclose(game, leases, each)


@dataclass
class Lease(Defence, Checked):
    """Redraws an object when its lease ends. Each draw gives it a new one of about ttl steps."""

    name = "lease"
    keeps_secrets = True
    reset = reset
    select = select

    ttl: int = option(32, "the mean length of a lease, in steps", Whole(most=2**48))
    jitter: float = option(0.1, "the share of ttl by which a lease may differ from it", Share())

    @property
    def longest_life(self) -> int:
        return math.floor(self.ttl * (1 + self.jitter) + ROUNDING)

    def layout(self, arena: Arena) -> Layout:
        shortest = max(math.ceil(self.ttl * (1 - self.jitter) - ROUNDING), 1)
        longest = self.longest_life
        lists = 1 << min(longest, max(arena.n_objects, _MOST_LISTS)).bit_length()
        return Layout(
            Leases,
            ttl=self.ttl,
            shortest=shortest,
            lengths=longest - shortest + 1,
            live=arena.live,
            ends=arena.n_objects,
            wheel=chains_layout(arena.n_objects, lists),
        )

    def forecast(self, arena: Arena, fresh_outcomes: Sampler) -> Forecast:
        """As if every lease lasted `ttl`."""
        last = arena.horizon - (arena.horizon - np.arange(arena.horizon + 1)) % self.ttl
        return Forecast(last, int(last[0]))
