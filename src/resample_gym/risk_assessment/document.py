"""The JSON document of a risk assessment."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from fractions import Fraction
from pathlib import Path
from typing import Any

from resample_gym.adversaries.naming import attack_label
from resample_gym.adversaries.players import adversary_in_words
from resample_gym.adversaries.storage import MANIFEST, WEIGHTS, adversary_from_text
from resample_gym.contest.lookup import PEAK_SEEKING
from resample_gym.contest.standings import joined
from resample_gym.evaluation.statistics import chance_interval
from resample_gym.files import check_version, read_json
from resample_gym.options import plain
from resample_gym.proofs.chances import as_float, log2
from resample_gym.risk_assessment.defender_risk import Sample
from resample_gym.risk_assessment.proof import Proof
from resample_gym.risk_assessment.question import Question
from resample_gym.risk_assessment.tolerance import Finding, Findings
from resample_gym.risk_assessment.wording import Result, warnings_of

FORMAT_VERSION = 1
DOCUMENT, REPORT = "risk.json", "report.html"

CAVEAT = (
    "A measured chance is what the best attack found has reached, so the true risk is at least "
    "that. Where no failure was seen, another attack may still fail often."
)
PROOF_CAVEAT = "A proven bound holds against every attack in this model."
_UNPLAYED: Result = {
    **dict.fromkeys(("attack", "played", "in_words", "searched", "failure", "failures")),
    **dict.fromkeys(("median_time", "redraws_per_touch", "redraws_per_step", "burst", "tolerated")),
    "episodes": 0,
    "search": [],
}


def adversary_folder(index: int) -> str:
    """Where an attack that was found against the defender of that place is saved."""
    return f"adversaries/{index + 1}"


def outputs(question: Question) -> list[str]:
    folders = map(adversary_folder, range(len(question.contenders) * (question.steps != 0)))
    saved = (f"{folder}/{name}" for folder in folders for name in (MANIFEST, WEIGHTS))
    varied = ["chances.csv", "chances.png"] if question.vary else []
    played = [] if question.proof_only else ["survival.csv", "survival.png", *saved]
    return [DOCUMENT, REPORT, *varied, *played]


def stored_document(out: Path) -> dict[str, Any] | None:
    """A finished assessment from before the search. Running it again would replace its figures."""
    stored = read_json(out / DOCUMENT) or {}
    if not isinstance(stored.get("results"), list) or "caveat" in stored:
        return None
    check_version(stored.get("version"), FORMAT_VERSION, f"The assessment in {out}")
    return stored


def with_proofs(stored: Mapping[str, Any], proofs: Sequence[Proof]) -> dict[str, Any]:
    """A stored document with the keys that it lacks."""
    results = []
    for result, proof in zip(stored["results"], proofs, strict=True):
        value = result["played"]["options"].get(stored["vary"], 0)
        results.append({"searched": None, "in_words": None, **_proven(proof, value, 1), **result})
    return {"more_than": False, **stored, "caveat": _caveat(results), "results": results}


def describe(question: Question, findings: Findings, out: Path | None) -> dict[str, Any]:
    results = []
    for proof, finding in findings.items():
        value = finding.value if finding else proof.value
        label, horizon = proof.contender.label, proof.setting(value).horizon
        measured = (
            _measured(question, proof.index, finding, out) if finding else deepcopy(_UNPLAYED)
        )
        proven = _proven(proof, value, finding.sign if finding else None)
        results.append({"defender": label, "horizon": horizon, **measured, **proven})
    return {
        "version": FORMAT_VERSION,
        "setting": question.name,
        "options": plain({k: v for k, v in question.options.items() if k != question.vary}),
        "limit": question.limit.load,
        "more_than": question.limit.is_strict,
        "episodes": question.episodes,
        "seed": question.seed,
        "vary": question.vary,
        "at_most": question.vary and (float(question.at_most) or as_float(question.at_most)),
        "results": results,
        "caveat": _caveat(results),
        "warnings": warnings_of(question, findings),
    }


def _caveat(results: Sequence[Result]) -> str:
    unknown = [result["defender"] for result in results if result["proven"] is None]
    words = [CAVEAT] * any(result["failure"] for result in results)
    words += [PROOF_CAVEAT] * (len(unknown) < len(results))
    words += [f"No bound is known for {', '.join(unknown)} in this game."] * bool(unknown)
    return " ".join(words)


def bound_keys(bound: Fraction | None) -> dict[str, float | None]:
    """Both are rounded up. The logarithm tells apart bounds that are too small for a float."""
    return {
        "proven": None if bound is None else as_float(bound),
        "proven_log2": min(log2(bound) * (1 - 1e-12) + 1e-12, 0.0) if bound else None,
    }


def _proven(proof: Proof, value: int, sign: int | None) -> dict[str, Any]:
    sign, is_varied = proof.sign if proof.tolerated else sign, proof.question.vary is not None
    return {
        **bound_keys(proof.at(value)),
        "proven_tolerated": proof.tolerated,
        "value": value if is_varied else None,
        "safe_side": ("below" if sign > 0 else "above") if is_varied and sign else None,
    }


def _failure(sample: Sample) -> dict[str, Any]:
    low, high = chance_interval(sample.failures, len(sample))
    return {
        "failure": {"mean": sample.failures / len(sample), "low": low, "high": high},
        "failures": sample.failures,
        "episodes": len(sample),
    }


def _measured(question: Question, index: int, finding: Finding, out: Path | None) -> dict[str, Any]:
    value, attack, sample, searched, is_tolerated, probes, *_ = finding
    steps, touches, resamples = (
        int(sample.column(name).sum()) for name in ("steps", "touches", "resamples")
    )
    label, replayed, words = attack_label(attack.attack), attack.attack, None
    if attack.is_found:
        replayed = str(out / adversary_folder(index)) if out else attack.attack
        words = adversary_in_words(adversary_from_text(attack.attack)) or None
    elif isinstance(given := question.attacks.get(attack.attack), str):
        replayed = given
    return {
        "attack": PEAK_SEEKING if attack.options and not attack.is_found else label,
        "played": {"attack": replayed, "options": {**question.varied(value), **attack.options}},
        "in_words": words,
        "searched": joined(searched),
        **_failure(sample),
        "median_time": sample.median_time,
        "redraws_per_touch": resamples / touches if touches else None,
        "redraws_per_step": resamples / steps,
        "burst": int(sample.column("burst").max()),
        "tolerated": value if is_tolerated else None,
        "search": [{"value": each, **_failure(probes[each])} for each in sorted(probes)],
    }
