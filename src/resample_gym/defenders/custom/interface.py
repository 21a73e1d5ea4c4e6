"""The interface of a user's defender, and how one is loaded, copied and asked."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterable
from operator import length_hint
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from resample_gym.defenders.custom.timetable import Timetable, TimetableError
from resample_gym.errors import DefenderError, InputError
from resample_gym.user_code.blaming import FAILURES, NoIndex, as_indices, blame
from resample_gym.user_code.copying import duplicate
from resample_gym.user_code.loading import create, load_class
from resample_gym.user_code.origins import class_of

Value = TypeVar("Value")
Picks = list[int] | NDArray[np.int64]

NOBODY = np.zeros(0, np.int64)
NOBODY.setflags(write=False)
_MANY = 24  # picks; more are checked faster as an array


class Step:
    """What a defender sees, as things stand after this step's touches.

    Attributes:
        t: The time, from 1.
        n_objects: The number of objects.
        rng: A NumPy generator, fixed by the episode's seed.
        touched: The indices that the adversary touched in this step, ascending.
        sampled_at: For each object, when it was last drawn.
        outcomes: For each object, its group, routine, bin or colour, a walk's last node, or
            1 for a hit in Framework.

    The arrays are read-only copies. Keep them if you like, but not the step.
    """

    def __init__(
        self,
        t: int,
        rng: np.random.Generator,
        touched: NDArray[Any],
        sampled_at: NDArray[Any],
        outcomes: NDArray[Any],
    ) -> None:
        self.t = t
        self.n_objects = len(outcomes)
        self.rng = rng
        self.touched = NOBODY
        if len(touched):
            self.touched = _snapshot(np.sort(touched) if len(touched) > 1 else touched)
        self._live = sampled_at, outcomes
        self._sampled_at: NDArray[np.int64] | None = None
        self._outcomes: NDArray[np.int64] | None = None

    # Not `cached_property`, whose lock doubles the cost of a step in Python 3.11.
    @property
    def sampled_at(self) -> NDArray[np.int64]:
        if self._sampled_at is None:
            self._sampled_at = _snapshot(self._live[0])
        return self._sampled_at

    @property
    def outcomes(self) -> NDArray[np.int64]:
        if self._outcomes is None:
            self._outcomes = _snapshot(self._live[1])
        return self._outcomes


def _snapshot(live: NDArray[Any]) -> NDArray[np.int64]:
    snapshot = live.astype(np.int64)
    snapshot.setflags(write=False)
    return snapshot


class Defender(ABC):
    """A resampling rule of your own. Each episode plays a fresh deep copy of it."""

    @abstractmethod
    def select(self, step: Step) -> Iterable[int]:
        """Return the indices of the objects to redraw. It is called once in every step."""


def fresh_copy(defender: Value) -> Value:
    try:
        return copy.deepcopy(defender)
    except FAILURES as error:
        raise DefenderError(
            f"{type(defender).__name__} cannot be copied for each episode: {error}"
        ) from error


def twin_of(state: Value, rng: np.random.Generator | None = None) -> Value:
    """A copy of a defender in the middle of an episode. With `rng`, its generators start anew."""
    try:
        return duplicate(state, rng)
    except FAILURES as error:
        raise DefenderError(f"The defender cannot be copied during an episode: {error}") from error


def ask(defender: Defender, step: Step) -> Picks:
    """Call `select` and return its picks, checked."""
    try:
        answer: Any = defender.select(step)
        if type(answer) is list and not answer:
            return answer
        if length_hint(answer) > _MANY:
            return _many(answer, step.n_objects)
        return as_indices(answer, step.n_objects)
    except NoIndex as wrong:
        raise DefenderError(
            f"{type(defender).__name__}.select returned {wrong.found} at t={step.t}. It must "
            "return a list or other iterable of object indices, integers from 0 to "
            f"{step.n_objects - 1}.{wrong.hint}"
        ) from None
    except TimetableError:  # it names the user's own method already
        raise
    except FAILURES as error:
        action = f"{type(defender).__name__}.select at t={step.t}"
        raise blame(action, error, DefenderError) from error


def _many(answer: Any, n_objects: int) -> Picks:
    if type(answer) is range:
        answer = np.arange(answer.start, answer.stop, answer.step)
    elif type(answer) in (list, set, tuple) and set(map(type, answer)) == {int}:
        answer = np.array(answer if type(answer) is list else list(answer))
    is_plain = type(answer) is np.ndarray and answer.ndim == 1 and answer.dtype.kind in "iu"
    if is_plain and answer.min() >= 0 and answer.max() < n_objects:
        return np.asarray(answer, np.int64)
    return as_indices(answer, n_objects)


def as_defender(candidate: Any, arguments: dict[str, Any]) -> Any:
    """Accept a timetable or an object with a `select` method, or a class of such objects."""
    if not is_defender(candidate):
        raise InputError(
            f"{candidate!r:.80} is not a defender. Give a name, 'file.py:Class', "
            "'package.module:Class', a Timetable, or an object with a select(step) method."
        )
    return create(candidate, arguments, DefenderError)


def load_defender(location: str, arguments: dict[str, Any]) -> Any:
    return as_defender(load_class(location, "defender", is_defender, DefenderError), arguments)


def is_defender(candidate: Any) -> bool:
    return issubclass(class_of(candidate), Timetable) or callable(
        getattr(candidate, "select", None)
    )
