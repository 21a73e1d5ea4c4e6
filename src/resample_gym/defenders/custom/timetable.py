"""A user's clock rule: its interface, and how it is asked."""

import dis
import inspect
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from resample_gym.engine.clock import MAX_DRAWS, Clock, Times
from resample_gym.engine.defence import UNBOUNDED
from resample_gym.errors import DefenderError
from resample_gym.user_code.blaming import FAILURES, blame

NEVER = UNBOUNDED + 1
_SAMPLED_TOUCHES = 16
_READS_FRAMES = {"locals", "vars", "eval", "exec", "_getframe", "currentframe"}


class TimetableError(DefenderError):
    """A timetable raised, or gave an answer that cannot be."""


class Timetable(ABC):
    """A clock rule of your own: a touched object is redrawn at times that follow from the touch.

    A new touch replaces the object's schedule, and objects that were never touched are left alone.
    """

    @abstractmethod
    def next_draw(self, touched_at: int, drawn_at: int) -> int | None:
        """Return a time after `drawn_at`, or None for no further redraw.

        At first `drawn_at` is `touched_at`, and after that your last answer. The same question
        must always get the same answer.
        """


def next_time(timetable: Timetable, touched_at: int, drawn_at: int) -> int:
    """The checked answer to one question, with `NEVER` for None."""
    first, second = _ask(timetable, touched_at, drawn_at), _ask(timetable, touched_at, drawn_at)
    if first != second:
        raise _wavering(timetable, touched_at, drawn_at, first, second)
    return first


def tabulate(timetable: Timetable, horizon: int) -> Clock | None:
    """None if the table would pass `MAX_DRAWS`."""
    if horizon > MAX_DRAWS:
        return None
    if _ignores_touch_time(timetable):
        times = np.arange(1, horizon + 1)
        return Clock.of_next_times(np.append(0, _next_times(timetable, times, times)))
    if _is_far_too_dense(timetable, horizon):
        return None
    return Clock.of_rounds(
        horizon, lambda touched, drawn, _: _next_times(timetable, touched, drawn)
    )


def _ignores_touch_time(timetable: Timetable) -> bool:
    """Then one question for each time tells all, however often a touch is redrawn."""
    method = timetable.next_draw
    code = getattr(method, "__code__", None)
    if not inspect.ismethod(method) or code is None or code.co_argcount < 3:
        return False
    operands = (
        each.argval for each in dis.get_instructions(code) if each.opcode not in dis.hasconst
    )
    names = {name for each in operands for name in (each if isinstance(each, tuple) else [each])}
    return names.isdisjoint({code.co_varnames[1], *_READS_FRAMES})


def _is_far_too_dense(timetable: Timetable, horizon: int) -> bool:
    """Follow a few touches, to give up in milliseconds and not seconds."""
    allowed = 2 * _SAMPLED_TOUCHES * MAX_DRAWS // horizon
    for touched_at in np.linspace(1, horizon, _SAMPLED_TOUCHES).astype(int).tolist():
        time = touched_at
        while (time := _ask(timetable, touched_at, time)) <= horizon:
            if (allowed := allowed - 1) < 0:
                return True
    return False


def _next_times(timetable: Timetable, touched_at: Times, drawn_at: Times) -> Times:
    """The second asking runs backwards, so that an answer which rests on earlier ones shows."""
    touches, draws = touched_at.tolist(), drawn_at.tolist()
    first = _ask_all(timetable, touches, draws)
    second = _ask_all(timetable, touches[::-1], draws[::-1])[::-1]
    for at in np.flatnonzero(first != second)[:1]:
        raise _wavering(timetable, touches[at], draws[at], first[at], second[at])
    return first


def _ask_all(timetable: Timetable, touches: Sequence[int], draws: Sequence[int]) -> Times:
    answers: list[Any] = []
    try:
        answers.extend(map(timetable.next_draw, touches, draws))
    except FAILURES as error:
        question = _question(timetable, touches[len(answers)], draws[len(answers)])
        raise blame(question, error, TimetableError) from error
    for at, answer in enumerate(answers):
        if type(answer) is not int or not draws[at] < answer < NEVER:
            answers[at] = _checked(timetable, touches[at], draws[at], answer)
    if len(answers) < len(draws):  # `map` takes this exception for its own end
        question = _question(timetable, touches[len(answers)], draws[len(answers)])
        raise TimetableError(f"{question} raised StopIteration.")
    return np.array(answers, np.int64)


def _ask(timetable: Timetable, touched_at: int, drawn_at: int) -> int:
    try:
        answer = timetable.next_draw(touched_at, drawn_at)
    except FAILURES as error:
        raise blame(_question(timetable, touched_at, drawn_at), error, TimetableError) from error
    return _checked(timetable, touched_at, drawn_at, answer)


def _checked(timetable: Timetable, touched_at: int, drawn_at: int, answer: Any) -> int:
    if answer is None:
        return NEVER
    if isinstance(answer, bool) or not isinstance(answer, int | np.integer):
        fault = "It must return a time, as an integer, or None."
    elif answer <= drawn_at:
        fault = f"A timetable cannot go backwards. Return a time later than {drawn_at}, or None."
    else:
        return min(int(answer), NEVER)
    question = _question(timetable, touched_at, drawn_at)
    raise TimetableError(f"{question} returned {answer!r:.80}. {fault}")


def _wavering(
    timetable: Timetable, touched_at: int, drawn_at: int, *answers: int
) -> TimetableError:
    first, second = (None if answer == NEVER else answer for answer in answers)
    return TimetableError(
        f"{_question(timetable, touched_at, drawn_at)} answered differently when asked twice: "
        f"{first} and then {second}. Its answer must follow from the two times alone. For a rule "
        "with random numbers or a memory, subclass Defender."
    )


def _question(timetable: Timetable, touched_at: int, drawn_at: int) -> str:
    return f"{type(timetable).__name__}.next_draw({touched_at}, {drawn_at})"
