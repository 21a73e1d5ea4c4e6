"""Bentley and Saxe's binomial transform, as a defender."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from math import comb
from typing import Any

import numpy as np

from resample_gym.defenders.binary import forecast_of, list_again, note_touches, redraw_since
from resample_gym.engine.clock import MAX_DRAWS, Bounds, Clock
from resample_gym.engine.defence import UNBOUNDED, Arena, Defence, Forecast, Marks, Sampler
from resample_gym.engine.record import Game
from resample_gym.kernels.chains import Chains, chains_layout, clear
from resample_gym.kernels.compiling import entry, kernel
from resample_gym.kernels.structs import Longs, Struct
from resample_gym.kernels.tables import Layout, Table
from resample_gym.options import Checked, Whole, option

MAX_K = 2**16
ENDLESS_K = 12


class Counter(Struct):
    """The time as C(tops[0], k) + C(tops[1], k - 1) + ..., without the terms that are 0."""

    k: int
    n_terms: int
    tops: Longs
    sums: Longs  # of the terms before each


class Merges(Struct):
    counter: Counter
    recent: Chains


@kernel
def count_to(counter: Counter, t: int) -> int:
    """Add one, which makes `t`, and return `t` less its last term."""
    tops, last = counter.tops, counter.n_terms - 1
    if counter.n_terms < counter.k:
        last += 1
        tops[last], counter.sums[last] = counter.k - last, t - 1
    else:
        tops[last] += 1
        while last > 0 and tops[last] == tops[last - 1]:  # C(a, i) + C(a, i - 1) = C(a + 1, i)
            last -= 1
            tops[last] += 1
    counter.n_terms = last + 1
    return counter.sums[last]


def reset(game: Game, merges: Merges) -> None:
    merges.counter.n_terms = 0
    clear(merges.recent)


def select(game: Game, merges: Merges) -> None:
    note_touches(game, merges.recent)
    since = count_to(merges.counter, game.t)
    if since < game.t - 1:
        redraw_since(game, merges.recent, since)


def write_next_times(counter: Counter, later: Longs) -> None:
    """A draw is redrawn when its time stops being one of the partial sums."""
    for t in range(1, len(later)):
        before = counter.n_terms
        count_to(counter, t)
        for term in range(counter.n_terms, before):
            later[counter.sums[term]] = t
        if counter.n_terms <= before:
            later[t - 1] = t


def largest_top(lower: int, limit: int) -> int:
    """The largest a with C(a, lower) ≤ limit, for a limit of 1 or more."""
    reach = next(2**power for power in count() if comb(lower + 2**power, lower) > limit)
    return (
        lower - 1 + bisect_right(range(lower, lower + reach), limit, key=lambda a: comb(a, lower))
    )


def terms(t: int, k: int) -> Iterator[tuple[int, int]]:
    """Each term of `t` that is not 0, as its top and its value."""
    while t:
        top = largest_top(k, t)
        yield top, comb(top, k)
        t, k = t - comb(top, k), k - 1


@dataclass
class Binomial(Defence, Checked):
    """Keeps the outcomes in k + 1 batches for ever, with the fewest redraws that a clock allows."""

    name = "binomial"
    is_timer = True
    reset = reset
    select = select

    k: int | None = option(
        None,
        f"the bias is at most k + 1; `None` is the least k with C(2k, k) > horizon, or {ENDLESS_K} "
        "without a horizon",
        Whole(most=MAX_K),
    )

    def k_for(self, horizon: int) -> int:
        if self.k is None and horizon == UNBOUNDED:
            return ENDLESS_K
        return self.k or next(k for k in count(1) if comb(2 * k, k) > horizon)

    def at_horizon(self, horizon: int) -> Defence:
        return Binomial(self.k_for(horizon))

    def layout(self, arena: Arena) -> Layout:
        recent = chains_layout(arena.n_objects, 1)
        return Layout(Merges, counter=self._counter(arena.horizon), recent=recent)

    def forecast(self, arena: Arena, fresh_outcomes: Sampler) -> Forecast:
        return forecast_of(value for _, value in terms(arena.horizon, self.k_for(arena.horizon)))

    def clock(self, horizon: int) -> Clock | None:
        if horizon > MAX_DRAWS:
            return None
        counter, later = Table(self._counter(horizon), 1), np.zeros(horizon + 1, np.int64)
        write: Any = entry(write_next_times)
        write(counter.address, later)
        return Clock.of_next_times(later)

    def bounds(self, horizon: int) -> Bounds:
        """The touch at 1 is redrawn most: at C(k + 1, k), C(k + 2, k) and so on."""
        k = self.k_for(horizon)
        return Bounds(horizon, min(k, horizon) + 1, largest_top(k, horizon) - k)

    def most_batches(self, horizon: int) -> int:
        return min(self.k_for(horizon), horizon) + 1

    def resume(self, game: Table, state: Table, marks: Marks) -> None:
        counter, total = state.parts["counter"], 0
        for place, (top, value) in enumerate(terms(int(game["t"][0]), int(counter["k"][0]))):
            counter["tops"][0, place], counter["sums"][0, place] = top, total
            counter["n_terms"][0], total = place + 1, total + value
        list_again(game, state.parts["recent"])

    def _counter(self, horizon: int) -> Layout:
        k = self.k_for(horizon)
        return Layout(Counter, k=k, tops=min(k, horizon), sums=min(k, horizon))
