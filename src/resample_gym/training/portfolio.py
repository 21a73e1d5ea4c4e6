"""`train`'s contest, which keeps the best attack so far in the folder."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from resample_gym.adversaries import zoo
from resample_gym.adversaries.storage import RULE, Adversary
from resample_gym.attacks.cost import SECOND
from resample_gym.attacks.priority import is_rule
from resample_gym.contest.budget import LEAST_EPISODES, Budget, work_of_steps
from resample_gym.contest.lineup import aimed, known_sources, searches
from resample_gym.contest.matchup import Candidate, Matchup
from resample_gym.contest.rounds import run_together
from resample_gym.contest.schedule import Contest
from resample_gym.contest.sources import ppo
from resample_gym.contest.sources.base import Source
from resample_gym.contest.sources.known import Given, Scripts
from resample_gym.contest.sources.loops import Loops
from resample_gym.contest.sources.rules import Rules
from resample_gym.engine.games import Briefing
from resample_gym.errors import InputError
from resample_gym.learning.recipe import DEFAULT_STEPS, LOOPS, SEARCH, Progress, Recipe, Tuning
from resample_gym.runner.executor import Executor
from resample_gym.runner.experiment import MANIFEST, Experiment, open_experiment, read_manifest
from resample_gym.runner.workers import Workers
from resample_gym.training.packaging import package

CONTEST = "contest"  # the subfolder of a run that is not finished
_ALONE: dict[str | None, type[Source]] = {SEARCH: Rules, LOOPS: Loops}
_PPO_WORK = 55 * SECOND  # unasked, PPO gets about as long as the search before it
_SHARE_AFTER_ZOO = 0.8  # of the usual search, where shipped adversaries give it a head start
_LEAD = 1.05  # a checkpoint's load comes from few episodes, so it leads only by this factor
_SEARCH_PROGRESS = (
    0.5  # its share of the progress bar where PPO follows, as both take about as long
)


def plan_effort(recipe: Recipe, matchup: Matchup) -> tuple[Budget, int]:
    """The search's budget, and PPO's steps. Given `steps`, both take about as long."""
    step = ppo.step_work(matchup)
    if recipe.method in _ALONE:
        least = LEAST_EPISODES * sum(each.setting.horizon for each in matchup.briefings) + 1
        work = None if recipe.steps is None else work_of_steps(matchup, recipe.steps)
        if (budget := Budget.to_search(matchup, work)).search < work_of_steps(matchup, least):
            raise InputError(f"The search needs at least --steps {least} in this game.")
        return budget, 0
    if recipe.steps is not None:
        return Budget.to_search(matchup, recipe.steps * step), recipe.steps
    starts_well = zoo.fitting(matchup.setting) and not recipe.from_scratch
    budget = Budget.to_search(matchup, share=_SHARE_AFTER_ZOO if starts_well else 1)
    steps = min(max(int(_PPO_WORK / step), ppo.LEAST_STEPS), DEFAULT_STEPS)
    return budget, 0 if budget.is_stretched else steps


@dataclass
class Portfolio:
    """A resumed run reads its finished jobs from the subfolder, and PPO from its checkpoint."""

    recipe: Recipe
    tuning: Tuning
    briefings: Sequence[Briefing]
    folder: Path
    save: Callable[[Adversary], None]
    on_progress: Progress
    shown: float = 0.0

    def train(self, earlier: Adversary | None, code: Any, pool: Workers) -> Adversary:
        recipe, matchup = self.recipe, Matchup(self.briefings)
        (budget, ppo_steps), alone = plan_effort(recipe, matchup), _ALONE.get(recipe.method)
        described = recipe.describe(self.tuning)
        contest = Contest(matchup, budget, recipe.seed, only=alone.name if alone else None)

        def save_leader(contest: Contest) -> None:
            if contest.standings.entries:
                self.save(package(contest, contest.eligible[0], described))

        def save_checkpoint(network: Adversary) -> None:
            leaders = contest.eligible[:1]
            if all(network.history["validation"] > _LEAD * e.tally.load.mean() for e in leaders):
                self.save(replace(network, recipe=described))
            else:
                found = package(contest, leaders[0], described)
                self.save(replace(found, weights=found.weights or network.weights))

        contest.on_change, folder = save_leader, self.folder / CONTEST
        held = read_manifest(folder) if earlier else None
        rules = held.plan.get("rules", []) if held else self._rules_of(earlier)
        known = [] if recipe.from_scratch else known_sources(matchup, trusting=True)
        carried = Given([Candidate(str(each), Rules.name) for each in rules])
        sources = [*known, carried, *([alone()] if alone else searches())]
        if ppo_steps:
            plan = replace(recipe, steps=ppo_steps), self.tuning, recipe.steps is None
            sources.append(ppo.Ppo(*plan, self.folder, save_checkpoint, self._report_ppo))
        scouts = aimed(matchup, [Scripts()]) if recipe.from_scratch else []
        rounds = contest.run(sources, [each for each in scouts if each.plays_to_offer])
        identity = {"kind": "training", "recipe": {**described, "tuning": None}, "code": code}
        total = 1 / _SEARCH_PROGRESS if ppo_steps and not ppo.missing_module() else 1
        with open_experiment(folder, identity, [], earlier is None, {"rules": rules}) as experiment:
            (winner,) = run_together([rounds], Executor(experiment, pool, total, self._report))
        if not (alone or ppo_steps or contest.standings.at_ceiling):
            contest.standings.left_out[ppo.Ppo.name] = "since the search took the budget"
        return package(contest, winner, described)

    def _report(self, share: float, note: str) -> None:
        self.shown = max(self.shown, share)  # the search may go on after PPO
        self.on_progress(self.shown, note)

    def _report_ppo(self, share: float, note: str) -> None:
        self._report(_SEARCH_PROGRESS + (1 - _SEARCH_PROGRESS) * share, f"ppo; {note}".strip("; "))

    def _rules_of(self, earlier: Adversary | None) -> list[str]:
        """Those that a run of release 0.2.0 had found, which kept them in its history."""
        setting, history = self.briefings[0].setting, earlier.history if earlier else {}
        try:
            rules = [stage.get("rule") for stage in history.get("stages", [])]
        except (AttributeError, TypeError) as error:
            raise InputError(f"The history of the run in {self.folder} is damaged.") from error
        usable = (each for each in rules if is_rule(each, setting.feature_names, setting.verbs))
        return [Adversary.blank(setting, RULE, rule=each).as_text() for each in usable]


def forget_contest(run: Path) -> None:
    """Remove the stored jobs of a run, and nothing that the user keeps beside them."""
    folder = run / CONTEST
    with suppress(InputError, OSError):
        if (held := read_manifest(folder)) and held.identity.get("kind") == "training":
            for path in (*Experiment(folder).cell_files(), folder / MANIFEST):
                path.unlink()
            with suppress(OSError):
                (folder / "cells").rmdir()
            folder.rmdir()
