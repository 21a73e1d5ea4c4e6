"""What the four structures share: updates that happen whole or not at all, copies and pickles."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, Self, TypeVar, cast

import numpy as np

from resample_gym.applications.journal import Journal
from resample_gym.applications.node_names import NodeNames, UnknownNodeError
from resample_gym.engine.games import Games
from resample_gym.engine.record import FAILED, Game
from resample_gym.files import check_version
from resample_gym.options import whole
from resample_gym.settings.contract import Setting

Method = TypeVar("Method", bound=Callable[..., Any])

FORMAT_VERSION = 2  # pickles of version 1 carry no number
SELF_LOOP = "is a self-loop: its ends must differ"


def query(method: Method) -> Method:
    """Mark a method that reads what updates change, so that it never sees half of one."""

    @wraps(method)
    def mended(self: "Structure", *arguments: Any, **keywords: Any) -> Any:
        if self._journal.cut_short:  # an update that is still running needs no repair
            self._journal.mend()
        return method(self, *arguments, **keywords)

    return cast(Method, mended)


class Structure(ABC):
    """A subclass knows the nodes by number, and makes its changes through the journal."""

    _engine: "Stepper"

    def __init__(self, nodes: NodeNames) -> None:
        self._nodes, self._journal = nodes, Journal()

    def add_edge(self, u: Hashable, v: Hashable) -> None:
        """Insert an edge between two nodes of the graph. One that exists is left as it is."""
        self._update(self._add, u, v)

    def remove_edge(self, u: Hashable, v: Hashable) -> None:
        """Delete an edge, which must exist."""
        self._update(self._remove, u, v)

    @query
    def has_edge(self, u: Hashable, v: Hashable) -> bool:
        """Whether the graph has an edge. It has none at an unknown node."""
        try:
            return self._has(self._nodes.number(u), self._nodes.number(v))
        except UnknownNodeError:
            return False

    @abstractmethod
    def _add(self, first: int, second: int) -> None: ...

    @abstractmethod
    def _remove(self, first: int, second: int) -> None: ...

    @abstractmethod
    def _has(self, first: int, second: int) -> bool: ...

    def _update(self, change: Callable[[int, int], None], u: Hashable, v: Hashable) -> None:
        journal, nodes = self._journal, self._nodes
        try:
            if journal.repair:
                journal.mend()
            journal.cut_short = False
            change(nodes.number(u), nodes.number(v))
        except BaseException:
            journal.cut_short = True
            raise

    def __copy__(self) -> Self:
        """A copy of its own. Like NetworkX's, it keeps the very objects that name the nodes."""
        return copy.deepcopy(self, {id(name): name for name in self._nodes.names})

    def __reduce__(self) -> tuple[Any, ...]:
        # The version is read before the parts, whose classes an older release may lack.
        return _unpickle, (type(self), FORMAT_VERSION), self.__getstate__()

    @query
    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_journal"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _journal=Journal())


class Stepper(Games):
    """One endless game, stepped by a structure's updates."""

    def __init__(self, setting: Setting, seed: int) -> None:
        super().__init__(setting)
        if not isinstance(setting.defender, str):
            setting.defender = self.defence  # which a pickle can hold, lambdas and all
        self.seed([seed])
        self.reset(observe=False)
        self._bind()

    def __setstate__(self, state: dict[str, Any]) -> None:
        # In version 1 of the structures' format, a stepper held its game as a part.
        super().__setstate__(state["_games"].__getstate__() if "_games" in state else state)
        self._bind()

    def advance(
        self, journal: Journal, action: int, note: Callable[..., None] | None = None, *facts: Any
    ) -> None:
        """Play a step, and if it is played call `note(*facts)`, which must be safe to repeat.

        If a user's defender raises or is interrupted, the step has been played without its picks.
        """
        if self._alarm.item():
            self._serve_defender(journal)
        self._move[0] = action
        if note is None:
            self.step(self._move, False, False)
            return
        journal.repair = self._note_if_played, self._time.item(), note, facts
        self.step(self._move, False, False)
        note(*facts)
        journal.repair = None

    def total(self, name: str) -> int:
        return int(self.game[name][0])

    def _bind(self) -> None:
        self._move = np.zeros(1, np.int64)
        self._time, self._alarm = self.game["t"], self.game["alarm"]

    def _note_if_played(self, time_before: int, note: Callable[..., None], facts: Any) -> None:
        if self._time.item() != time_before:
            note(*facts)

    def _handle_alarm(self, alarm: int) -> None:
        """A failure does not end this game, and the other alarms wait for the next update."""
        if alarm & FAILED:
            self.defence.handle_alarm(alarm, self.defence_state)

    def _serve_defender(self, journal: Journal) -> None:
        if alarm := self._alarm.item() & ~FAILED:
            table = self.defence_state
            journal.attempt(table, lambda: self.defence.handle_alarm(alarm, table), in_place=True)
        self._alarm[0] = 0


def observe_nothing(game: Game) -> None:
    """A structure has no features."""


def checked_seed(seed: Any) -> int:
    """A structure's seed. None takes one from the operating system, so that none can guess it."""
    if seed is None:
        return int(np.random.default_rng().integers(2**63))
    return whole("seed", seed, least=0)


def _unpickle(kind: type[Structure], version: int) -> Structure:
    """Pickles name this function, so it keeps its name and its module."""
    check_version(version, FORMAT_VERSION, f"The pickled {kind.__name__}")
    return kind.__new__(kind)
