"""Find the usual mistakes in a system's hooks, by playing dry runs."""

import random
from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import rel_entr

from resample_gym.settings.custom import answers, source_lines
from resample_gym.settings.custom.dry_run import DryRun, is_checkpoint, spread
from resample_gym.settings.custom.interface import System
from resample_gym.settings.custom.members import HOOKS, Mistake, mistake, place
from resample_gym.settings.custom.model import Model, fresh_copy
from resample_gym.settings.custom.source_lines import changed, first_mention, snapshot
from resample_gym.user_code.copying import GENERATORS

_CONTAINERS = (list, dict, set, bytearray, np.ndarray)
_LATER_SHARE = 16  # time 0 takes so many times the draws of a later comparison
_SURPRISE = 21  # by Chernoff's bound, luck passes it in about one comparison of a billion
_CHANGING = ("move", "nature", "after_draws")
_WATCHING = ("features", "all_features", "allowed", "all_allowed")
_USE_RNG = (
    "Only draw and nature may be random, and only through their argument rng: otherwise a seed "
    "does not fix an episode. Chance events, such as whether a move succeeds, belong in "
    "nature(self, t, outcomes, rng). A constructor may use a generator with a fixed seed."
)
_KEEP_ON_SELF = (
    "Each episode plays a deep copy of the system, so keep what changes on self, and set it up in "
    "the constructor."
)
_WHO_MAY_CHANGE = (
    "Only move, nature and after_draws may change it: nature(self, t, outcomes, rng) runs in every "
    "step, and after_draws(self, t, outcomes) sees what was drawn. A draw that depends on other "
    "objects is written draw(self, item, rng, outcomes)."
)


class HookCheck:
    """Each method raises the first `Mistake` that it finds."""

    def __init__(self, model: Model, steps: int, highest_load: float | None) -> None:
        self.model, self.system = model, model.prototype
        self.steps, self.highest = steps, highest_load
        self.hooks = [hook for hook in dict.fromkeys([*_CHANGING, *HOOKS]) if hook in model.hooks]
        self.shared = self._shared()
        self.bystander = self._start(0)
        self.at_rest = self._check_answers(self.bystander, 0)

    def _start(self, seed: int, system: System | None = None) -> DryRun:
        system = fresh_copy(self.system) if system is None else system
        return DryRun(self.model, system, seed, self.steps)

    def _shared(self) -> dict[str, bytes]:
        return snapshot(source_lines.shared_values(self.system, [*self.hooks, "__init__"]))

    def play(self, rows: int | None, draws: int) -> None:
        run = self._start(rows or 1)
        if rows is None:
            self._check_odds(run, 0, draws, "at time 0")
        for step, move in enumerate(run.moves(rows)):
            when = f"after {move[1]!r} on row {move[0]}" if move else f"at t={run.t}"
            run.step(move, partial(_not_random, run.system, GENERATORS))
            self._check_hits(run, when)
            self._check_load(run, when)
            if is_checkpoint(step):
                self._check_bystander()
                self._check_answers(run, move[0] if move else 0)
                self._check_odds(run, move[0] if move else 0, draws // _LATER_SHARE, when)
        self._check_bystander()
        self._check_answers(run, 0)

    def replay(self) -> None:
        first = self._start(0).transcript()
        containers = snapshot(source_lines.on_class(self.system), _CONTAINERS)
        if self._start(0).transcript() != first:
            raise self._unrepeatable(self.system, self.hooks)
        # A cache is full after the first time. What grows again is a record of every episode.
        grown = changed(containers, snapshot(source_lines.on_class(self.system), _CONTAINERS))
        if found := self._sharing(_CHANGING, grown):
            raise found
        if watching := [hook for hook in _WATCHING if hook in self.model.hooks]:
            plain, watched = self._start(0), self._start(0)
            if plain.transcript(asked=False) != watched.transcript(asked=False, watched=True):
                moved = changed(_own_state(plain.system), _own_state(watched.system))
                raise self._unrepeatable(watched.system, watching, moved)

    def rebuild(self, build: Callable[[], System]) -> None:
        expected, twin = self._start(0).transcript(), build()
        if self._start(0, fresh_copy(twin)).transcript() != expected:
            raise self._unrepeatable(twin, ["__init__"])
        if self._start(0, twin).transcript() != expected:
            advice = "A view of an array, for one, is parted from the array. Keep whole arrays."
            raise mistake(twin, "__init__", "builds what behaves otherwise once copied", advice)

    def _check_load(self, run: DryRun, when: str) -> None:
        if self.highest is None:
            return
        load: float = sum(run.hits)
        if "load" in self.model.hooks:
            load = answers.as_load(run.system, "load", run.system.load(run.seen))
        if load > self.highest:
            what = f"returned {self.highest:g}, and the load is {load:g} {when}"
            raise mistake(run.system, "highest_load", what, "No episode may pass it.")

    def _check_answers(self, run: DryRun, row: int) -> dict[str, Any]:
        """Between steps, the same question on the same random numbers has the same answer."""
        system, state, first = run.system, _own_state(run.system), {}
        for hook, ask in run.questions(row).items():
            with _not_random(system, (), hook):  # it may fill a cache from a generator of its own
                first[hook] = ask()
        for hook, ask in run.questions(row).items():
            settled = _own_state(system) if hook not in ("draw", "hit") else None
            if ask() != first[hook]:
                raise self._unrepeatable(system, [hook, *first], changed(state, _own_state(system)))
            # By now a cache on self is full, so this change would come with every call.
            if settled is not None and (moved := changed(settled, _own_state(system))):
                mention = first_mention(system, [hook], lambda each: each.name in moved)
                what = f"changes self.{min(moved)}"
                raise mistake(system, hook, what, _WHO_MAY_CHANGE, mention.place if mention else "")
        if self.model.gives_static_load:
            answers.as_load(system, "static_load", first["static_load"])
        elif first.get("static_load") is not None:
            what = f"returned None at time 0, and {first['static_load']!r:.80} at t={run.t}"
            raise mistake(system, "static_load", what, "None says that there never is one.")
        return first

    def _check_bystander(self) -> None:
        if self.bystander.answers() != self.at_rest:
            what = "changes state shared between episodes"
            found = self._sharing(self.hooks, changed(self.shared, self._shared()))
            raise found or mistake(self.system, "move", what, _KEEP_ON_SELF)

    def _check_hits(self, run: DryRun, when: str) -> None:
        if "hit" not in self.model.hooks:
            return
        system = run.system
        hits = [answers.hit(system, *drawn) for drawn in enumerate(run.outcomes.tolist())]
        for item in np.flatnonzero(np.not_equal(hits, run.hits)).tolist():
            self._check_answers(run, item if item < self.model.n_rows else 0)
            advice = (
                f"hit is asked only when an object is drawn, so move ({place(system, 'move')}) and "
                "nature must return every object whose hit they change. What changes without a "
                "draw belongs in load(self, outcomes)."
            )
            what = f"changed for object {item} without a draw, {when}"
            raise mistake(system, "hit", what, advice)

    def _check_odds(self, run: DryRun, row: int, draws: int, when: str) -> None:
        """Compare `chance`, and a `static_load` that counts hits, with fresh draws."""
        model, system, n = self.model, run.system, self.model.n_objects

        def shares(items: Sequence[int], count: int) -> NDArray[np.float64]:
            return np.asarray(model.sample(system, items, count, run.seed())[1].mean(axis=0))

        def compare(hook: str, whose: str, chance: float, share: float, count: int) -> None:
            if count * (rel_entr(share, chance) + rel_entr(1 - share, 1 - chance)) > _SURPRISE:
                what = f"disagrees with draw {when}: it gives {chance:.4g} {whose}"
                advice = f"Of {count:,} draws ({place(system, 'draw')}), {share:.4g} hit."
                raise mistake(system, hook, what, advice)

        if hook := model.chance_hook:
            chances = np.array(answers.chances(system, hook, n, []), float)
            if model.rows_are_objects and not model.draws_depend:
                count = min(4 * draws // _LATER_SHARE, 1024)
                compare(hook, f"for object {row}", chances[row], shares([row], count)[0], count)
            items = sorted({*spread(n), *np.argsort(chances)[-4:].tolist()})
            each = max(draws // (n if model.draws_depend else len(items)), 1)
            found = shares(items, each)
            for item, share in zip(items, found, strict=True):
                compare(hook, f"for object {item}", chances[item], share, each)
            count = each if model.draws_depend else each * len(items)
            compare(hook, "on average", chances[items].mean(), found.mean(), count)
        if model.gives_static_load and "load" not in model.hooks:
            each = max(draws // n, 1)
            given = answers.as_load(system, "static_load", system.static_load(run.t)) / n
            count = each if model.draws_depend else each * n
            compare("static_load", "an object", given, shares(range(n), each).mean(), count)

    def _unrepeatable(
        self, system: System, hooks: list[str], moved: Container[str] = ()
    ) -> Mistake:
        """Why the system gave two answers. `moved` names its own attributes that changed."""
        if mention := first_mention(system, hooks, source_lines.is_random):
            return _randomness(system, mention.hook)
        if found := self._sharing(hooks, changed(self.shared, self._shared())):
            return found
        draw_first = sorted(hooks, key=lambda hook: hook != "draw")
        if mention := first_mention(system, draw_first, lambda each: each.name in moved):
            what = f"gives other answers without a move, as self.{mention.name} changes"
            return mistake(system, mention.hook, what, _WHO_MAY_CHANGE, mention.place)
        what = "has randomness that is not rng, or state shared between episodes"
        return mistake(system, hooks[0], what, f"{_USE_RNG} {_KEEP_ON_SELF}")

    def _sharing(self, hooks: Sequence[str], names: set[str]) -> Mistake | None:
        if not (mention := first_mention(self.system, hooks, lambda each: each.name in names)):
            return None
        what = f"uses {mention.name!r}, which is state shared between episodes"
        return mistake(self.system, mention.hook, what, _KEEP_ON_SELF, mention.place)


def _own_state(system: System) -> dict[str, bytes]:
    return snapshot(vars(system))


@contextmanager
def _not_random(system: System, own: tuple[type, ...], hook: str) -> Iterator[None]:
    """The hook may use no global generator, and none of the `own` kinds that the system keeps."""
    before = _global_generators(), snapshot(vars(system), own)
    yield
    if (_global_generators(), snapshot(vars(system), own)) != before:
        raise _randomness(system, hook)


def _global_generators() -> tuple[Any, ...]:
    legacy: Any = np.random
    _, key, *position = legacy.get_state()
    return random.getstate(), key.tobytes(), position


def _randomness(system: System, hook: str) -> Mistake:
    mention = first_mention(system, [hook], source_lines.is_random)
    where = mention.place if mention else ""
    return mistake(system, hook, "uses randomness that is not rng", _USE_RNG, where)
