"""A system's features and allowed moves, whether it gives them row by row or all at once."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from resample_gym.settings.custom.answers import ROUNDING, as_flag, is_share
from resample_gym.settings.custom.interface import Outcomes, System
from resample_gym.settings.custom.members import Mistake, bad_answer
from resample_gym.settings.custom.model import Model

Lines = NDArray[np.float64]
_FEATURE_RANGE = "A feature is a number in the range 0 to 1."


class RowAnswers:
    """Writes into two flat arrays, with a line of rows for each feature and for each verb.

    A hook for one row is asked only about `rows`, and its answers start the lines.
    """

    def __init__(self, model: Model, features: Lines, allowed: Lines) -> None:
        self.features_hook, self.allowed_hook = model.features_hook, model.allowed_hook
        self.features = features.reshape(-1, model.n_rows)
        self.allowed = allowed.reshape(-1, model.n_rows)
        self.by_name = dict(zip(model.feature_names, self.features, strict=True))
        self.by_verb = dict(zip(model.verbs, self.allowed, strict=True))

    def ask_features(self, system: System, outcomes: Outcomes, rows: Sequence[int]) -> Lines:
        if self.features_hook == "all_features":
            _fill(system, "all_features", system.all_features(outcomes), self.by_name)
        elif self.by_name:
            self.features[:, : len(rows)] = _features_by_row(system, rows, outcomes, self.by_name).T
        return self.features

    def ask_allowed(self, system: System, outcomes: Outcomes, rows: Sequence[int]) -> Lines:
        if self.allowed_hook == "all_allowed":
            _fill(system, "all_allowed", system.all_allowed(outcomes), self.by_verb)
        elif self.allowed_hook:
            ask, verbs = system.allowed, self.by_verb
            flags = [ask(row, verb, outcomes) for row in rows for verb in verbs]
            if not {*map(type, flags)} <= {bool, np.bool_}:
                flags = [as_flag(system, "allowed", flag) for flag in flags]
            self.allowed[:, : len(rows)] = np.array(flags).reshape(len(rows), -1).T
        else:
            self.allowed.fill(1)
        return self.allowed

    def is_allowed(self, system: System, row: int, verb: str, outcomes: Outcomes) -> bool:
        if self.allowed_hook == "allowed":
            answer = system.allowed(row, verb, outcomes)
            return answer if type(answer) is bool else as_flag(system, "allowed", answer)
        if not self.allowed_hook:
            return True
        _fill(system, "all_allowed", system.all_allowed(outcomes), self.by_verb)
        if (flag := self.by_verb[verb][row]) not in (0, 1):
            self.check_range(system)
        return bool(flag)

    def check_range(self, system: System) -> None:
        """For the answers for all rows. Those for one row are checked as they come."""
        for name, line in self.by_name.items():
            for row in np.flatnonzero(~(abs(line - 0.5) <= 0.5 + ROUNDING)):
                about = f": {line[row]:g} for row {row}"
                raise bad_answer(system, "all_features", name, _FEATURE_RANGE, about)
        for verb, line in self.by_verb.items():
            for row in np.flatnonzero((line != 0) & (line != 1)):
                about = f": {line[row]:g} for row {row}"
                raise bad_answer(system, "all_allowed", verb, "It must give True or False.", about)


def _fill(system: System, hook: str, answer: Any, lines: dict[str, Lines]) -> None:
    """Write an answer for all rows into a line for each name. `check_range` looks at the values."""
    name = None
    try:
        for name, values in answer.items():
            lines[name][...] = values
    except (AttributeError, KeyError, TypeError, ValueError):
        if name in lines:
            advice = f"Give a number for each of the {len(lines[name])} rows, or one for all."
            raise bad_answer(system, hook, name, advice, f": {answer[name]!r:.80}") from None
        raise _other_names(system, hook, answer, lines) from None
    if len(answer) < len(lines):
        if hook != "all_allowed":
            raise _other_names(system, hook, answer, lines)
        for name in lines.keys() - answer.keys():
            lines[name][...] = 1


def _other_names(
    system: System, hook: str, answer: Any, names: Iterable[str], about: str = ""
) -> Mistake:
    advice = f"It must always return a dict with the same names: {', '.join(names)}."
    return bad_answer(system, hook, answer, advice, about)


def _features_by_row(
    system: System, rows: Sequence[int], outcomes: Outcomes, names: Iterable[str]
) -> NDArray[Any]:
    ask = system.features
    answers = [ask(row, outcomes) for row in rows]
    with suppress(TypeError, LookupError, ValueError):  # a closer look names what is wrong
        values = np.array([answer[name] for answer in answers for name in names])
        is_whole = values.shape == (sum(map(len, answers)),) and values.dtype.kind in "biuf"
        if is_whole and values.min() >= 0 and values.max() <= 1:
            return values.reshape(len(rows), -1)
    for row, answer in zip(rows, answers, strict=True):
        if not isinstance(answer, Mapping) or answer.keys() != {*names}:
            raise _other_names(system, "features", answer, names, f" for row {row}")
        for name, value in answer.items():
            if not is_share(value):
                about = f": {value!r:.80} for row {row}"
                raise bad_answer(system, "features", name, _FEATURE_RANGE, about)
    return np.array([[float(answer[name]) for name in names] for answer in answers])
