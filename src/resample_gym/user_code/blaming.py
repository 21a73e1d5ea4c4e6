"""Report what goes wrong in a user's code: an exception with its file and line, or a bad index."""

import importlib
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from resample_gym.errors import InputError, TooLargeError
from resample_gym.user_code.origins import in_library_folder, in_package

# What to catch around a user's code. The status of `sys.exit` would read as an audit's verdict.
FAILURES = (Exception, SystemExit)


def blame(action: str, error: BaseException, kind: type[InputError] = InputError) -> InputError:
    """The error to raise in place of `error`. `action` is such as "Creating MyRule"."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith(("<frozen", importlib.__file__))
        and not in_package(frame.filename)
    ]
    theirs = [frame for frame in frames if not in_library_folder(frame.filename)]
    if isinstance(error, TooLargeError | MemoryError) and not theirs:  # ours, between their calls
        return TooLargeError(str(error) or "The memory ran out. Choose a smaller size.")
    frames = theirs or frames
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    place = f" ({own[-1].filename}, line {own[-1].lineno})" if own else ""
    return kind(f"{action} raised {type(error).__name__}: {error}{place}")


@contextmanager
def blaming(action: str, kind: type[InputError] = InputError) -> Iterator[None]:
    """Run a user's code. Code that runs in every step catches `FAILURES` itself, for speed."""
    try:
        yield
    except FAILURES as error:
        raise blame(action, error, kind) from error


class NoIndex(Exception):
    """What a user's code returned in place of a list of objects, or of one of them."""

    def __init__(self, found: object) -> None:
        is_flag = isinstance(found, bool | np.bool_)
        self.found = " ".join(f"{found!r:.80}".split())  # an array takes several lines
        self.hint = " For a mask, return np.flatnonzero(mask)." if is_flag else ""


def as_indices(answer: Any, count: int) -> list[int]:
    """Any iterable of integers below `count`, as a list."""
    if type(answer) is not list:
        if isinstance(answer, np.ndarray) and answer.ndim == 1:
            answer = answer.tolist()
        elif isinstance(answer, Iterable) and not isinstance(answer, str | bytes | np.ndarray):
            answer = list(answer)
        else:
            raise NoIndex(answer)
    for item in answer:
        if not (type(item) is int or isinstance(item, np.integer)) or not 0 <= item < count:
            raise NoIndex(item)
    return answer  # type: ignore[no-any-return]
