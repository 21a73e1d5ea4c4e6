"""Declaring, reading and checking the options that users give as keywords or KEY=VALUE text."""

import dataclasses
import json
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from resample_gym.errors import InputError, unknown_name

_PYTHON_WORDS = {"None": None, "True": True, "False": False}
_BEYOND_REACH = 2**31  # from here on, memory runs out before a bound is worth telling


def parse_value(text: str) -> Any:
    """JSON where it parses, and text otherwise."""
    if text in _PYTHON_WORDS:
        return _PYTHON_WORDS[text]
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text


def format_value(value: Any) -> str:
    """The text that `parse_value` reads as this value."""
    return value if isinstance(value, str) else json.dumps(plain(value))


def as_assignment(key: str, value: Any) -> str | None:
    """The KEY=VALUE text that gives this option, or None if no text does."""
    value = os.fspath(value) if isinstance(value, os.PathLike) else value
    is_array = getattr(value, "ndim", 0) > 0  # which no text gives, and `==` would take apart
    for text in () if is_array else (str(value), json.dumps(plain(value))):
        if parse_value(text.strip()) == value:
            return f"{key}={text}"
    return None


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


def _is_finite(value: Any) -> bool:
    """Whether it is a number that a float can hold."""
    is_real = isinstance(value, Real) and not isinstance(value, bool)
    return is_real and bool(-1e308 < value < 1e308)


def number(name: str, value: Any, above: float = 0.0, below: float = math.inf) -> float:
    """A finite number strictly between two limits."""
    if not (_is_finite(value) and above < value < below):
        limits = f"above {above:g}" + (f" and below {below:g}" if below < math.inf else "")
        raise InputError(f"{name} must be a finite number {limits}, got {_brief(value)}.")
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


class Values:
    """The values that an option takes: here any, which their reader checks. `str` words them."""

    def check(self, name: str, value: Any) -> Any:
        return value

    def __str__(self) -> str:
        return ""


@dataclass(frozen=True)
class Whole(Values):
    least: int = 1
    most: int = 2**128

    def check(self, name: str, value: Any) -> int:
        return whole(name, value, self.least, self.most)

    def __str__(self) -> str:
        limit = f"to {self.most:,}" if self.most < _BEYOND_REACH else "or more"
        return f"{self.least} {limit}"


@dataclass(frozen=True)
class Number(Values):
    above: float = 0.0
    below: float = math.inf
    most: float = math.inf

    def check(self, name: str, value: Any) -> float:
        checked = number(name, value, self.above, self.below)
        if checked > self.most:
            raise InputError(f"{name} must be at most {self.most:g}, got {value!r}.")
        return checked

    def __str__(self) -> str:
        limits = {"above": self.above, "below": self.below, "at most": self.most}
        return ", ".join(f"{word} {limit:g}" for word, limit in limits.items() if limit < math.inf)


@dataclass(frozen=True)
class Between(Values):
    """A finite number, which may be either limit."""

    least: float
    most: float

    def check(self, name: str, value: Any) -> float:
        if not (_is_finite(value) and self.least <= value <= self.most):
            raise InputError(f"{name} must be a number from {self}, got {_brief(value)}.")
        return float(value)

    def __str__(self) -> str:
        return f"{self.least:g} to {self.most:g}" if self.most < math.inf else f"{self.least:g} up"


class Share(Between):
    def __init__(self) -> None:
        super().__init__(0, 1)


class Flag(Values):
    check = staticmethod(flag)

    def __str__(self) -> str:
        return "true or false"


class Choice(Values):
    def __init__(self, *choices: str) -> None:
        self.choices = choices

    def check(self, name: str, value: Any) -> str:
        return choice(name, value, self.choices)

    def __str__(self) -> str:
        return " or ".join(self.choices)


class File(Values):
    """Text may name a file, unless it is one of the `built_in` names."""

    def __init__(self, *built_in: str) -> None:
        self.built_in = built_in

    def __str__(self) -> str:
        return " or ".join((*self.built_in, "a file"))


@dataclass(frozen=True)
class Option:
    default: Any = None
    help: str = ""
    values: Values = dataclasses.field(default_factory=Values)
    optional: bool = False  # it takes None too, as does any option whose default is None

    def check(self, name: str, value: Any) -> Any:
        is_word = isinstance(value, str) and value == self.default
        if is_word or (self.optional and value is None):
            return value
        return self.values.check(name, value)

    def may_name_file(self, value: Any) -> bool:
        values = self.values
        return isinstance(values, File) and isinstance(value, str) and value not in values.built_in


def option(default: Any, help: str, values: Values | None = None) -> Any:
    """Declare a dataclass field as an option.

    A subclass that declares it again, with this or with a bare default, keeps what it leaves out.
    """
    declared = {"help": help} if values is None else {"help": help, "values": values}
    return dataclasses.field(default=default, metadata={"option": declared})


def declared_options(owner: type) -> dict[str, Option]:
    """The options of a dataclass: the fields that its constructor takes."""
    found: dict[str, Option] = {}
    for base in reversed(owner.__mro__):
        for name, field in vars(base).get("__dataclass_fields__", {}).items():
            inherited = found.get(name, Option())
            found[name] = dataclasses.replace(
                inherited,
                default=field.default,
                optional=inherited.optional or field.default is None,
                **field.metadata.get("option", {}),
            )
    return {field.name: found[field.name] for field in dataclasses.fields(owner) if field.init}


class Checked:
    """A dataclass whose options are checked against their declarations when it is made."""

    def __post_init__(self) -> None:
        for name, declared in declared_options(type(self)).items():
            setattr(self, name, declared.check(name, getattr(self, name)))
