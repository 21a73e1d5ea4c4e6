"""A user's system, its copies, and what is found out about it once for all its episodes."""

import copy
import inspect
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from resample_gym.errors import InputError
from resample_gym.kernels.tables import require_memory
from resample_gym.options import whole
from resample_gym.settings.custom import answers
from resample_gym.settings.custom.interface import Outcomes, System
from resample_gym.settings.custom.members import (
    FIRST_HOOKS,
    Mistake,
    defines,
    draw_sees_outcomes,
    hooks_of,
    mistake,
    place,
    running,
)
from resample_gym.settings.custom.stream import Stream, starting_words
from resample_gym.user_code.blaming import blaming
from resample_gym.user_code.copying import duplicate

WAITING = -1  # what an object shows to a draw before its own
_BYTES_PER_OBJECT = 256  # of Python lists, beside what the engine counts
IMMUTABLE = {int, float, bool, str, bytes, range, type(None), np.int64, np.float64, np.bool_}
_PICKLE_HOOKS = ("__reduce__", "__reduce_ex__", "__getstate__", "__setstate__")
_COPY_HOOKS = ("__new__", "__deepcopy__", *_PICKLE_HOOKS)


class Model:
    """Making one takes no time and no memory, whatever the system's size: proofs need no more."""

    def __init__(self, system: System) -> None:
        self.prototype = system = fresh_copy(system)  # never played, only copied
        with running(system):
            self.rows_are_objects = getattr(system, "rows_are_objects", True) is not False
            self.n_objects, self.n_rows = _sizes(system, self.rows_are_objects)
            self.verbs = _verbs(system)
            self.draws_depend = draw_sees_outcomes(system)
            for hook, parameters in FIRST_HOOKS.items():
                extra = ["outcomes"] * (hook == "draw" and self.draws_depend)
                _check_signature(system, hook, [*parameters, *extra])
            self.hooks = hooks_of(system)
        if not self.hooks & {"hit", "load"}:
            advice = "Write def hit(self, item, outcome), or give a load of your own."
            raise mistake(system, "hit", "is missing", advice, place(system, "verbs"))
        # The form that the system has of each, or "".
        self.chance_hook = self._first("all_chances", "chance")
        self.allowed_hook = self._first("all_allowed", "allowed")
        self.features_hook = self._first("all_features", "features")
        self.changes_by_itself = bool(self.hooks & {"nature", "after_draws", "static_load"})
        # Without a `static_load`, one of these two holds.
        self.sums_chances = bool(self.chance_hook) and not self.hooks & {"static_load", "load"}
        self.needs_estimate = not self.sums_chances and "static_load" not in self.hooks

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "copy"}

    def _first(self, *forms: str) -> str:
        return next((hook for hook in forms if hook in self.hooks), "")

    @cached_property
    def copy(self) -> Callable[[], System]:
        """Gives the system as it is before time 0."""
        return copier(self.prototype)

    @cached_property
    def gives_static_load(self) -> bool:
        with running(self.prototype):
            return "static_load" in self.hooks and self.at_start()[0].static_load(0) is not None

    @cached_property
    def feature_names(self) -> tuple[str, ...]:
        self.require_memory()
        if not self.features_hook:
            return ()
        with running(self.prototype):
            system, outcomes = self.at_start()
            return answers.feature_names(system, self.features_hook, outcomes)

    def require_memory(self) -> None:
        size = max(self.n_objects, self.n_rows)
        require_memory(_BYTES_PER_OBJECT * size, f"{size:,} objects")

    def at_start(self) -> tuple[System, Outcomes]:
        """A copy of the system and its outcomes, as they might be at time 0."""
        self.require_memory()
        system = self.copy()
        outcomes = np.empty(self.n_objects, np.int64)
        self.draw(system, range(self.n_objects), outcomes, np.random.default_rng(0))
        outcomes.setflags(write=False)
        if "after_draws" in self.hooks:
            system.after_draws(0, outcomes)
        return system, outcomes

    def sample(
        self, system: System, items: Sequence[int], size: int, seed: int
    ) -> tuple[Outcomes, NDArray[np.bool_]]:
        """Fresh outcomes of some objects, and which of them hit. Both have shape (size, items)."""
        stream, n = Stream(), self.n_objects
        draw, rng = system.draw, stream.rng
        outcomes = np.empty((size, n if self.draws_depend else len(items)), np.int64)
        if self.draws_depend:
            for assignment, words in zip(outcomes, starting_words(seed, size), strict=True):
                stream.words[:] = words
                self.draw(system, range(n), assignment, rng)
            outcomes = outcomes.take(items, axis=1)
        else:
            for column, words in enumerate(starting_words(seed, len(items))):
                stream.words[:], item = words, items[column]
                drawn = [draw(item, rng) for _ in range(size)]
                outcomes[:, column] = answers.as_outcomes(system, item, drawn)
        hits = np.zeros(outcomes.shape, bool)
        for column, item in enumerate(items if "hit" in self.hooks else ()):
            distinct, places = np.unique(outcomes[:, column], return_inverse=True)
            flags = np.array([answers.hit(system, item, each) for each in distinct.tolist()])
            hits[:, column] = flags[places]
        outcomes.setflags(write=False)
        return outcomes, hits

    def draw(
        self, system: System, items: Sequence[int], outcomes: NDArray[Any], rng: np.random.Generator
    ) -> None:
        """Draw objects into `outcomes`, outside the engine. `items` are in index order."""
        outcomes[items] = WAITING
        seen = [answers.read_only(outcomes)] * self.draws_depend
        for item in items:
            outcomes[item] = answers.as_outcome(system, item, system.draw(item, rng, *seen))


def _sizes(system: System, rows_are_objects: bool) -> tuple[int, int]:
    try:
        if not hasattr(system, "n_objects"):
            raise InputError("Its constructor must set self.n_objects.")
        n_objects, n_rows = whole("n_objects", system.n_objects), getattr(system, "n_rows", None)
        n_rows = n_objects if n_rows is None else whole("n_rows", n_rows)
        if rows_are_objects and n_rows > n_objects:
            raise InputError(
                f"n_rows must be at most {n_objects:,}, got {n_rows}. For rows that are not the "
                "first objects, set rows_are_objects = False."
            )
    except InputError as error:
        where = place(system, "__init__")
        raise Mistake(f"{type(system).__name__} has no size ({where}). {error}") from None
    return n_objects, n_rows


def _verbs(system: System) -> tuple[str, ...]:
    verbs = getattr(system, "verbs", None)
    names = tuple(verbs) if isinstance(verbs, list | tuple) else ()
    if not names or not all(isinstance(verb, str) for verb in names) or len({*names}) < len(names):
        advice = 'It must be a tuple of distinct names, as in verbs = ("retry",).'
        raise mistake(system, "verbs", f"is {verbs!r:.80}", advice)
    return names


def _check_signature(system: System, hook: str, parameters: Sequence[str]) -> None:
    if not callable(getattr(system, hook)):
        method = getattr(type(system), hook)
        if hook in ("draw", "hit", "move") or (
            callable(method) and method is not vars(System)[hook]
        ):
            raise mistake(system, hook, f"is hidden by the value self.{hook}", "Rename the value.")
    elif defines(system, hook):
        try:
            inspect.signature(getattr(system, hook)).bind(*parameters)
        except TypeError:
            advice = f"Write def {hook}(self, {', '.join(parameters)})."
            raise mistake(system, hook, "has the wrong parameters", advice) from None


def fresh_copy(system: System) -> System:
    with blaming(f"Copying {type(system).__name__} for an episode", Mistake):
        return copy.deepcopy(system) if hasattr(system, "__deepcopy__") else duplicate(system)


def has_slots(system: System) -> bool:
    return type(system).__basicsize__ != System.__basicsize__


def copier(system: System) -> Callable[[], System]:
    """Makes copies of a system that never changes: ten times as fast, if its data is flat."""
    kind, state = type(system), vars(system)
    changing = {name: value for name, value in state.items() if not _is_immutable(value)}
    if (
        has_slots(system)
        or any(getattr(kind, name, None) is not getattr(System, name, None) for name in _COPY_HOOKS)
        or any(hasattr(getattr(kind, name, None), "__set__") for name in state)
        or not all(map(_is_flat, changing.values()))
        or len({*map(id, changing.values())}) < len(changing)  # two names for one list
    ):
        return lambda: fresh_copy(system)

    def flat_copy() -> System:
        twin = object.__new__(kind)
        for name, value in state.items():  # one by one, since Python reads such attributes faster
            object.__setattr__(twin, name, value.copy() if name in changing else value)
        return twin

    return flat_copy


def _is_immutable(value: Any) -> bool:
    is_frozen = type(value) in (tuple, frozenset)
    return all(map(_is_immutable, value)) if is_frozen else type(value) in IMMUTABLE


def _is_flat(value: Any) -> bool:
    if type(value) is np.ndarray:
        return value.flags.c_contiguous and not value.dtype.hasobject
    if type(value) is dict:
        return all(map(_is_immutable, value.items()))
    return type(value) in (list, set) and all(map(_is_immutable, value))
