"""`audit`: try to break a defender with a fixed suite of attacks, and report how it went."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from resample_gym.adversaries.players import adversary_in_words
from resample_gym.adversaries.storage import MANIFEST, WEIGHTS, Adversary, save_adversary
from resample_gym.auditing import wording
from resample_gym.auditing.frontier import binomial, measured_frontier, proven_frontier
from resample_gym.auditing.jobs import Jobs
from resample_gym.auditing.suite import FULL, QUICK, SUITE_VERSION, Row, Suite, your_game
from resample_gym.auditing.verdict import Replays, adversary_folder, judge, worst_of
from resample_gym.contest.rounds import run_together
from resample_gym.errors import InputError
from resample_gym.evaluation.evaluating import listed, unless_an_option
from resample_gym.files import write_atomically, write_json
from resample_gym.options import flag, whole
from resample_gym.runner.contenders import load_contender
from resample_gym.runner.executor import Progress, Workplace
from resample_gym.settings import SettingLike

__all__ = ["audit"]

REPORT, DOCUMENT = "report.html", "audit.json"
_SEARCH_WEIGHT = 8  # in the progress bar, for each step of PPO


def audit(
    defender: Any,
    out: str | os.PathLike[str],
    *,
    quick: bool = False,
    steps: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    on_progress: Progress | None = None,
    setting: "SettingLike | None" = None,
    attack: Any = None,
    only_my_game: bool = False,
    **options: Any,
) -> dict[str, Any]:
    """Audit a defender, write `report.html` and `audit.json` in `out`, and return the latter.

    An audit that was interrupted resumes when it is called again.

    Args:
        defender: A name, "file.py:Class", "package.module:Class", or an object.
        out: The folder.
        quick: Play the small suite, and search for a new attack only in a game of your own.
        steps: PPO's steps for each setting, by default a million.
        workers: Local processes, by default one for each core. With 0, all runs in this process.
        scheduler: The address of a Dask scheduler, to run there instead.
        overwrite: Replace a finished audit in `out`, or another one.
        on_progress: Called with the share that is done and a note.
        setting: A game of your own to add to the suite: a setting's name, or a system.
        attack: An attack of your own as in `evaluate`, or a list of them. Each joins the candidates
            in every game that it fits.
        only_my_game: Play that `setting` alone, without the suite.
        **options: That setting's options.
    """
    if setting is not None:
        attack = unless_an_option(setting, options, attack=attack).get("attack")
    place = Workplace(Path(out), workers, scheduler, overwrite, on_progress)
    return run_audit(defender, place, quick, steps, setting, options, attack, only_my_game)


def run_audit(
    defender: Any,
    place: Workplace,
    quick: bool,
    steps: int | None,
    setting: "SettingLike | None",
    options: Mapping[str, Any],
    attacks: Any,
    only_my_game: bool,
) -> Row:
    contender = load_contender(defender)
    suite = QUICK if flag("quick", quick) else FULL
    if steps is not None:
        if quick:
            raise InputError("--steps is for training, which --quick skips.")
        suite = replace(suite, training_steps=whole("steps", steps))
    if flag("only_my_game", only_my_game):
        if setting is None:
            raise InputError("--only-my-game needs a --setting, which is that game.")
        suite = replace(suite, cells=(), climbs=(), ks=())
    if setting is not None:
        game = your_game(setting, contender.defender, options)
        suite = replace(suite, cells=(*suite.cells, game))
    elif options:
        raise InputError(f"The option {next(iter(options))!r} needs a --setting to apply to.")
    return _play(Jobs(suite, contender, listed(attacks)), place)


def _play(jobs: Jobs, place: Workplace) -> Row:
    out, folders = place.out or Path(), [*map(adversary_folder, jobs.trainings)]
    saved = (f"{folder}/{file}" for folder in folders for file in (MANIFEST, WEIGHTS))
    weight = _SEARCH_WEIGHT * (jobs.suite.training_steps or jobs.suite.effort)
    total = sum(job.weight for job in jobs.attacks()) + weight * len(folders) + 2
    with place.open(jobs.identity(), [DOCUMENT, REPORT, *saved], total) as executor:
        (screening,) = executor.run([jobs.screening()]).values()
        found = run_together([*map(jobs.search, jobs.trainings.values())], executor, weight=weight)
        jobs.trained = dict(zip(jobs.trainings, found, strict=True))
        # The long ones first, so that the workers end together.
        done = executor.run(sorted(jobs.attacks(), key=lambda job: -job.weight))
        played, replays = jobs.collect(done), Replays(out, jobs.given)
        (timeline,) = executor.run([jobs.film(worst_of(played))]).values()
        document = judge(played, jobs.contender, timeline, replays)
        document |= _grounds(jobs, done, document["cells"], replays)
        document["searched"] = wording.searched(document)
        document["warnings"] = [*wording.doubts(document, screening)]
        document["reason"] = wording.reason(document, timeline["hits"])
        for folder, adversary in zip(folders, found, strict=True):
            (out / folder).mkdir(parents=True, exist_ok=True)
            save_adversary(out / folder, adversary)
        from resample_gym.auditing.report import render

        write_atomically(out / REPORT, render(document, timeline).encode(errors="replace"))
        write_json(out / DOCUMENT, document)
    return document


def _grounds(jobs: Jobs, done: Mapping[str, Any], cells: list[Row], replays: Replays) -> Row:
    """The part of `audit.json` that says what was played, and what it compares with."""
    suite, proof = jobs.suite, done["proof"]["bounds"] if jobs.is_clock else None
    frontier = proof and proven_frontier(proof)
    if binomials := {
        binomial(k): replays.figures(cell, binomial(k), done[f"frontier-{k}"])
        for k, cell in jobs.binomials.items()
    }:
        home = next(cell for cell in cells if len(cell["built_in"]) > 1)
        frontier = measured_frontier(home, binomials)
    sizes = ("selection_episodes", "report_episodes", "training_steps")
    about = {key: getattr(suite, key) for key in sizes}
    return {
        "proof": proof,
        "frontier": frontier,
        "suite": {"name": suite.name, "version": SUITE_VERSION, **about},
        "skipped": jobs.skipped,
        "training": {name: _summary(found, suite) for name, found in jobs.trained.items()},
        "your_attacks": {label: {"left_out": why} for label, why in jobs.misfits.items()},
    }


def _summary(adversary: Adversary, suite: Suite) -> Row:
    kept = ("curve", "still_rising", "winner", "searched")
    history = {key: adversary.history[key] for key in kept}
    in_words = adversary_in_words(adversary) or None
    return {"steps": suite.training_steps, "imitated": None, **history, "in_words": in_words}
