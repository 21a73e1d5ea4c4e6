"""Check what a system's hooks return."""

import math
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from operator import index
from typing import Any

import numpy as np
from numpy.typing import NDArray

from resample_gym.engine.features import COMMON_FEATURES
from resample_gym.settings.custom.interface import Outcomes, System
from resample_gym.settings.custom.members import bad_answer, mistake
from resample_gym.user_code.blaming import NoIndex, as_indices

Move = tuple[int, str] | None  # a row and a verb, or a wait
_NUMBERS = (float, int, np.bool_, Real)  # the last is slow to ask
ROUNDING = 1e-9  # by which a chance or a feature may leave [0, 1]


def read_only(outcomes: NDArray[np.int64]) -> Outcomes:
    """A view. What a system may keep must be copied first."""
    view = outcomes.view()
    view.setflags(write=False)
    return view


def as_outcome(system: System, item: int, drawn: Any) -> int:
    try:
        outcome = int(drawn) if isinstance(drawn, np.bool_) else index(drawn)
    except TypeError:
        outcome = None
    if outcome is None or not -(2**63) <= outcome < 2**63:
        advice = "An outcome is one integer that fits 64 bits with a sign."
        raise bad_answer(system, "draw", drawn, advice, f" for object {item}")
    return outcome


def as_outcomes(system: System, item: int, drawn: list[Any]) -> Any:
    with suppress(ValueError):
        if (array := np.array(drawn)).dtype.kind in "ib" and array.ndim == 1:
            return array
    return [as_outcome(system, item, each) for each in drawn]


def as_flag(system: System, hook: str, answer: Any) -> bool:
    if isinstance(answer, np.bool_) or (isinstance(answer, Real) and answer in (0, 1)):
        return bool(answer)
    raise bad_answer(system, hook, answer, "It must return True or False.")


def hit(system: System, item: int, outcome: int) -> bool:
    answer = system.hit(item, outcome)
    return answer if type(answer) is bool else as_flag(system, "hit", answer)


def touched(system: System, answer: Any, n_objects: int, move: Move = None) -> list[int]:
    """The objects that a move touches or, without one, nature."""
    try:
        return as_indices(answer, n_objects)
    except NoIndex as wrong:
        what = f"returned {wrong.found}" + (f" for {move[1]!r} on row {move[0]}" if move else "")
        advice = (
            "It must return a list of the objects that it touches, or [] for none. An index out of "
            f"the range 0 to {n_objects - 1} is no object.{wrong.hint}"
        )
        raise mistake(system, "move" if move else "nature", what, advice) from None


def is_share(value: Any) -> bool:
    return isinstance(value, _NUMBERS) and -ROUNDING <= float(value) <= 1 + ROUNDING


def chances(system: System, hook: str, n_objects: int, before: list[float]) -> list[float]:
    """Every object's chance. Where nothing has changed, the very list `before`."""
    found: list[Any]
    if hook == "chance":
        chance = system.chance
        found = [chance(item) for item in range(n_objects)]
    elif isinstance(answer := system.all_chances(), float):
        found = [answer] * n_objects
    elif np.shape(answer) in ((), (n_objects,)):
        found = np.full(n_objects, answer).tolist()
    else:
        advice = f"Give a number for each of the {n_objects} objects, or one for all."
        raise bad_answer(system, hook, answer, advice)
    try:
        if found == before:
            return before
        if min(found) >= 0 and max(found) <= 1 and math.isfinite(math.fsum(found)):
            return found
    except (TypeError, ValueError):
        pass
    for item, value in enumerate(found):
        if not is_share(value):
            what = f"returned {value!r:.80} for object {item}"
            raise mistake(system, hook, what, "A chance is a number in the range 0 to 1.")
    return [min(max(value, 0.0), 1.0) for value in found]


def as_load(system: System, hook: str, value: Any) -> float:
    if isinstance(value, _NUMBERS) and 0 <= (load := float(value)) < math.inf:
        return load
    advice = "A load is a finite number that is not negative."
    if hook == "static_load":
        advice += " A system without a static load returns None at all times."
    raise bad_answer(system, hook, value, advice)


def as_bound(system: System, value: Any) -> Fraction:
    """A bound on a chance, with nothing rounded. One above 1 says no more than 1."""
    if isinstance(value, Real | Decimal) and value == value and not value < 0:
        exact = value if isinstance(value, int | Fraction | Decimal) else float(value)
        return Fraction(1) if exact >= 1 else Fraction(exact)
    advice = "It must return a number that is not negative, or None if no bound is known."
    raise bad_answer(system, "proven_risk", value, advice)


def feature_names(system: System, hook: str, outcomes: Outcomes) -> tuple[str, ...]:
    found = system.features(0, outcomes) if hook == "features" else system.all_features(outcomes)
    if not isinstance(found, Mapping) or not all(isinstance(name, str) for name in found):
        advice = 'It must return a dict of numbers by name, such as {"weight": 0.5}.'
        raise bad_answer(system, hook, found, advice)
    for name in found:
        if name in COMMON_FEATURES:
            advice = f"Every setting has a feature {name!r} already, so choose another name."
            raise mistake(system, hook, f"returned the name {name!r}", advice)
    return tuple(found)
