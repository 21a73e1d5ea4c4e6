"""Which of the interface's members a system has, and the file and line of a mistake in one."""

import dis
import inspect
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import CodeType
from typing import Any

from resample_gym.errors import InputError
from resample_gym.settings.custom.interface import System
from resample_gym.user_code.blaming import FAILURES, blame

# Each hook's parameters after `self`. The first kind is defined by `System`, and the later is not.
FIRST_HOOKS = {
    "draw": ("item", "rng"),
    "hit": ("item", "outcome"),
    "move": ("row", "verb", "outcomes"),
    "chance": ("item",),
    "allowed": ("row", "verb", "outcomes"),
    "load": ("outcomes",),
    "features": ("row", "outcomes"),
}
LATER_HOOKS = {
    "nature": ("t", "outcomes", "rng"),
    "after_draws": ("t", "outcomes"),
    "static_load": ("t",),
    "all_chances": (),
    "all_allowed": ("outcomes",),
    "all_features": ("outcomes",),
    "scripts": ("horizon",),
    "highest_load": ("horizon",),
    "ceiling": ("terms",),
    "proven_risk": ("terms", "limit"),
    "picture": ("t", "outcomes"),
}
HOOKS = FIRST_HOOKS | LATER_HOOKS
FOR_ALL_ROWS = {"chance": "all_chances", "allowed": "all_allowed", "features": "all_features"}
_POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


class Mistake(InputError):
    """A system broke its contract. The message already names the place."""


def parameters(system: System, name: str) -> list[inspect.Parameter] | None:
    """A method's positional parameters, or None for anything else. No property is run."""
    found = inspect.getattr_static(system, name, None)
    if callable(found) or isinstance(found, classmethod):
        with suppress(TypeError, ValueError):
            every = inspect.signature(getattr(system, name)).parameters.values()
            return [each for each in every if each.kind in _POSITIONAL]
    return None


def defines(system: System, hook: str) -> bool:
    """Whether the system has a hook of its own.

    A later hook is told from an older system's helper of the same name by its parameters' names.
    """
    if hook in FIRST_HOOKS:
        found = getattr(system, hook)
        return callable(found) and getattr(found, "__func__", None) is not getattr(System, hook)
    given, wanted = parameters(system, hook), LATER_HOOKS[hook]
    if given is None or len(given) < len(wanted):
        return False
    named = all(each.name.strip("_") in (name, "") for each, name in zip(given, wanted))  # noqa: B905
    return named and all(each.default is not each.empty for each in given[len(wanted) :])


def draw_sees_outcomes(system: System) -> bool:
    third = (parameters(system, "draw") or [])[2:3]
    return any(each.default is each.empty or each.name == "outcomes" for each in third)


def hooks_of(system: System) -> frozenset[str]:
    """Of two forms of a hook, a subclass's wins. Within one class the form for one row does, since
    in an older system the other is its helper."""
    hooks = {hook for hook in HOOKS if defines(system, hook)}
    for by_row, at_once in FOR_ALL_ROWS.items():
        if {by_row, at_once} <= hooks:
            nearest = next(
                names
                for names in map(vars, (system, *type(system).__mro__))
                if by_row in names or at_once in names
            )
            hooks.remove(at_once if by_row in nearest else by_row)
    return frozenset(hooks)


def _code_of(system: System, hook: str) -> CodeType | None:
    function: Any = getattr(type(system), hook, None)
    return getattr(inspect.unwrap(function), "__code__", None)


def place(system: System, hook: str) -> str:
    """The line of a hook's only `return`, or else its first. Without the hook, the class's."""
    code = _code_of(system, hook)
    if code is None:
        with suppress(OSError, TypeError):
            source, first = inspect.getsourcelines(type(system))
            decorators = next(i for i, text in enumerate(source) if text.split()[:1] == ["class"])
            return f"{inspect.getfile(type(system))}, line {first + decorators}"
        code = _code_of(system, "draw")
        return f"{code.co_filename}, near line {code.co_firstlineno}" if code else "no source"
    steps = dis.get_instructions(code)
    lines = {step.positions.lineno for step in steps if step.positions and "RETURN" in step.opname}
    line = lines.pop() if len(lines) == 1 and hook in HOOKS else code.co_firstlineno
    return f"{code.co_filename}, line {line}"


def mistake(system: System, hook: str, what: str, advice: str, where: str = "") -> Mistake:
    return Mistake(
        f"{type(system).__name__}.{hook} {what} ({where or place(system, hook)}). {advice}"
    )


def bad_answer(system: System, hook: str, answer: Any, advice: str, about: str = "") -> Mistake:
    return mistake(system, hook, f"returned {answer!r:.80}{about}", advice)


def blamed(system: System, error: BaseException, when: str = "") -> BaseException:
    """What to raise for an exception that came up through a hook."""
    if isinstance(error, Mistake) or not isinstance(error, FAILURES):
        return error
    codes = {_code_of(system, hook): f".{hook}" for hook in HOOKS}
    frames = (frame.f_code for frame, _ in traceback.walk_tb(error.__traceback__))
    hook = next((codes[code] for code in frames if code in codes), "")
    found = blame(f"{type(system).__name__}{hook}{when}", error, Mistake)
    found.__cause__ = error
    return found


@contextmanager
def running(system: System) -> Iterator[None]:
    try:
        yield
    except Mistake:
        raise
    except FAILURES as error:
        raise blamed(system, error) from error
