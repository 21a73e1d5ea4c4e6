"""An assessment in words: its warnings, and the table of its figures."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from resample_gym.contest.lookup import PEAK_SEEKING
from resample_gym.evaluation.statistics import chance_interval
from resample_gym.risk_assessment.planning import cannot_show
from resample_gym.risk_assessment.proof import Proof
from resample_gym.risk_assessment.quantities import chance_in_words
from resample_gym.risk_assessment.question import REACH, Question
from resample_gym.risk_assessment.tolerance import Finding, Findings
from resample_gym.settings import described_options

_NEARLY_ALWAYS = 0.9
_SURELY = 1 - 1e-6  # with which episodes contradict a bound

Result = Mapping[str, Any]


def warnings_of(question: Question, findings: Findings) -> list[str]:
    found = [*_of_limit(question, findings)]
    for proof, finding in findings.items():
        if finding:
            found += _of_finding(question, proof.contender.label, proof, finding)
        if question.vary:
            found += _of_proof(question, proof.contender.label, proof)
    return found


def _of_limit(question: Question, findings: Findings) -> Iterator[str]:
    limit, setting = question.limit, question.setting(question.start)
    at_once = [(each.sample.column("times") == 0).mean() for each in findings.values() if each]
    is_usual = max(at_once, default=0) >= _NEARLY_ALWAYS
    is_count = setting.counts_hits or (is_usual and (setting.highest_load or 2) > 1)
    if is_count and 0 < limit.load < 1:
        choices = described_options(question.source).get("measure")
        advice = f" The option measure ({choices.values}) says what the load is." if choices else ""
        yield (
            f"The limit of {limit} looks like a share, but the load is a count here. One hit "
            f"reaches it, even at time 0.{advice}"
        )
    elif is_usual:
        yield (
            f"The limit of {limit} is reached at time 0 in {max(at_once):.0%} of the episodes, "
            "before any attack. It is likely too low: chance alone gives that load at these sizes."
        )
    elif not at_once and any(proof.fails_at_once for proof in findings):
        yield (
            f"Nothing can be proven even of the first step, so the limit of {limit} may be reached "
            "at time 0. It is likely too low: chance alone may give that load at these sizes."
        )


def _of_finding(question: Question, defender: str, proof: Proof, found: Finding) -> Iterator[str]:
    vary, sample, bound = question.vary, found.sample, proof.at(found.value)
    if bound is not None and chance_interval(sample.failures, len(sample), _SURELY)[0] > bound:
        yield (
            f"{defender} failed in {sample.failures:,} of {len(sample):,} episodes, against a "
            f"bound of {chance_in_words(bound)}. A condition of the proof does not hold, so do not "
            "rely on it. In a system of your own, check chance and proven_risk."
        )
    if found.is_tolerated and found.value > 0.99 * REACH * question.start:
        yield (
            f"{defender} bears {vary}={found.value}, where the search ends. "
            f"Either {vary} does not raise the risk, or the search must start higher."
        )
    if found.is_uneven:
        yield (
            f"Under {defender} the measured risk does not follow {vary} smoothly. Some values "
            "beyond one that fails passed, and they do not count as tolerated."
        )


def _of_proof(question: Question, defender: str, proof: Proof) -> Iterator[str]:
    vary = question.vary
    if not proof.is_known:
        if not (question.proof_only or question.can_measure):
            yield cannot_show(question, [defender])
    elif proof.tolerated is None:
        if not question.can_measure:
            yield (
                f"Under {defender} no value of {vary} is proven safe. The smallest chance that was "
                f"shown is {chance_in_words(proof.at(proof.value) or 1)}, at {vary}={proof.value}."
            )
    elif proof.is_cut_short:
        yield (
            f"{defender} is proven safe at {vary}={proof.tolerated}, where the search ends. "
            f"It may be that {vary} does not raise the risk."
        )
    elif proof.exceptions:
        yield (
            f"Under {defender} the bound does not follow {vary} smoothly: {proof.tolerated:,} is "
            f"proven safe, but {proof.exceptions[0]:,} is not. Check the value that you choose."
        )


def _chance(value: float) -> str:
    return f"{100 * value:.3g}%" if value < 0.999 or value == 1 else f"{100 * value:.5f}%"


def _measured_cells(result: Result) -> dict[str, str]:
    attack, options = result["attack"], result["played"]["options"]
    how = [result["played"]["attack"] if attack == PEAK_SEEKING else attack]
    how += [f"deadline {options['attack_deadline']:,}"] if "attack_deadline" in options else []
    how += ["live sight"] if "sight" in options else []
    mean, low, high = (_chance(result["failure"][key]) for key in ("mean", "low", "high"))
    # Without a failure there is no figure: an upper limit would read as one on all attacks.
    unseen = f"none seen in {result['episodes']:,}"
    median, per_touch = result["median_time"], result["redraws_per_touch"]
    return {
        "best attack found": ", ".join(how),
        "tolerated": _safe(result, "tolerated"),
        "measured failure (95%)": f"{mean} ({low}–{high})" if result["failures"] else unseen,
        "median time": f"over {result['horizon']:,}" if median is None else f"{median:,}",
        "per touch": "" if per_touch is None else f"{per_touch:,.2f}",
        "per step": f"{result['redraws_per_step']:,.2f}",
        "burst": f"{result['burst']:,}",
    }


def _cells(result: Result) -> dict[str, str]:
    proven, bound = result["proven"], "no bound known"
    if proven is not None:
        bound = (
            f"2^{int(result['proven_log2'])}" if 0 < proven < 1e-300 else chance_in_words(proven)
        )
    is_known = proven is not None or result["proven_tolerated"]
    return {
        "defender": result["defender"],
        "proven safe": _safe(result, "proven_tolerated") if is_known else "unknown",
        "at": f"{result['value']:,}" if _has_value(result) else "",
        "proven at most": bound,
        **(_measured_cells(result) if result["failure"] else {}),
    }


def _safe(result: Result, key: str) -> str:
    side = "from" if result["safe_side"] == "above" else "up to"
    return "none" if result[key] is None else f"{side} {result[key]:,}"


def _has_value(result: Result) -> bool:
    return result["value"] is not None and bool(result["failure"] or result["proven"] is not None)


def _shows_values(results: Sequence[Result]) -> bool:
    """Whether any row's figures are for another value than the one that is proven safe."""
    return any(_has_value(each) and each["value"] != each["proven_tolerated"] for each in results)


def table(document: Mapping[str, Any]) -> tuple[list[dict[str, str]], int]:
    """The rows by header, and how many of the first columns hold words."""
    results, vary = document["results"], document["vary"]
    is_played = any(result["failure"] for result in results)
    is_measured = any(result["tolerated"] for result in results) or (
        is_played and vary and chance_interval(0, document["episodes"])[1] <= document["at_most"]
    )
    is_shown = {
        "defender": True,
        "best attack found": is_played,
        "proven safe": vary,
        "tolerated": is_measured,
        "at": _shows_values(results),
        "measured failure (95%)": is_played,
        "proven at most": True,
        **dict.fromkeys(("median time", "per touch", "per step", "burst"), is_played),
    }
    headers = [header for header in is_shown if is_shown[header]]
    return [{h: cells.get(h, "") for h in headers} for cells in map(_cells, results)], 1 + is_played


def table_notes(document: Mapping[str, Any]) -> list[str]:
    """How to read the table of a varied option."""
    if not (vary := document["vary"]):
        return []
    results, episodes = document["results"], document["episodes"]
    notes = [f'The figures after "at" are for that value of {vary}.'] * _shows_values(results)
    if episodes and (least := chance_interval(0, episodes)[1]) > document["at_most"]:
        notes.append(
            f"The answer is the proof's: {episodes:,} episodes can show no chance below "
            f"{chance_in_words(least)}."
        )
    return notes
