"""A network, trained by Stable-Baselines3's PPO from the best attack that it can imitate."""

import math
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from resample_gym.adversaries.storage import INDUCTION, Adversary, adversary_from_text
from resample_gym.attacks.cost import network_size
from resample_gym.contest.matchup import Matchup
from resample_gym.contest.practice import Practice
from resample_gym.contest.sources.base import Found, Source, Stint
from resample_gym.contest.standings import Standings
from resample_gym.learning.recipe import AFTER_SEARCH, Progress, Recipe, Tuning, choose_tuning

_NEEDS = ("torch", "stable_baselines3", "sb3_contrib", "tensorboard")
_UPDATE_WORK = 100  # what PPO adds to a step of a game with 32 rows
_WITHIN_REACH = 0.96  # of the leader, for the best attack that PPO could start from
LEAST_STEPS = 100_000  # in a shorter run it learns little, and imitation would take longer than PPO


def missing_module() -> str | None:
    """One that PPO needs and that is not installed."""
    for module in _NEEDS:
        try:
            if find_spec(module) is None:
                return module
        except (ImportError, ValueError):
            return module
    return None


def step_work(matchup: Matchup) -> float:
    setting = matchup.setting
    return matchup.price / setting.horizon + _UPDATE_WORK * network_size(setting)


@dataclass(eq=False)
class Ppo(Source):
    """It takes the steps and the seed of its recipe.

    With a `folder` it trains in this process, and keeps its checkpoint and its curves there.
    """

    name = "PPO"
    joins_last = True
    recipe: Recipe
    tuning: Tuning | None = None
    is_optional: bool = True  # it stays out at the ceiling, and gives up when it stops gaining
    folder: Path | None = None
    save: Callable[[Adversary], None] | None = None  # called with each checkpoint's best
    on_progress: Progress | None = None

    def stints(self, standings: Standings, lanes: int, closing: bool) -> list[Stint]:
        if self.is_optional and standings.at_ceiling:
            return []
        if missing := missing_module():
            standings.left_out[self.name] = f"since {missing} is not installed"
            return []
        # A network sees no more than the observation, so what remembers or solves cannot teach it.
        entries = standings.by_promise()
        known = {each: standings.matchup.adversary(each.candidate) for each in entries}
        within_reach = [e for e, a in known.items() if a and not (a.loop or a.induction)][:1]
        level = max((standings.promise(each) for each in within_reach), default=math.inf)
        if self.is_optional and entries and level < _WITHIN_REACH * standings.promise(entries[0]):
            standings.left_out[self.name] = "since what leads by far needs more than a network sees"
            return []
        solved = [each for each, found in known.items() if found and found.acting == INDUCTION]
        if self.is_optional and solved and not standings.has_gained(entries[0], solved[0]):
            standings.left_out[self.name] = "since the search did not beat the backward induction"
            return []
        start = next((known[each] for each in within_reach), None)
        if (self.recipe.steps or 0) < LEAST_STEPS or (start and start.script in ("idle", "random")):
            start = None
        to_beat = standings.leader.tally.load.mean() if standings.entries else None
        plan = {
            "start": start and start.as_text(),
            "to_beat": to_beat if self.is_optional else None,
        }
        return [Stint("ppo", partial(_train, self), plan, stays_here=self.folder is not None)]


def _train(source: Ppo, practice: Practice, start: str | None, to_beat: float | None) -> Found:
    from resample_gym.learning.learner import private_randomness
    from resample_gym.learning.run import Run

    tuning = source.tuning or choose_tuning(
        practice.home, bool(start), AFTER_SEARCH if start else {}
    )
    with tempfile.TemporaryDirectory(prefix="resample-gym-") as scratch, private_randomness():
        run = Run(source.recipe, tuning, practice.home, source.folder or Path(scratch))
        run.save, run.to_beat = source.save or (lambda _: None), to_beat
        teacher = adversary_from_text(start) if start else None
        network = run.train(teacher, source.on_progress or (lambda share, note: None))
    practice.steps, practice.tried = run.learner.steps_done, len(run.curve)
    return Found(replace(network, recipe={}), network.history)
