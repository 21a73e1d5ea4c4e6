"""`train`: check everything, run each seed, and score the best on fresh episodes."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

from resample_gym.adversaries import zoo
from resample_gym.adversaries.naming import names_code
from resample_gym.adversaries.scripts import scripted_attacks
from resample_gym.adversaries.storage import (
    CHECKPOINT,
    RULE,
    Adversary,
    load_adversary,
    save_adversary,
)
from resample_gym.attacks.generic import Random
from resample_gym.attacks.playing import Purpose, episode_seeds, play
from resample_gym.contest.lookup import build_attack
from resample_gym.contest.matchup import Matchup
from resample_gym.contest.sources import ppo
from resample_gym.defenders.custom.forecasting import seeded_global_generators
from resample_gym.engine.games import Briefing
from resample_gym.errors import InputError, unknown_name
from resample_gym.evaluation.evaluating import brief, unless_an_option
from resample_gym.learning.folder import FILES
from resample_gym.learning.recipe import (
    AFTER_SEARCH,
    PORTFOLIO,
    PPO,
    Progress,
    Recipe,
    check_memory,
    choose_tuning,
)
from resample_gym.runner.executor import start_workers
from resample_gym.runner.folder import claim_folder
from resample_gym.runner.workers import Workers
from resample_gym.settings import SettingLike
from resample_gym.settings.custom.checking import warn_of_mistakes
from resample_gym.training import resuming
from resample_gym.training.portfolio import Portfolio, forget_contest, plan_effort
from resample_gym.training.scoring import scored
from resample_gym.user_code.watching import watching


def train(
    setting: SettingLike,
    defender: Any = None,
    *,
    out: str | os.PathLike[str],
    steps: int | None = None,
    seed: int = 0,
    seeds: int = 1,
    imitate: Any = None,
    start_from: str | os.PathLike[str] | None = None,
    tuning: Mapping[str, Any] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    method: str | None = None,
    from_scratch: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Train an adversary, save it in the folder `out`, and return its `adversary.json`.

    An interrupt saves the best attack so far before it is raised again. The same call then goes
    on with the run, and once that is finished, it returns what is saved.

    Args:
        setting: Such as "participant-group", an environment id, or a `System`.
        defender: By default the setting's own.
        out: The folder. `evaluate` and `make_attack` take it as an attack.
        steps: PPO's environment steps for each seed; a portfolio's search gets about as long.
            By default the effort fits the game. It may be 0 with `imitate` or `start_from`.
        seed: The first seed.
        seeds: How many runs to make, on consecutive seeds. The best is kept.
        imitate: A scripted attack, or your `Script`, to learn before reinforcement learning starts.
        start_from: A saved adversary to go on from.
        tuning: PPO's parameters, such as `{"learning_rate": 1e-3}`.
        resume: Take the method and the tuning, where they are not given, from the run in `out`.
        overwrite: Replace a finished run in `out`, or another one.
        method: "search" for a priority rule, "loops" for a loop, "ppo" for a network, or
            "portfolio" for the best of these, the scripts and the zoo. By default "portfolio",
            unless `imitate`, `start_from` or `tuning` is given: then "ppo".
        from_scratch: Start from no script and no shipped adversary.
        workers: Local processes for the search, by default one for each core. With 0, all runs in
            this process. The result is the same.
        scheduler: The address of a Dask scheduler, to search there instead.
        **options: The setting's options.
    """
    where = unless_an_option(setting, options, workers=workers, scheduler=scheduler)
    how = imitate, start_from, tuning or {}, method, from_scratch
    recipe = Recipe(setting, defender, options, steps, seed, seeds, *how)
    return follow_recipe(recipe, Path(out), resume, overwrite, **where).manifest()


@watching()
@seeded_global_generators()
def follow_recipe(
    recipe: Recipe,
    out: Path,
    resume: bool = False,
    overwrite: bool = False,
    on_progress: Progress = lambda share, note: None,
    compare: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Adversary:
    """`compare` has PPO's result scored beside the best script, as those of the others are."""
    if resume and overwrite:
        raise InputError("Choose one of --resume and --overwrite.")
    stored = {} if overwrite else resuming.recipe_to_follow(out, resume)
    recipe = recipe.checked(str(stored.get("method", PPO)) if stored else PORTFOLIO)
    if (recipe.method == PPO or recipe.tuning) and (module := ppo.missing_module()):
        raise InputError(
            f"PPO needs {module}, which is not installed. Install resample-gym[train]: "
            'in a clone, run pip install ".[train]".'
        )
    training = Training(recipe, stored, out, on_progress)
    with start_workers(workers, scheduler) as pool, claim_folder(out, FILES):
        earlier = resuming.make_way(out, recipe, training.tuning, training.origin, overwrite)
        if earlier and earlier.finished:
            return earlier
        best = training.best_of_seeds(earlier, pool)
        best = scored(best, recipe, training.briefings[0], compare or recipe.method != PPO)
        save_adversary(out, best)
        (out / CHECKPOINT).unlink(missing_ok=True)
        for folder in (out, *resuming.seed_folders(out, recipe)):
            forget_contest(folder)
    return best


class Training:
    """All is checked when it is made. `stored` is an earlier recipe, which supplies the tuning."""

    def __init__(self, recipe: Recipe, stored: resuming.Notes, out: Path, report: Progress) -> None:
        self.recipe, self.out, self.on_progress = recipe, out, report
        self.briefings, self.results = _briefings(recipe), list[Adversary]()
        briefing = self.briefings[0]
        self.start = _start(recipe, briefing)
        # A run that starts from its own folder changes that start as it goes.
        is_in_place = self.start and zoo.locate(recipe.start_from).resolve() == out.resolve()
        self.origin = resuming.origin_of(recipe, None if is_in_place else self.start)
        warm, usual = bool(recipe.imitate or recipe.start_from), {}
        ppo_steps = 0 if recipe.method == PPO else plan_effort(recipe, Matchup(self.briefings))[1]
        if ppo_steps >= ppo.LEAST_STEPS:
            warm, usual = True, AFTER_SEARCH
        with suppress(InputError, TypeError):  # a stored tuning that does not fit is another run's
            usual = asdict(choose_tuning(briefing, warm, {**usual, **stored.get("tuning", {})}))
        self.tuning = choose_tuning(briefing, warm, {**usual, **recipe.tuning})
        if recipe.method in (PORTFOLIO, PPO):
            check_memory(briefing, self.tuning)
        play(Random(briefing), episode_seeds(0, Purpose.REHEARSAL, 1))  # let faulty code fail now

    def best_of_seeds(self, earlier: Adversary | None, pool: Workers) -> Adversary:
        if self.recipe.seeds == 1:
            return self._best(self._run(self.recipe, self.out, earlier, pool))
        for folder, single in resuming.seed_folders(self.out, self.recipe).items():
            with claim_folder(folder, FILES):
                found = self._run(single, folder, resuming.run_in(folder), pool)
                self._save(folder, found)
            self.results.append(found)
        return self._best(found)

    def _run(self, one: Recipe, folder: Path, begun: Adversary | None, pool: Workers) -> Adversary:
        def report(share: float, note: str) -> None:
            note = note if folder == self.out else f"{folder.name} {note}"
            self.on_progress((len(self.results) + share) / self.recipe.seeds, note)

        if one.method != PPO:
            save = partial(self._save, folder)
            portfolio = Portfolio(one, self.tuning, self.briefings, folder, save, report)
            return portfolio.train(begun, self.origin.get("code"), pool)
        from resample_gym.learning.learner import private_randomness
        from resample_gym.learning.run import Run

        with private_randomness():
            learning = Run(one, self.tuning, self.briefings[0], folder)
            learning.save = partial(self._save, folder)
            return learning.train(self.start, report)

    def _save(self, folder: Path, latest: Adversary) -> None:
        """The run's own folder always has the best of all seeds so far."""
        if folder != self.out:
            save_adversary(folder, replace(latest, history={**latest.history, **self.origin}))
        save_adversary(self.out, self._best(latest))

    def _best(self, latest: Adversary) -> Adversary:
        best = max([*self.results, latest], key=lambda each: each.history["validation"])
        recipe = {**best.recipe, "seed": self.recipe.seed, "seeds": self.recipe.seeds}
        return replace(best, recipe=recipe, history={**best.history, **self.origin})


def _briefings(recipe: Recipe) -> list[Briefing]:
    """The game and its spread. A contest needs no estimate of the static load, and goes without."""
    game, estimates = {"defender": recipe.defender, **recipe.options}, recipe.method == PPO
    games = ({**game, **changes} for changes in ({}, *recipe.spread))
    first, *spread = (brief(recipe.setting, g.pop("defender"), g, estimates) for g in games)
    warn_of_mistakes(first.setting)
    for each in spread:
        Adversary.blank(first.setting, RULE).check_fits(each.setting)
    return [first, *spread]


def _start(recipe: Recipe, briefing: Briefing) -> Adversary | None:
    """Check both kinds of warm start, and return the adversary to start from."""
    scripts = scripted_attacks(briefing.setting)
    if callable(recipe.imitate) or names_code(str(recipe.imitate)):
        build_attack(recipe.imitate, briefing)
    elif recipe.imitate is not None and recipe.imitate not in scripts:
        raise unknown_name("scripted attack to imitate", recipe.imitate, scripts)
    if recipe.start_from is None:
        return None
    adversary = load_adversary(zoo.locate(recipe.start_from))
    adversary.check_fits(briefing.setting)
    return adversary
