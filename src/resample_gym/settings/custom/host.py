"""Answer the kernels' requests from a user's system, with a copy of it for each game."""

import ctypes
from collections.abc import Generator
from typing import Any

import cloudpickle
import numpy as np

from resample_gym.kernels.tables import Table
from resample_gym.settings.custom import answers
from resample_gym.settings.custom.dynamics import (
    CURRENT_LOAD,
    DRAW,
    END_STEP,
    KINDS,
    MOVE,
    NATURE,
    OBSERVE,
    RESET,
    STATIC_LOAD,
    UNMASKED_MOVE,
)
from resample_gym.settings.custom.episode import Episode, Gauge
from resample_gym.settings.custom.members import blamed
from resample_gym.settings.custom.rows import RowAnswers
from resample_gym.settings.custom.stream import WORDS, Stream
from resample_gym.user_code.pickling import dumps

_Callback = ctypes.CFUNCTYPE(None)  # converting arguments would cost as much as the call
_Failure = tuple[BaseException, int]  # and the game that it happened in


class SystemHost:
    def __init__(self, gauge: Gauge, episodes: list[Episode | None]) -> None:
        self.gauge, self.episodes = gauge, episodes
        self._failures: list[_Failure] = []

    def __deepcopy__(self, memo: dict[int, Any]) -> "SystemHost":
        return SystemHost(self.gauge, [each and each.copy() for each in self.episodes])

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (dumps((self.gauge, self.episodes)),)

    def attach(self, game: Table, state: Table) -> None:
        self._game, self._state, self._stream = game, state, Stream()
        rng, self._callbacks = self._stream.rng, []
        for index in range(len(self.episodes)):
            serving = _serve(self.gauge, self.episodes, index, state, rng, self._failures)
            next(serving)
            self._callbacks.append(callback := _Callback(serving.__next__))
            state["callback"][index] = ctypes.cast(callback, ctypes.c_void_p).value
        state.records["stream"][:] = self._stream.address, WORDS

    def raise_failure(self) -> None:
        if self._failures:
            error, index = self._failures[0]
            self._failures.clear()
            self.attach(self._game, self._state)
            when = f" at t={self._game['t'][index]}"
            raise blamed(self.gauge.model.prototype, error, when)


def _unpickled(pickled: bytes) -> SystemHost:
    return SystemHost(*cloudpickle.loads(pickled))


def _serve(
    gauge: Gauge,
    episodes: list[Any],
    index: int,
    state: Table,
    rng: np.random.Generator,
    failures: list[_Failure],
) -> Generator[None, None, None]:
    """Answers one request whenever it is resumed. It is one loop, since calls are most of its time.

    No exception may cross the compiled code. A function would meet a pending Ctrl-C on entry,
    before its `try`; a generator wakes up inside it.
    """
    request, outcomes, touched, loads = (
        state[name][index].data for name in ("request", "outcomes", "touched", "loads")
    )
    model, cap, live = gauge.model, gauge.cap, answers.read_only(state["outcomes"][index])
    rows = RowAnswers(model, state["features"][index], state["allowed"][index])
    verbs, n_verbs, depends = model.verbs, len(model.verbs), model.draws_depend
    has_hit, has_load, has_after = (hook in model.hooks for hook in ("hit", "load", "after_draws"))
    has_chances = model.chance_hook or gauge.estimates
    measures_late, n, every_row = model.changes_by_itself, model.n_objects, range(model.n_rows)
    episode, odds, chances = episodes[index], None, None
    system = episode and episode.system
    try:
        # Python 3.11 charges a signal at `continue` to the line before the loop, so one is here.
        seen: Any = None  # a copy of the outcomes, which the system may keep
        while True:
            yield
            asked, reply = ~request[0], 0
            argument, kind = asked // KINDS, asked % KINDS
            if kind == DRAW:
                drawn = system.draw(argument, rng, live) if depends else system.draw(argument, rng)
                try:
                    outcomes[argument] = drawn
                except (TypeError, ValueError):
                    outcomes[argument] = answers.as_outcome(system, argument, drawn)
                if has_hit and type(reply := system.hit(argument, outcomes[argument])) is not bool:
                    reply = answers.as_flag(system, "hit", reply)
                seen, request[0] = None, reply
                continue
            if seen is None:
                seen = live.copy()
                seen.setflags(False)
            items = None
            if kind == OBSERVE:
                if episode:
                    rows.ask_features(system, seen, every_row)
                    rows.ask_allowed(system, seen, every_row)
                    for row, verb in episode.over_cap:
                        rows.by_verb[verb][row] = 0
            elif kind == END_STEP:
                if has_after:
                    system.after_draws(request[1], seen)
                if measures_late:
                    if cap:
                        episode.over_cap.clear()
                    if has_chances:
                        episode.measure(gauge, request[1])
                    elif model.gives_static_load:
                        found = system.static_load(request[1])
                        loads[STATIC_LOAD] = answers.as_load(system, "static_load", found)
                if has_load:
                    loads[CURRENT_LOAD] = answers.as_load(system, "load", system.load(seen))
            elif kind == NATURE:
                if (items := system.nature(request[1], seen, rng)) is not None:
                    items = answers.touched(system, items, n)
            elif kind in (UNMASKED_MOVE, MOVE):
                row, verb = (argument - 1) // n_verbs, verbs[(argument - 1) % n_verbs]
                if kind == MOVE and not rows.is_allowed(system, row, verb, seen):
                    pass
                elif cap:
                    items = episode.capped_move(gauge, cap, request[1], (row, verb), seen)
                    system = episode.system
                else:
                    items = answers.touched(system, system.move(row, verb, seen), n, (row, verb))
                    if has_chances and not measures_late:
                        episode.measure(gauge, request[1])
            elif kind == RESET:
                episode = episodes[index] = Episode(gauge)
                system = episode.system
            else:
                rows.check_range(system)
            if items is not None:
                for item in items if len(items) <= len(touched) else set(items):
                    touched[reply] = item
                    reply += 1
                reply += kind != NATURE
            if has_chances and episode and episode.odds is not odds:
                odds = episode.odds
                loads[STATIC_LOAD] = odds[1]
                if odds[0] is not chances and (chances := odds[0]) and model.rows_are_objects:
                    state["chances"][index] = chances[: model.n_rows]
            request[0] = reply
    except GeneratorExit:
        raise
    except BaseException as error:
        failures.append((error, index))
        request[0] = -1
    while True:
        yield
