"""What is played beside the proofs, and the questions that are refused before anything is."""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from itertools import chain

from resample_gym.attacks.cost import SECOND
from resample_gym.attacks.playing import Purpose, episode_seeds
from resample_gym.contest.rounds import Rounds
from resample_gym.errors import InputError
from resample_gym.evaluation import DEFAULT_EPISODES
from resample_gym.evaluation.statistics import chance_interval
from resample_gym.risk_assessment.defender_risk import DefenderRisk
from resample_gym.risk_assessment.proof import Proof
from resample_gym.risk_assessment.quantities import chance_in_words, episodes_needed
from resample_gym.risk_assessment.question import MAX_EPISODES, REACH, Question
from resample_gym.risk_assessment.tolerance import Finding, Tolerance
from resample_gym.settings.contract import Setting
from resample_gym.settings.custom.checking import warn_of_mistakes

_MOST_UNASKED = 10**6  # episodes, where proofs can answer instead
_QUICK, _FEWEST = 2 * SECOND, 32  # the work and the episodes of a sample that nobody asked for
_SEEN_AT = (Fraction(1, 20), Fraction(1, 2))  # bounds at which episodes may fail


def plan(question: Question, proofs: Sequence[Proof]) -> dict[Proof, Rounds[Finding]]:
    """The rounds of each defender that is played. It settles the episodes."""
    _check_limit(question)
    for proof in proofs:
        proof.check()
    if question.proof_only:
        question.episodes = 0
        return {}
    risks = {proof: DefenderRisk(question, proof.index) for proof in proofs}
    is_long = question.given_episodes is None and question.episodes > _MOST_UNASKED
    if question.can_measure and not (is_long and all(proof.is_known for proof in proofs)):
        first, *_ = (risk.matchup(question.start) for risk in risks.values())  # all are checked
        warn_of_mistakes(first.setting)
        return {proof: _measured(risk, proof) for proof, risk in risks.items()}
    if not any(proof.is_known for proof in proofs):
        raise InputError(cannot_show(question, [each.label for each in question.contenders]))
    # The proofs answer. Known attacks play beside them, if that is quick or was asked for.
    question.steps = question.given_steps or 0
    is_asked = bool(question.given_episodes or question.given_steps)
    counts = {}
    for proof in (each for each in proofs if each.is_known):
        count = DEFAULT_EPISODES if is_asked else _affordable(proof.setting(proof.value))
        if count >= _FEWEST and risks[proof].can_play(proof.value):
            counts[proof] = count
    question.episodes = (question.given_episodes or min(counts.values())) if counts else 0
    return {proof: _beside_proof(risks[proof], proof) for proof in counts}


def cannot_show(question: Question, defenders: Sequence[str]) -> str:
    """Why there is no answer for defenders without a proof."""
    episodes = question.given_episodes or MAX_EPISODES
    needed, least = episodes_needed(question.at_most), chance_interval(0, episodes)[1]
    remedy = f"It takes {needed:,.0f} episodes." if needed <= MAX_EPISODES else "No run is longer."
    if question.given_episodes and needed > MAX_EPISODES:
        remedy = f"The most, {MAX_EPISODES:,}, show {chance_interval(0, MAX_EPISODES)[1]:.2g}."
    return (
        f"No bound is known for {', '.join(defenders)} here, and {episodes:,} episodes cannot show "
        f"a chance of {question.at_most_in_words}. The smallest that they can show is "
        f"{chance_in_words(least)}. {remedy}"
    )


def _check_limit(question: Question) -> None:
    """Refuse one that no value of the varied option lets the load reach."""
    start, limit, highest = question.start, question.limit, 0.0
    beyond = partial(question.values.beyond, start, doubling=True)
    for value in chain([start], *((beyond(-1), beyond(1)) if question.vary else ())):
        found = question.setting(value).highest_load
        if found is None or found >= limit.to_prove:
            return
        if value > REACH * start and found <= highest:
            break
        highest = max(highest, found)
    anywhere = f" at any value of {question.vary}" if question.vary else ""
    advice = f" For a share, write {limit.load:g}%." if highest <= 1 < limit.load <= 100 else ""
    raise InputError(
        f"The load can never reach the limit of {limit}: it is at most {highest:.6g}{anywhere}."
        f"{advice}"
    )


def _affordable(setting: Setting) -> int:
    """The episodes that are quick to play, known without building the game."""
    defence = setting.defence()
    life = defence.renews_every or defence.longest_life or setting.horizon
    draws = setting.n_objects * (1 + setting.horizon / life) + 2 * setting.horizon
    work = setting.horizon * setting.step_work + draws * setting.draw_work
    return min(int(_QUICK / work), DEFAULT_EPISODES)


def _measured(risk: DefenderRisk, proof: Proof) -> Rounds[Finding]:
    if risk.question.vary is not None:
        return (yield from Tolerance(risk, proof.sign if proof.tolerated else None).run())
    attack = yield from risk.strongest(0)
    return Finding(0, attack, (yield from risk.report(0, attack)), risk.searched)


def _beside_proof(risk: DefenderRisk, proof: Proof) -> Rounds[Finding]:
    """At the proven value, and at riskier ones where the two sides can be compared."""
    question, probes = risk.question, {}
    attack = yield from risk.strongest(proof.value)
    seeds = episode_seeds(question.seed, Purpose.SCORE, question.episodes)
    riskier = {proof.reach(chance) for chance in _SEEN_AT if chance > question.at_most}
    for value in sorted(filter(None, riskier - {proof.value})):
        is_quick = 4 * _affordable(proof.setting(value)) >= _affordable(proof.setting(proof.value))
        if is_quick and _affordable(proof.setting(value)) and risk.can_play(value):
            probes[value] = yield from risk.play(value, attack, seeds, 0.2)
    sample = yield from risk.report(proof.value, attack)
    return Finding(proof.value, attack, sample, risk.searched, False, probes, proof.sign or 1)
