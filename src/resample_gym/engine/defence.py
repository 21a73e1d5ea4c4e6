"""What the engine needs from a defender."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from resample_gym.engine.clock import Bounds, Clock, Times
from resample_gym.kernels.compiling import hook_address
from resample_gym.kernels.structs import Struct
from resample_gym.kernels.tables import Layout, Table

UNBOUNDED = 2**60  # the horizon of a data structure, which has no last step
ROUNDING = 1e-9  # allowed before a share of something is rounded to a whole number

Marks = tuple[Times, Times]  # objects, and a time for each
Sampler = Callable[[], NDArray[Any]]  # gives a few rows of outcomes as they might be at time 0


@dataclass(frozen=True)
class Arena:
    """All that a defender may know of the setting."""

    n_objects: int
    horizon: int
    groups: int | None = None
    live: bool = False  # the adversary watches the defender's state

    @property
    def batch_slots(self) -> int:
        return min(self.n_objects, self.horizon + 1) + 1


@dataclass(frozen=True)
class Forecast:
    """When objects will last be drawn, as far as the defender's clock decides it."""

    last_draw_after: NDArray[np.int64]  # for a touch at each time 0..T
    untouched_last_draw: int = 0
    touches_add: bool = False  # an earlier touch's schedule survives a later touch

    @property
    def has_clock(self) -> bool:
        """Whether any touch leads to a later draw."""
        return bool(np.any(self.last_draw_after > np.arange(len(self.last_draw_after))))

    @classmethod
    def without_clock(cls, horizon: int) -> "Forecast":
        return cls(np.arange(horizon + 1))


class Stateless(Struct):
    unused: int


class Defence:
    """A defender as the engine runs it. A built-in one is a dataclass of its parameters.

    `reset(game, state)` runs after the draws of time 0. `select(game, state)` runs after each
    step's touches are drawn and calls `redraw` on its picks. Both are kernels, and `state` is the
    struct of `layout`.

    In a `Scheduler` the layout is made for more objects than `game.n_objects`, which changes. A
    new object takes the next index and is touched. The rule is saved by `marks` and `resume`. With
    the kernel `leave(game, state, item)`, an object is removed at once: the last one, which had
    the index `game.n_objects`, has just taken the index `item`. A rule that counts objects or
    draws random numbers needs it. Under any other, a removed object plays on unreported.
    """

    name: ClassVar[str]
    needs_groups: ClassVar[bool] = False
    is_timer: ClassVar[bool] = False  # its picks follow from the times of the touches alone
    redraws_nothing: ClassVar[bool] = False
    redraws_everything: ClassVar[bool] = False  # in every step, which so costs a draw an object
    keeps_secrets: ClassVar[bool] = False  # its state may tell more than its forecast: see `watch`
    calls_python: ClassVar[bool] = False  # so its games are played in order, on one thread
    reset: ClassVar[Callable[..., None] | None] = None
    select: ClassVar[Callable[..., None] | None] = None
    leave: ClassVar[Callable[..., None] | None] = None

    def fresh(self) -> "Defence":
        """The same rule, for another batch of games."""
        return copy.copy(self)

    @property
    def is_clock(self) -> bool:
        """Whether it redraws only touched objects, by the time of their last touch alone."""
        return type(self).clock is not Defence.clock

    def clock(self, horizon: int) -> Clock | None:
        """A clock rule's table. None for any other rule, and where the table would be too large."""
        return None

    def bounds(self, horizon: int) -> Bounds | None:
        clock = self.clock(horizon)
        return clock.bounds() if clock else None

    def most_batches(self, horizon: int) -> int:
        """For a clock rule, a bound on the batches that needs no table."""
        return horizon + 1

    @property
    def renews_every(self) -> int | None:
        """The period at whose multiples it redraws everything, if it redraws at no other time."""
        return 1 if self.redraws_everything else None

    @property
    def longest_life(self) -> int | None:
        """The most steps that an outcome lasts, if each draw settles its own end, blind to all."""
        return None

    def fitted(self, arena: Arena) -> "Defence":
        """The rule in the form that plays there."""
        return self

    def layout(self, arena: Arena) -> Layout:
        return Layout(Stateless)

    def forecast(self, arena: Arena, fresh_outcomes: Sampler) -> Forecast:
        return Forecast.without_clock(arena.horizon)

    def at_horizon(self, horizon: int) -> "Defence":
        """The rule that plays any game as this one plays the start of a game of that length."""
        return self

    def watch(self, game: Table, fresh_outcomes: NDArray[Any]) -> None:
        """Write into `last_draw` what the state foretells, using no coming random number.

        A compiled rule may leave this out, and do it in its kernels where `arena.live` is set.
        """

    @property
    def needs_watching(self) -> bool:
        """Whether live sight takes a call of `watch` in every step."""
        return type(self).watch is not Defence.watch

    def seed(self) -> None:
        """The games' episodes follow from their seeds again, after a `reseed`."""

    def reseed(self, game: Table) -> None:
        """Make any generator of the rule's own follow the games' keys, from now on."""

    def attach(self, game: Table, state: Table) -> tuple[int, int]:
        """Start serving a batch of games. Returns the addresses of `reset` and `select`."""
        return hook_address(type(self).reset), hook_address(type(self).select)

    def marks(self, game: Table, state: Table) -> Marks | None:
        """What game 0 must remember beside its last draws. None stands for the latest touches."""
        return None

    def resume(self, game: Table, state: Table, marks: Marks) -> None:
        """After `reset`, bring game 0's state up to its time, its batches and these marks."""
        if state.struct is not Stateless:
            raise NotImplementedError(f"The {self.name} defender has state, and cannot resume.")

    def handle_alarm(self, alarm: int, state: Table) -> None:
        """Do in Python what the kernel asked for by setting `game.alarm`."""
