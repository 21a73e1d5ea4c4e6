"""Reading and checking the options that users give as keywords or as KEY=VALUE text."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, cast

from resample_gym.errors import InputError, unknown_name

_PYTHON_WORDS = {"None": None, "True": True, "False": False}


def parse_value(text: str) -> Any:
    """JSON where it parses, and text otherwise."""
    if text in _PYTHON_WORDS:
        return _PYTHON_WORDS[text]
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    values = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not key or not equals:
            raise InputError(f"Expected KEY=VALUE, got {assignment!r}.")
        values[key] = parse_value(text)
    return values


def check_keys(kind: str, given: Iterable[str], known: Iterable[str]) -> None:
    known = list(known)
    for key in given:
        if key not in known:
            raise unknown_name(kind, key, known)


def _brief(value: Any) -> str:
    huge = isinstance(value, int) and value.bit_length() > 128
    return f"a number of {value.bit_length()} bits" if huge else f"{value!r:.80}"


def whole(name: str, value: Any, least: int = 1, most: int = 2**128) -> int:
    """An integer in range. A float such as 1e6 is accepted when it is whole."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, got {value!r}.")
    if int(value) < least:
        raise InputError(f"{name} must be at least {least}, got {_brief(value)}.")
    if int(value) > most:
        raise InputError(f"{name} must be at most {most:,}, got {_brief(value)}.")
    return int(value)


def number(name: str, value: Any, above: float = 0.0, below: float = math.inf) -> float:
    """A finite number strictly between two limits."""
    is_real = (
        isinstance(value, Real)
        and not isinstance(value, bool)
        and -1e308 < cast(float, value) < 1e308
    )
    if not is_real or not above < value < below:
        limit = f" and below {below:g}" if below < math.inf else ""
        raise InputError(
            f"{name} must be a finite number above {above:g}{limit}, got {_brief(value)}."
        )
    return float(value)


def flag(name: str, value: Any) -> bool:
    if value not in (True, False):
        raise InputError(f"{name} must be true or false, got {value!r}.")
    return bool(value)


def choice(name: str, value: Any, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise unknown_name(name, value, choices)
    return value


def plain(value: Any) -> Any:
    """A value in a form that JSON can hold. Graphs and other objects become their text."""
    if isinstance(value, Mapping):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | set | range):
        return [plain(each) for each in value]
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, Real) and math.isfinite(value):
        return int(value) if isinstance(value, Integral) else float(value)
    return str(value)
