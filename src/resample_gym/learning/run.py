"""One training run: warm start, segments with validation and checkpoints, the final choice.

Checkpoints are validated on one set of seeds, and the best meet on a second. `train` scores the
winner on a third, so no choice flatters its figure.
"""

import io
import json
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from resample_gym.adversaries.naming import named_attack
from resample_gym.adversaries.players import player
from resample_gym.adversaries.storage import CHECKPOINT, Adversary, as_stored, save_adversary
from resample_gym.attacks.cost import network_size
from resample_gym.attacks.goals import Goal
from resample_gym.attacks.network import ACTING, Weights
from resample_gym.attacks.playing import Purpose, episode_seeds, play
from resample_gym.attacks.race import Race
from resample_gym.engine.games import Briefing
from resample_gym.errors import InputError
from resample_gym.files import check_version, write_atomically, writing_to
from resample_gym.learning.folder import CURVES, VALIDATION_CURVE
from resample_gym.learning.imitation import imitate
from resample_gym.learning.learner import Learner
from resample_gym.learning.policy import import_weights
from resample_gym.learning.recipe import Progress, Recipe, Tuning

CHECKPOINT_VERSION = 2
_FINALISTS = 3  # checkpoints; the best on a few episodes is often not the best
_WINDOW = 3  # checkpoints, whose mean shows a gain through their noise
_VALIDATION_SEEDS, _FINAL_SEEDS = 2**40, 2**40 + 1  # apart from those of any contest
_VALIDATION_STEPS, _VALIDATION_EPISODES = 16_384, (8, 128)  # a third of a segment, in one batch
# Each finalist plays one step for so many of training, within the limits on steps and episodes.
_TRAINING_A_FINAL_STEP, _FINAL_STEPS, _FINAL_EPISODES = 10, (50_000, 400_000), (16, 2000)
_UNLIMITED = 1e18  # work; the race ends with its seeds
_GAIN, _LEAD = 1.01, 1.02  # a run goes on while a window gains so, or leads so
_RISING, _PARTS = 1.1, 4  # a run has not levelled off if the last of its parts gained so


class Scored(NamedTuple):
    adversary: Adversary
    load: float  # its mean on the seeds that it was chosen on


class Run:
    """Trains into a folder, which holds a playable adversary from the first checkpoint on."""

    def __init__(self, recipe: Recipe, tuning: Tuning, briefing: Briefing, folder: Path) -> None:
        self.recipe, self.tuning, self.briefing, self.folder = recipe, tuning, briefing, folder
        self.learner = Learner(recipe, tuning, briefing)
        self.finalists: list[Scored] = []  # the best checkpoints so far, the best first
        self.curve: list[tuple[int, float]] = []
        self.seconds: list[float] = []  # of training, at each point of the curve
        self._started = time.perf_counter()
        self.steps = self.learner.steps
        self.save: Callable[[Adversary], None] = partial(save_adversary, folder)
        self.to_beat: float | None = None  # a load; below it, a run that stops gaining gives up

    def train(self, start: Adversary | None, on_progress: Progress) -> Adversary:
        """Train, or go on from the folder's checkpoint, and return the best adversary."""

        def report(steps: int) -> None:
            best = f"best load so far {self.finalists[0].load:.2f}" if self.finalists else ""
            on_progress(min(steps / max(self.steps, 1), 1.0), best)

        if (self.folder / CHECKPOINT).exists():
            self._restore()
        try:
            with writing_to(self.folder / CURVES), self.learner.logging_to(self.folder / CURVES):
                if not self.curve and (start or self.recipe.imitate):
                    self._warm_up(start, on_progress)
                    self._checkpoint()
                while self.learner.steps_done < self.steps and not self._gives_up():
                    self.learner.run_segment(report)
                    self._checkpoint()
            return self._choose()
        except KeyboardInterrupt:
            # The checkpoint stays at the segment's start, from where a resumed run is exact.
            if not self._has_diverged():
                candidates = [*self.finalists[:1], self._validate()]
                self.save(self._package(max(candidates, key=lambda c: c.load)))
            raise
        except (ValueError, RuntimeError) as error:  # torch refuses odds that are not numbers
            if isinstance(error, InputError) or not self._has_diverged():
                raise
            raise self._divergence() from error

    def _gives_up(self) -> bool:
        loads = [load for _, load in self.curve[1:]]
        if self.to_beat is None or len(loads) < 2 * _WINDOW:
            return False
        late, before = np.mean(loads[-_WINDOW:]), np.mean(loads[-2 * _WINDOW : -_WINDOW])
        return bool(late <= _GAIN * before and late <= _LEAD * self.to_beat)

    def _has_diverged(self) -> bool:
        """Whether a weight is not a number, or too large for the file."""
        limit = np.finfo(np.float16).max
        return not all(np.all(np.abs(each) <= limit) for each in self.learner.weights.values())

    def _divergence(self) -> InputError:
        kept = "Nothing is saved."
        if self.curve:
            kept = f"{self.folder} keeps the checkpoint of step {self.curve[-1][0]:,}."
        return InputError(
            f"Training diverged by step {self.learner.steps_done:,}: the weights are no longer "
            f"usable numbers. {kept} Try a lower rate than --tune "
            f"learning_rate={self.tuning.learning_rate:g}."
        )

    def _warm_up(self, start: Adversary | None, on_progress: Progress) -> None:
        """A network's weights are taken over. A rule or a script is imitated."""
        teacher = player(self.briefing, start) if start and not start.is_network else None
        if start and start.is_network:
            import_weights(self.learner.policy, start.weights)
        if factory := self.recipe.imitate and named_attack(
            self.recipe.imitate, self.briefing.setting
        ):
            teacher = factory(self.briefing)
        if teacher:
            rounds = self.tuning.imitation_rounds
            imitate(
                self.learner.policy,
                teacher,
                rounds,
                self.recipe.seed,
                lambda done: on_progress(0.0, f"imitation round {done} of {rounds}"),
            )

    def _validate(self) -> Scored:
        episodes = self._episodes(_VALIDATION_STEPS, *_VALIDATION_EPISODES)
        seeds = episode_seeds(_VALIDATION_SEEDS, Purpose.SELECTION, episodes)
        return self._best([self.learner.weights], ACTING[:2], seeds)

    def _episodes(self, steps: int, least: int, most: int) -> int:
        """As many as take so many steps of a game with 32 rows."""
        setting = self.briefing.setting
        return min(max(int(steps / setting.horizon / network_size(setting)), least), most)

    def _best(self, policies: Sequence[Weights], actings: Sequence[str], seeds: range) -> Scored:
        """The best pair of a policy and a way of acting, with its load on all the seeds."""
        adversaries = [
            replace(Adversary.blank(self.briefing.setting, acting), weights=as_stored(weights))
            for weights in policies
            for acting in actings
        ]
        attacks = [player(self.briefing, each) for each in adversaries]
        best, *_ = Race(Goal(), _UNLIMITED, len(seeds)).run(attacks, seeds)
        rest = seeds[best.tally.episodes :]
        loads = np.append(best.tally.load, play(attacks[best.attack], rest).load if rest else [])
        return Scored(adversaries[best.attack], float(loads.mean()))

    def _checkpoint(self) -> None:
        if self._has_diverged():
            raise self._divergence()
        latest = self._validate()
        self.learner.log(VALIDATION_CURVE, latest.load)
        self.curve.append((self.learner.steps_done, latest.load))
        self.seconds.append(round(time.perf_counter() - self._started, 1))
        self.finalists = sorted([latest, *self.finalists], key=lambda c: -c.load)[:_FINALISTS]
        notes = {
            "version": CHECKPOINT_VERSION,
            "curve": self.curve,
            "seconds": self.seconds,
            "finalists": [(each.adversary.acting, each.load) for each in self.finalists],
        }
        arrays: dict[str, Any] = {"notes": np.array(json.dumps(notes)), **self.learner.state()}
        for rank, each in enumerate(self.finalists):
            arrays |= {f"finalist{rank}/{k}": v for k, v in each.adversary.weights.items()}
        packed = io.BytesIO()
        np.savez(packed, **arrays)
        self.save(self._package(self.finalists[0]))
        write_atomically(self.folder / CHECKPOINT, packed.getvalue())

    def _restore(self) -> None:
        setting, path = self.briefing.setting, self.folder / CHECKPOINT
        try:
            with np.load(path, allow_pickle=False) as archive:
                arrays = dict(archive)
            notes = json.loads(arrays["notes"].item())
            check_version(notes["version"], CHECKPOINT_VERSION, "It")
            self.learner.restore(arrays)
            for rank, (acting, load) in enumerate(notes["finalists"]):
                weights = {name: arrays[f"finalist{rank}/{name}"] for name in self.learner.weights}
                adversary = replace(Adversary.blank(setting, acting), weights=weights)
                self.finalists.append(Scored(adversary, load))
        except Exception as error:  # zipfile, JSON, NumPy and torch each have their own errors
            raise InputError(f"The checkpoint {path} cannot be read: {error}") from error
        self.curve, self.seconds = [tuple(point) for point in notes["curve"]], notes["seconds"]
        self._started -= self.seconds[-1]

    def _choose(self) -> Adversary:
        """Validation is noisy, so the finalists and the last policy meet on more seeds."""
        policies = [each.adversary.weights for each in self.finalists] + [self.learner.weights]
        steps = int(np.clip(self.steps // _TRAINING_A_FINAL_STEP, *_FINAL_STEPS))
        episodes = self._episodes(steps, *_FINAL_EPISODES)
        seeds = episode_seeds(_FINAL_SEEDS, Purpose.SELECTION, episodes)
        return self._package(self._best(policies, ACTING, seeds))

    def _package(self, chosen: Scored) -> Adversary:
        loads = [load for _, load in self.curve]
        late = max(len(loads) // _PARTS, 1)
        history = {
            "curve": self.curve,
            "seconds": self.seconds,
            "validation": chosen.load,
            "still_rising": len(loads) < 2 or max(loads[-late:]) > _RISING * max(loads[:-late]),
        }
        recipe = self.recipe.describe(self.tuning)
        return replace(chosen.adversary, recipe=recipe, history=history, finished=False)
