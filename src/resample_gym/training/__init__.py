"""`train`: check everything, run each seed, and score the best on fresh episodes."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from resample_gym.adversaries import zoo
from resample_gym.adversaries.naming import names_code
from resample_gym.adversaries.scripts import scripted_attacks
from resample_gym.adversaries.storage import (
    CHECKPOINT,
    MANIFEST,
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
    Tuning,
    check_memory,
    choose_tuning,
)
from resample_gym.runner.executor import start_workers
from resample_gym.runner.folder import claim_folder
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
    warm_start = {"imitate": imitate, "start_from": start_from, "from_scratch": from_scratch}
    recipe = Recipe(setting, defender, options, steps, seed, seeds, method=method)
    recipe = replace(recipe, tuning=tuning or {}, **warm_start)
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
    briefings = _briefings(recipe)
    briefing, start = briefings[0], _start(recipe, briefings[0])
    tuning, origin = _tuning(recipe, briefings, stored), resuming.origin_of(recipe)
    if recipe.method in (PORTFOLIO, PPO):
        check_memory(briefing, tuning)
    play(Random(briefing), episode_seeds(0, Purpose.REHEARSAL, 1))  # let faulty code fail now
    with start_workers(workers, scheduler) as pool, claim_folder(out, FILES):
        earlier = resuming.make_way(out, recipe, tuning, origin, overwrite)
        if earlier and earlier.finished:
            return earlier

        def with_origin(adversary: Adversary) -> Adversary:
            return replace(adversary, history={**adversary.history, **origin})

        def run(single: Recipe, folder: Path, report: Progress) -> Adversary:
            def save(adversary: Adversary) -> None:
                save_adversary(folder, with_origin(adversary))

            if single.method != PPO:
                begun = earlier if folder == out else resuming.run_in(folder)
                portfolio = Portfolio(single, tuning, briefings, folder, save, report)
                return with_origin(portfolio.train(begun, origin.get("code"), pool))
            from resample_gym.learning.learner import private_randomness
            from resample_gym.learning.run import Run

            with private_randomness():
                learning = Run(single, tuning, briefing, folder)
                learning.save = save
                return with_origin(learning.train(start, report))

        best = _best_of_seeds(recipe, run, out, on_progress)
        best = scored(best, recipe, briefing, compare or recipe.method != PPO)
        save_adversary(out, best)
        (out / CHECKPOINT).unlink(missing_ok=True)
        for folder in (out, *resuming.seed_folders(out, recipe)):
            forget_contest(folder)
    return best


def _briefings(recipe: Recipe) -> list[Briefing]:
    """The game and its spread. A contest needs no estimate of the static load, and goes without."""
    games = [
        {"defender": recipe.defender, **recipe.options, **each} for each in ({}, *recipe.spread)
    ]
    estimates = recipe.method == PPO
    first, *spread = (
        brief(recipe.setting, game.pop("defender"), game, estimates) for game in games
    )
    warn_of_mistakes(first.setting)
    for each in spread:
        Adversary.blank(first.setting, RULE).check_fits(each.setting)
    return [first, *spread]


def _tuning(recipe: Recipe, briefings: list[Briefing], stored: dict[str, Any]) -> Tuning:
    warm, usual = bool(recipe.imitate or recipe.start_from), {}
    if recipe.method != PPO and plan_effort(recipe, Matchup(briefings))[1] >= ppo.LEAST_STEPS:
        warm, usual = True, AFTER_SEARCH
    with suppress(InputError, TypeError):  # a stored tuning that does not fit is another run's
        usual = asdict(choose_tuning(briefings[0], warm, {**usual, **stored.get("tuning", {})}))
    return choose_tuning(briefings[0], warm, {**usual, **recipe.tuning})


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


def _best_of_seeds(
    recipe: Recipe,
    run: Callable[[Recipe, Path, Progress], Adversary],
    out: Path,
    on_progress: Progress,
) -> Adversary:
    if recipe.seeds == 1:
        return run(recipe, out, on_progress)
    results: list[Adversary] = []
    marked = False  # whether `out` names this run yet

    def keep_best(adversaries: list[Adversary]) -> Adversary:
        best = max(adversaries, key=lambda each: each.history["validation"])
        best = replace(best, recipe={**best.recipe, "seed": recipe.seed, "seeds": recipe.seeds})
        save_adversary(out, best)
        return best

    for folder, single in resuming.seed_folders(out, recipe).items():

        def report(share: float, note: str, folder: Path = folder) -> None:
            nonlocal marked
            on_progress((len(results) + share) / recipe.seeds, f"{folder.name} {note}")
            if not marked and (folder / MANIFEST).exists():
                keep_best([*results, load_adversary(folder)])  # so that a killed run can be resumed
                marked = True

        with claim_folder(folder, FILES):
            try:
                results.append(run(single, folder, report))
            except (KeyboardInterrupt, InputError):
                if (folder / MANIFEST).exists():
                    keep_best([*results, load_adversary(folder)])
                raise
            save_adversary(folder, results[-1])
        best = keep_best(results)
    return best
