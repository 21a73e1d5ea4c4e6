"""Keys under a built-in defender, which runs as it does in the envs."""

from collections.abc import Hashable
from itertools import count
from typing import Any

import numpy as np

from resample_gym.applications.journal import Journal
from resample_gym.applications.scheduler import rules
from resample_gym.applications.scheduler.roster import Roster, Snapshot, Touched
from resample_gym.engine.defence import Defence, Stateless
from resample_gym.engine.games import Games
from resample_gym.kernels.compiling import entry, hook_address

_SLACK = 1024  # spare indices, so that a small roster is seldom rebuilt
_MANY = 64  # picks; more are sorted faster as an array


def random_start(seed: int) -> tuple[int, np.random.Generator]:
    """The stream, and a user's defender's generator, as an env has them for this seed."""
    games = Games(rules.Keys(capacity=1, defender="none"))
    games.seed([seed])
    stream = int(games.game["stream"][0])
    games.reset(observe=False)
    return stream, np.random.default_rng(int(games.game["episode_key"][0]))


class Compiled(Roster):
    """A key is an index of the engine. The tables are rebuilt when they are full or mostly unused.

    Where the rule cannot renumber its objects, a removed one stays until then, unreported.
    """

    def __init__(self, rule: Defence, saved: Snapshot, coming: int = 0) -> None:
        n, self.defence, self.stream = len(saved.keys), rule, saved.stream
        self.keys, self.picks = list(saved.keys), []
        self.index = dict(zip(self.keys, count()))
        self.capacity = (n + coming) * 3 // 2 + _SLACK
        games = self.games = Games(rules.Keys(capacity=self.capacity, defender=rule))
        self._put_at(saved)
        game, roll = games.game, games.state
        self._renumbers = rule.leave is not None or games.defence_state.struct is Stateless
        self._leave = hook_address(type(rule).leave)
        self._tick: Any = entry(rules.tick, keep_gil=True)
        self._take_out: Any = entry(rules.take_out, keep_gil=True)
        self._addresses = game.address, roll.address
        # For a few items, a memoryview is several times faster than an array.
        self._time, self._alarm = game["t"].data, game["alarm"].data
        self._touched, self._picks = roll["touched"][0].data, roll["picks"][0].data
        self._n_picks = roll["n_picks"].data

    def _put_at(self, saved: Snapshot) -> None:
        games, game, n = self.games, self.games.game, len(saved.keys)
        game["n_objects"][0] = n
        game["stream"][0] = saved.stream
        games.reset(observe=False)
        if saved.marks is None:
            return
        times, batch_of, sizes = np.unique(saved.drawn_at, return_inverse=True, return_counts=True)
        game["t"][0], game["n_slots"][0] = saved.t, len(times)
        game["sampled_at"][0, :n], game["batch_of"][0, :n] = saved.drawn_at, batch_of
        game["batch_time"][0, : len(times)], game["batch_size"][0, : len(times)] = times, sizes
        items, marked_at = saved.marks
        games.state["touched_at"][0, items] = marked_at
        games.defence.resume(game, games.defence_state, saved.marks)

    @property
    def t(self) -> int:
        return self._time[0]

    def step(self, touched: Touched, journal: Journal) -> None:
        index = self.index
        new = [key for key in touched if key not in index]
        if len(self.keys) + len(new) >= self.capacity:
            self._become(Compiled(self.defence, self.snapshot(), len(new)))
            index = self.index
        if self._alarm[0]:
            self._serve_defender(journal)
        first, slots = len(self.keys), self._touched
        places = dict(zip(new, count(first))) if new else {}
        for position, key in enumerate(touched):
            slots[position] = places[key] if key in places else index[key]
        journal.repair = self._note_if_played, self._time[0], first, places
        self._tick(*self._addresses, len(touched))
        self._note(first, places)
        journal.repair = None

    def _note_if_played(self, time_before: int, first: int, places: dict[Hashable, int]) -> None:
        if self.t != time_before:
            self._note(first, places)

    def _note(self, first: int, places: dict[Hashable, int]) -> None:
        keys, n_picks = self.keys, self._n_picks[0]
        if places:
            keys[first:] = places
            self.index.update(places)
        # Sorted, since the order of a rule's own lists is not saved.
        picks = self._picks[:n_picks]
        items = np.sort(picks).tolist() if n_picks > _MANY else sorted(picks)
        self.picks = [keys[item] for item in items]

    def _serve_defender(self, journal: Journal) -> None:
        rule, table = self.games.defence, self.games.defence_state
        journal.attempt(table, lambda: rule.handle_alarm(self._alarm[0], table), in_place=True)
        self._alarm[0] = 0

    def remove(self, key: Hashable, journal: Journal) -> None:
        if self._renumbers:
            last = len(self.keys) - 1
            journal.finish(self._swap_out, key, self.index[key], self.keys[last], last)
        else:
            journal.finish(self._hide, key, self.index[key])
        live = len(self.index)
        if len(self.keys) > 2 * live + _SLACK // 2 or self.capacity > 4 * live + 2 * _SLACK:
            self._become(Compiled(self.defence, self.snapshot()))

    def _swap_out(self, key: Hashable, item: int, last_key: Hashable, last: int) -> None:
        if self.games.game["n_objects"].item() > last:
            self._take_out(*self._addresses, item, self._leave)
        if item < last:
            self.keys[item], self.index[last_key] = last_key, item
        del self.keys[last:]
        self.index.pop(key, None)

    def _hide(self, key: Hashable, item: int) -> None:
        self.games.state["touched_at"][0, item] = rules.GONE
        self.keys[item] = None
        self.index.pop(key, None)

    def snapshot(self) -> Snapshot:
        games, game = self.games, self.games.game
        touched_at = games.state["touched_at"][0, : len(self.keys)]
        is_live = touched_at != rules.GONE
        (live,), (touched,) = np.nonzero(is_live), np.nonzero(touched_at > 0)
        marks = games.defence.marks(game, games.defence_state)
        items, times = marks or (touched, touched_at[touched])
        kept = is_live[items]
        keys = [self.keys[item] for item in live.tolist()]
        marks = (np.cumsum(is_live) - 1)[items[kept]], times[kept]
        return Snapshot(self.t, keys, game["sampled_at"][0, live], self.stream, marks)
