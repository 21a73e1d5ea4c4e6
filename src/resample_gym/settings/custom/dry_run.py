"""Play a system's hooks without the engine, on fixed random numbers, and note their answers."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any

import numpy as np

from resample_gym.engine.actions import row_and_verb
from resample_gym.settings.custom import answers
from resample_gym.settings.custom.answers import Move
from resample_gym.settings.custom.interface import Outcomes, System
from resample_gym.settings.custom.model import Model
from resample_gym.settings.custom.rows import Lines, RowAnswers
from resample_gym.settings.custom.stream import Stream, starting_words

_STEP_WORK = 2**19  # a larger system takes fewer steps
_WATCHED, _DRAWS_EACH = 48, 6

Guard = Callable[[str], AbstractContextManager[Any]]  # around the hook of that name


def spread(count: int) -> list[int]:
    """Some of so many objects or rows, the first and the last among them."""
    return sorted({*np.linspace(0, count - 1, min(count, _WATCHED)).astype(int).tolist()})


class DryRun:
    """A system with its outcomes. Two runs of one seed make the same moves and draws."""

    def __init__(self, model: Model, system: System, seed: int, steps: int) -> None:
        self.model, self.system, self.stream = model, system, Stream()
        self.rng, self.t, n = np.random.default_rng(seed), 0, model.n_objects
        self.steps = min(steps, max(_STEP_WORK // n, 8))
        self.outcomes, self.hits = np.zeros(n, np.int64), [False] * n
        features = np.zeros(model.n_rows * len(model.feature_names))
        self.rows = RowAnswers(model, features, np.zeros(model.n_rows * len(model.verbs)))
        self._draw(range(n))

    @property
    def seen(self) -> Outcomes:
        return answers.read_only(self.outcomes.copy())

    def seed(self) -> int:
        return int(self.rng.integers(2**32))

    def _generator(self, seed: int) -> np.random.Generator:
        self.stream.words[:] = starting_words(seed, 1)[0]
        return self.stream.rng

    def moves(self, rows: int | None = None) -> Iterator[Move]:
        """Allowed moves. They go round the first so many rows, by default all, in random order.

        Where time matters, a move that is not allowed becomes a wait.
        """
        model, n_verbs = self.model, len(self.model.verbs)
        order = 1 + self.rng.permutation(min(rows or model.n_rows, model.n_rows) * n_verbs)
        if len(order) > self.steps:  # an index goes wrong at the ends, so they are never left out
            order[: 2 * n_verbs] = np.r_[1 : n_verbs + 1, len(order) - n_verbs + 1 : len(order) + 1]
        for step in range(self.steps):
            if step and step % len(order) == 0:
                self.rng.shuffle(order)
            row, verb = row_and_verb(int(order[step % len(order)]), n_verbs)
            self.t = step + 1
            if self.rows.is_allowed(self.system, row, model.verbs[verb], self.seen):
                yield row, model.verbs[verb]
            elif model.changes_by_itself:
                yield None

    def step(self, move: Move, guard: Guard = nullcontext) -> list[int]:
        """Play a whole step, and return what it touched."""
        system, n, touched = self.system, self.model.n_objects, set[int]()
        if move:
            with guard("move"):
                touched.update(answers.touched(system, system.move(*move, self.seen), n, move))
        if "nature" in self.model.hooks:
            with guard("nature"):
                answer = system.nature(self.t, self.seen, self._generator(self.seed()))
                touched.update(answers.touched(system, [] if answer is None else answer, n))
        self._draw(sorted(touched), guard)
        return sorted(touched)

    def _draw(self, items: Sequence[int], guard: Guard = nullcontext) -> None:
        self.model.draw(self.system, items, self.outcomes, self._generator(self.seed()))
        for item in items:
            self.hits[item] = answers.hit(self.system, item, int(self.outcomes[item]))
        if "after_draws" in self.model.hooks:
            with guard("after_draws"):
                self.system.after_draws(self.t, self.seen)

    def questions(self, row: int = 0) -> dict[str, Callable[[], Any]]:
        """For each hook that must change nothing, a call that asks it, also about `row`."""
        model, system, seen, t = self.model, self.system, self.seen, self.t
        items = [*spread(model.n_objects), *[row] * model.rows_are_objects]
        rows = sorted({*spread(model.n_rows), row})
        asked: dict[str, Callable[[], Any]] = {
            "draw": partial(self._fixed_draws, items),
            "hit": lambda: [answers.hit(system, item, int(seen[item])) for item in items],
            model.allowed_hook: partial(self._about, rows, RowAnswers.ask_allowed),
            "load": lambda: answers.as_load(system, "load", system.load(seen)),
            "static_load": lambda: system.static_load(t),
            model.chance_hook: lambda: answers.chances(system, model.chance_hook, len(seen), []),
            model.features_hook: partial(self._about, rows, RowAnswers.ask_features),
        }
        return {hook: ask for hook, ask in asked.items() if hook in model.hooks}

    def answers(self, row: int = 0) -> dict[str, Any]:
        return {hook: ask() for hook, ask in self.questions(row).items()}

    def _about(self, rows: list[int], ask: Callable[..., Lines]) -> bytes:
        self.rows.features[:] = self.rows.allowed[:] = 0  # of the rows that are not asked
        lines = ask(self.rows, self.system, self.seen, rows)
        self.rows.check_range(self.system)
        return lines.tobytes()

    def _fixed_draws(self, items: list[int]) -> list[int]:
        outcomes, drawn, rng = self.outcomes.copy(), [], self._generator(0)
        for item in items * _DRAWS_EACH:
            self.model.draw(self.system, [item], outcomes, rng)
            drawn.append(int(outcomes[item]))
        return drawn

    def transcript(self, asked: bool = True, watched: bool = False) -> list[Any]:
        """All that happens in the run, with the answers at its end and, if `asked`, on the way.

        A `watched` run observes every step, as an env does.
        """
        said: list[Any] = []
        for step, move in enumerate(self.moves()):
            touched = self.step(move)
            said.append((move, touched, self.outcomes[touched].tolist()))
            if watched:
                self.rows.ask_features(self.system, self.seen, range(self.model.n_rows))
                self.rows.ask_allowed(self.system, self.seen, range(self.model.n_rows))
            if asked and is_checkpoint(step):
                said.append(self.answers(move[0] if move else 0))
        return [*said, self.answers()]


def is_checkpoint(step: int) -> bool:
    """The first few steps, and ever fewer of the later ones."""
    return step < 4 or math.log2(step).is_integer()
