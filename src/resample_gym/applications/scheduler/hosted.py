"""Keys under a user's defender in Python."""

from collections.abc import Callable, Hashable
from functools import cached_property
from itertools import chain, count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from resample_gym.applications.journal import Journal
from resample_gym.applications.scheduler.roster import Roster, Snapshot, Touched
from resample_gym.defenders.custom.interface import Defender, Step, ask
from resample_gym.errors import InputError

Outcomes = Callable[[Any], int]

NO_OUTCOME = -1  # of an index that no key has
_VACANT = object()


class Hosted(Roster):
    """The defender knows a key by its index, which it keeps for life. A later key gets it."""

    t = 0

    def __init__(
        self, player: Defender, rng: np.random.Generator, saved: Snapshot, outcomes: Outcomes | None
    ) -> None:
        self.player, self.rng, self.outcomes = player, rng, outcomes
        self.t, self.stream, self.picks = saved.t, saved.stream, []
        vacant, vacated_at = saved.vacant
        self.vacant: list[int] = vacant.tolist()
        self.keys: list[Any] = [_VACANT] * (len(saved.keys) + len(vacant))
        live = np.setdiff1d(np.arange(len(self.keys)), vacant)
        self.index = dict(zip(saved.keys, live.tolist(), strict=True))
        for key, item in self.index.items():
            self.keys[item] = key
        self.drawn_at = np.zeros(len(self.keys), np.int64)
        self.drawn_at[live], self.drawn_at[vacant] = saved.drawn_at, vacated_at

    def step(self, touched: Touched, journal: Journal) -> None:
        t, new = self.t + 1, [key for key in touched if key not in self.index]
        places = dict(zip(new, chain(reversed(self.vacant), count(len(self.keys))), strict=False))
        n = len(self.keys) + max(len(new) - len(self.vacant), 0)
        if n > len(self.drawn_at):
            self.drawn_at = np.append(self.drawn_at, np.zeros(n, np.int64))
        items = np.array([places[k] if k in places else self.index[k] for k in touched], np.int64)
        journal.repair = self._undo, items, self.drawn_at[items], self.rng.bit_generator.state
        self.drawn_at[items] = t
        step = _KeyedStep(t, self.rng, items, self.drawn_at[:n], self.drawn_at[:n])
        step.read = lambda: self._outcomes(n, places)
        picks = ask(self.player, step)
        drawn = np.setdiff1d(picks, items).tolist() if len(picks) else []
        journal.finish(self._note, t, n, places, max(len(self.vacant) - len(new), 0), drawn)

    def _undo(self, items: NDArray[np.int64], drawn_at: NDArray[np.int64], rng: Any) -> None:
        self.drawn_at[items], self.rng.bit_generator.state = drawn_at, rng

    def _note(
        self, t: int, n: int, places: dict[Hashable, int], n_vacant: int, drawn: list[int]
    ) -> None:
        keys = self.keys
        keys += [_VACANT] * (n - len(keys))
        for key, item in places.items():
            keys[item], self.index[key] = key, item
        del self.vacant[n_vacant:]
        self.drawn_at[drawn] = self.t = t
        self.picks = [keys[item] for item in drawn if keys[item] is not _VACANT]

    def _outcomes(self, n: int, places: dict[Hashable, int]) -> NDArray[np.int64]:
        if self.outcomes is None:
            raise InputError(
                "The defender reads step.outcomes, and the Scheduler has none. Give it "
                "outcomes=, a mapping or a function from a key to an integer."
            )
        found = np.full(n, NO_OUTCOME)
        for key, item in chain(self.index.items(), places.items()):
            try:
                outcome: Any = self.outcomes(key)
            except KeyError as error:
                raise InputError(f"outcomes= has none for the key {key!r:.80}.") from error
            if not isinstance(outcome, int | np.integer | np.bool_):
                raise InputError(f"The outcome of {key!r:.80} is {outcome!r:.80}, not an integer.")
            found[item] = outcome
        found.setflags(write=False)
        return found

    def remove(self, key: Hashable, journal: Journal) -> None:
        journal.finish(self._vacate, key, self.index[key], len(self.vacant))

    def _vacate(self, key: Hashable, item: int, n_vacant: int) -> None:
        self.keys[item], self.vacant[n_vacant:] = _VACANT, [item]
        self.index.pop(key, None)

    def snapshot(self) -> Snapshot:
        live, vacant = sorted(self.index.values()), np.array(self.vacant, np.int64)
        keys = [self.keys[item] for item in live]
        vacancies = vacant, self.drawn_at[vacant]
        return Snapshot(self.t, keys, self.drawn_at[live], self.stream, vacant=vacancies)


class _KeyedStep(Step):
    """It asks for the outcomes only if the defender reads them."""

    read: Callable[[], NDArray[np.int64]]

    @cached_property
    def outcomes(self) -> NDArray[np.int64]:
        return self.read()
