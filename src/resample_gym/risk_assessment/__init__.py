"""`risk`: the chance that the load ever reaches a limit, and how much a defender can bear."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from resample_gym.contest.rounds import run_together
from resample_gym.defenders.custom.forecasting import seeded_global_generators
from resample_gym.evaluation.evaluating import unless_an_option
from resample_gym.risk_assessment.defender_risk import is_whole
from resample_gym.risk_assessment.document import describe, outputs, stored_document, with_proofs
from resample_gym.risk_assessment.planning import plan
from resample_gym.risk_assessment.proof import Proof
from resample_gym.risk_assessment.question import Question
from resample_gym.runner.executor import Progress, Workplace
from resample_gym.runner.experiment import read_manifest
from resample_gym.settings import SettingLike
from resample_gym.user_code.watching import watching

__all__ = ["risk"]


def risk(
    setting: SettingLike,
    defender: Any = None,
    attack: Any = None,
    *,
    limit: float | str,
    episodes: int | None = None,
    seed: int = 0,
    vary: str | None = None,
    at_most: float | str | None = None,
    steps: int | None = None,
    proof_only: bool | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    on_progress: Progress | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Each defender's chance of failure, measured and proven, as `risk --json` prints it.

    Args:
        setting: Such as "participant-group", an environment id, or a `System`.
        defender: A defender or a list of them. By default the setting's own.
        attack: An attack as in `evaluate`, or a list of them. By default every one that fits,
            and those that a search finds.
        limit: An episode fails when its load first reaches this. It may be text such as "1/3",
            "33%", or ">1/3" for more than a third.
        episodes: How many to report on. By default 500, or 10 / `at_most` if that is more.
        seed: Fixes every figure, whatever the workers.
        vary: A whole-number option. Its largest safe value is found, or its smallest if it lowers
            the risk: `tolerated` by measurement, and `proven_tolerated`.
        at_most: The chance of failure that is still safe, for `vary`, such as 0.05 or "2^-40".
        steps: The budget of each search, in steps; with 0 only known attacks play. By default
            it fits the game, and is 0 where attacks are named.
        proof_only: Give the bounds alone. No game is built, so it may be of any size.
        out: A folder for a page, the curves and any attack that was found. An interrupted run
            resumes there.
        workers: Local processes, by default one for each core. With 0, all runs in this process.
        scheduler: The address of a Dask scheduler, to run there instead.
        overwrite: Replace a finished assessment in `out`, or another one.
        on_progress: Called with the share that is done and a note.
        **options: The setting's options.
    """
    more = unless_an_option(setting, options, steps=steps, proof_only=proof_only)
    asked = Question(
        setting, defender, attack, options, limit, episodes, seed, vary, at_most, **more
    )
    folder = None if out is None else Path(out)
    return assess(asked, Workplace(folder, workers, scheduler, overwrite, on_progress))


@watching()
@seeded_global_generators()
def assess(question: Question, place: Workplace) -> dict[str, Any]:
    out, proofs = place.out, [Proof(question, index) for index in range(len(question.contenders))]
    finished = out and not place.overwrite and stored_document(out)
    played = {} if finished else plan(question, proofs)
    # An attack that is a function may hold files, or learn as it plays.
    stays = any(map(callable, question.attacks.values()))
    if not played or (stays and place.workers is None and place.scheduler is None):
        place = replace(place, workers=0, scheduler=None)
    identity = question.identity() if out else {}
    if out and ((held := read_manifest(out)) is None or "code" in held.identity or place.overwrite):
        identity["code"] = question.code()
    # A cell is named for what it plays, so a later release can go on with it.
    with place.open(identity, outputs(question), max(len(played), 1), plan={}) as executor:
        if finished:
            return with_proofs(finished, proofs)
        found = dict(zip(played, run_together([*played.values()], executor, is_whole), strict=True))
        findings = {proof: found.get(proof) for proof in proofs}
        document = describe(question, findings, out)
        if out:
            from resample_gym.risk_assessment.output import write_outputs

            write_outputs(out, document, question, findings)
    return document
