"""`Scheduler`: a defender inside the user's own program."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from types import FunctionType
from typing import Any, Self

import cloudpickle
import numpy as np

from resample_gym.applications.journal import Journal
from resample_gym.applications.scheduler import document, keys, own_code
from resample_gym.applications.scheduler.compiled import Compiled, random_start
from resample_gym.applications.scheduler.hosted import Hosted, Outcomes
from resample_gym.applications.scheduler.keys import distinct, refuse_lone_key
from resample_gym.applications.scheduler.random_rules import scheduled
from resample_gym.applications.scheduler.roster import Roster, Snapshot
from resample_gym.applications.scheduler.timetabled import Timetabled
from resample_gym.applications.structure import checked_seed
from resample_gym.defenders import make_defence
from resample_gym.defenders.custom.timetable import Timetable
from resample_gym.errors import InputError
from resample_gym.user_code.pickling import WithCode, portable

__all__ = ["Scheduler"]


class UnknownKeyError(InputError, KeyError):
    """A key that the scheduler does not hold."""

    __str__ = InputError.__str__  # KeyError's would put the message in quotes


class Scheduler:
    """Tells your program which of its objects to draw again, tick by tick.

    A call that an exception or an interrupt cuts short has happened whole or not at all.

    Args:
        defender: Any general defender, in any form that the environments take.
        objects: The keys that were drawn at time 0. Keys are any hashable values.
        seed: Fixes a random defender's picks. None takes one from the operating system.
        outcomes: For a defender that reads them: a mapping or a function from key to integer.
    """

    def __init__(
        self,
        defender: Any = "landmark",
        objects: Iterable[Hashable] = (),
        seed: int | None = None,
        *,
        outcomes: Mapping[Any, int] | Outcomes | None = None,
    ) -> None:
        rule, first = make_defence(defender), list(distinct("objects", objects))
        stream, rng = random_start(checked_seed(seed))
        saved = Snapshot(0, first, np.zeros(len(first), np.int64), stream)
        spec = defender if isinstance(defender, str) else None
        code = getattr(rule, "prototype", None)
        if spec is None and code is None:
            raise InputError(f"Name a built-in defender in words, such as {rule.name!r}.")
        self._start(spec, code, rng, saved, outcomes)

    def _start(self, spec: str | None, code: Any, rng: Any, saved: Snapshot, outcomes: Any) -> None:
        """`code` is the user's defender or timetable, and `rng` the generator of its steps."""
        self._spec, self._code, self._rng, self._outcomes = spec, code, rng, outcomes
        if outcomes is not None and not callable(outcomes):
            if not hasattr(outcomes, "__getitem__"):
                raise InputError(f"outcomes must be a mapping or a function, got {outcomes!r:.80}.")
            outcomes = outcomes.__getitem__
        self._journal = Journal()
        if code is None:
            self._roster: Roster = Compiled(scheduled(make_defence(spec)), saved)
        elif isinstance(code, Timetable):
            self._roster = Timetabled(code, saved)
        else:
            self._roster = Hosted(code, rng, saved, outcomes)

    def step(self, touched: Iterable[Hashable] = ()) -> list[Any]:
        """Play one tick, and return the keys that you must draw again now.

        Args:
            touched: The keys that you have just drawn, for reasons of your own. New ones are
                added. None of them is returned.
        """
        roster = self._whole()
        if isinstance(touched, tuple | frozenset) and touched:
            refuse_lone_key(touched, roster.index)
        roster.step(distinct("touched", touched), self._journal)
        return roster.picks.copy()

    def remove(self, key: Hashable) -> None:
        """Forget a key and its coming redraws. It takes no tick."""
        if key not in self:
            raise UnknownKeyError(f"The Scheduler has no key {key!r:.80}.")
        self._roster.remove(key, self._journal)

    @property
    def t(self) -> int:
        """The number of ticks so far."""
        return self._whole().t

    @property
    def picks(self) -> list[Any]:
        """What the last tick returned, or would have if it had not been interrupted."""
        return self._whole().picks.copy()

    def __len__(self) -> int:
        return len(self._whole().index)

    def __contains__(self, key: object) -> bool:
        return distinct("key", [key]).keys() <= self._whole().index.keys()

    def __iter__(self) -> Iterator[Any]:
        return iter(list(self._whole().index))

    def state(self) -> dict[str, Any]:
        """All that `from_state` needs, as plain values: JSON where the keys are."""
        saved = self._document()
        saved["keys"] = keys.saved(saved["keys"])
        if self._code is None:
            return saved
        return {**saved, "code": own_code.describe(self._code, self._rng)}

    @classmethod
    def from_state(
        cls,
        state: Mapping[str, Any],
        defender: Any = None,
        *,
        outcomes: Mapping[Any, int] | Outcomes | None = None,
    ) -> Self:
        """A scheduler that goes on where another's `state()` was taken.

        Args:
            state: It names its defender. If that is your own code, the code is loaded.
            defender: Your own defender, to use in place of the code that the state names.
            outcomes: As for a new scheduler.
        """
        saved, scheduler = document.read(state), cls.__new__(cls)
        with document.reading():
            if state["version"] == 1:
                document.check_unrounded(state)
            spec, code, rng = state["defender"], None, None
            if "code" in state:
                code, rng = own_code.revive(state["code"], spec if defender is None else defender)
                if defender is not None:
                    spec = defender if isinstance(defender, str) else None
            elif hasattr(rule := make_defence(str(spec)), "prototype"):
                raise KeyError("code")
            elif defender is not None and make_defence(defender) != rule:
                raise InputError(f"{document.SUBJECT} is that of {spec}, not of {defender!r:.80}.")
        scheduler._start(spec, code, rng, saved, outcomes)
        return scheduler

    def __reduce__(self) -> tuple[Any, ...]:
        saved = self._document()  # first, since mending may turn the generator back
        outcomes = self._outcomes
        if isinstance(outcomes, FunctionType) and "<" in outcomes.__qualname__:  # as a lambda's
            outcomes = WithCode(outcomes)
        return _unpickle, (type(self), saved, portable((self._code, self._rng)), outcomes)

    def _document(self) -> dict[str, Any]:
        return {**document.write(self._whole().snapshot()), "defender": self._spec}

    def _whole(self) -> Roster:
        if self._journal.repair:
            self._journal.mend()
        return self._roster


def _unpickle(kind: type[Scheduler], state: Any, code: bytes, outcomes: Any) -> Scheduler:
    """Pickles name this function, so it keeps its name and its module."""
    saved, scheduler = document.read(state), kind.__new__(kind)
    own, rng = cloudpickle.loads(code)
    if isinstance(outcomes, WithCode):  # `copy.copy` passes it on as it is
        outcomes = outcomes.value
    scheduler._start(state["defender"], own, rng, saved, outcomes)
    return scheduler
