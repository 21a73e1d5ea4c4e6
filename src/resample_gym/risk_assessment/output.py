"""The files of an assessment: its curves and their plots, its page and its document."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullFormatter, PercentFormatter

from resample_gym.adversaries.storage import adversary_from_text, save_adversary
from resample_gym.contest.standings import searched_in_words
from resample_gym.evaluation.statistics import chance_interval
from resample_gym.files import write_atomically, write_json
from resample_gym.learning.recipe import PORTFOLIO, Recipe
from resample_gym.proofs.chances import log2
from resample_gym.rendering.pages import embedded, templates
from resample_gym.rendering.plot_style import (
    BLUE,
    GREY,
    RED,
    house_style,
    image,
    panels,
    plain_number,
    series_styles,
)
from resample_gym.risk_assessment import wording
from resample_gym.risk_assessment.defender_risk import COSTED_STEPS, Sample
from resample_gym.risk_assessment.document import DOCUMENT, REPORT, adversary_folder, bound_keys
from resample_gym.risk_assessment.proof import Proof
from resample_gym.risk_assessment.question import Question
from resample_gym.risk_assessment.tolerance import Finding, Findings
from resample_gym.risk_assessment.wording import Result
from resample_gym.runner.experiment import read_manifest
from resample_gym.runner.spreadsheets import as_csv

Curve = list[dict[str, Any]]
_WIDTH, _COLUMNS, _MAX_LABEL = 9.0, 4, 26
_FEW = 16  # values of an option with wide gaps are marked
_WIDE = 200  # values that differ by such a factor get a logarithmic axis
_POINTS = 24  # of a proven curve, beside those that the search has worked out
_UNSEEN = dict.fromkeys(("failures", "episodes", "mean", "low", "high"))


def write_outputs(out: Path, document: Result, question: Question, findings: Findings) -> None:
    """The document comes last, so that it stands for a finished assessment."""
    results, files, pictures = dict(zip(findings, document["results"], strict=True)), {}, {}

    def add(name: str, curves: Sequence[Curve], figure: Figure) -> None:
        files[f"{name}.png"], pictures[name] = image(figure, "png"), embedded(figure)
        files[f"{name}.csv"] = as_csv([point for curve in curves for point in curve], "row")

    played = {proof: finding for proof, finding in findings.items() if finding}
    for proof, finding in played.items():
        if finding.attack.is_found:
            _save_attack(out, proof, finding, results[proof])
    with house_style():
        if curves := [_survival(found.sample, results[proof]) for proof, found in played.items()]:
            add("survival", curves, _plot_survival(curves))
        if question.vary:
            curves = [_chances(*each) for each in results.items()]
            add("chances", curves, _plot_chances(document, curves, question))
    page = templates().get_template("risk_assessment/report.html.jinja")
    helpers = {"words": wording, "searched": searched_in_words, "costed": COSTED_STEPS}
    text = page.render(risk=document, question=question, pictures=pictures, **helpers)
    files[REPORT] = text.encode(errors="replace")
    manifest = read_manifest(out)
    for name, content in files.items():
        # A folder that an earlier release began has not claimed the newer names.
        if (manifest and name in manifest.outputs) or not (out / name).exists():
            write_atomically(out / name, content)
    write_json(out / DOCUMENT, document)


def _save_attack(out: Path, proof: Proof, finding: Finding, result: Result) -> None:
    """Its recipe is that of a training on the same game's peak."""
    folder, question = out / adversary_folder(proof.index), proof.question
    options = {**question.options, **result["played"]["options"], "objective": "peak"}
    named = question.name if ":" in question.name else question.source
    defender = proof.contender.spec or proof.contender.defender
    recipe = Recipe(named, defender, options, seed=question.seed, method=PORTFOLIO)
    history = {"limit": question.limit.to_reach, **{k: result[k] for k in ("failure", "searched")}}
    folder.mkdir(parents=True, exist_ok=True)
    found = adversary_from_text(finding.attack.attack)
    save_adversary(folder, replace(found, recipe=recipe.describe(), history=history))


def _survival(sample: Sample, result: Result) -> Curve:
    """The share that has not failed by time 0, by each time of a failure, and by the horizon."""
    failed, total, curve = sample.failure_times, len(sample), []
    times = np.union1d(failed, [0, result["horizon"]])
    for time, left in zip(times, total - np.searchsorted(failed, times, "right"), strict=True):
        low, high = chance_interval(int(left), total)
        point = {"time": int(time), "survival": int(left) / total, "low": low, "high": high}
        curve.append({"defender": result["defender"], **point})
    return curve


def _chances(proof: Proof, result: Result) -> Curve:
    """Both sides at each value that was played, and the bound at more around the answer."""
    played = {each["value"]: each for each in [*result["search"], result] if each["failure"]}
    values = {*played, result["value"], proof.value}
    if proof.is_known:
        nearly_sure = proof.reach(Fraction(99, 100)) or proof.value
        values |= {nearly_sure} if proof.tolerated else {*proof.bounds}
        low, high = max(min(values) // 2, 1), max(values) * 5 // 4 + 2
        high = 2 * high if proof.sign == -1 else high
        spaced = np.geomspace if high > _WIDE * low else np.linspace
        aims = (int(aim) for aim in spaced(float(low), float(high), _POINTS))
        values |= {proof.values.between(low - 1, high + 1, aim) or proof.value for aim in aims}
        values |= {value for value in proof.bounds if low <= value <= high}
    curve = []
    for value in sorted(values):
        seen = {**played[value], **played[value]["failure"]} if value in played else _UNSEEN
        point = {**bound_keys(proof.at(value)), **{key: seen[key] for key in _UNSEEN}}
        curve.append({"defender": result["defender"], "value": value, **point})
    return curve


def _panels(curves: Sequence[Curve]) -> tuple[Figure, list[tuple[Any, dict[str, Any]]]]:
    """For each defender, its axes and its style."""
    names = [curve[0]["defender"] for curve in curves]
    rows, styles, found = -(-len(names) // _COLUMNS), series_styles(names), []
    figure = Figure((_WIDTH, 3.6 if rows == 1 else 0.6 + 2 * rows))
    for axes, defender in zip(panels(figure, len(names), _COLUMNS), names, strict=True):
        name = "".join(each if each.isprintable() else " " for each in defender)
        axes.set_title(name if len(name) <= _MAX_LABEL else f"…{name[1 - _MAX_LABEL :]}")
        axes.xaxis.set_major_locator(MaxNLocator(3 if len(names) > 2 else 8, integer=True))
        axes.xaxis.set_major_formatter(plain_number)
        axes.grid(axis="y")
        found.append((axes, styles[defender]))
    return figure, found


def _plot_survival(curves: Sequence[Curve]) -> Figure:
    figure, found = _panels(curves)
    for (axes, style), curve in zip(found, curves, strict=True):
        _, time, share, low, high = zip(*(point.values() for point in curve), strict=True)
        axes.fill_between(time, low, high, step="post", color=style["color"], alpha=0.18, lw=0)
        axes.step(time, share, where="post", color=style["color"])
        lowest = low[-1]
        axes.set_ylim(lowest - (1 - lowest) / 30, 1 + (1 - lowest) / 30)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    figure.supxlabel("time", size="medium")
    figure.supylabel("episodes without a failure", size="medium")
    return figure


def _plot_chances(document: Result, curves: Sequence[Curve], question: Question) -> Figure:
    """The chance against the varied option. Heights are powers of ten, as no float holds some."""
    figure, found = _panels(curves)
    target = log2(question.at_most) * math.log10(2)
    answers = [result["proven_log2"] or 0 for result in document["results"]]
    bottom = min(target - max(2, -0.3 * target), max(0.32 * min(answers), 3 * target))
    for (axes, _), result, curve in zip(found, document["results"], curves, strict=True):
        proven = [point for point in curve if point["proven"] is not None]
        heights = [p["proven_log2"] * math.log10(2) if p["proven"] else 2 * bottom for p in proven]
        line = "-" if len(proven) > _FEW else "|-"
        axes.plot([point["value"] for point in proven], heights, line, color=BLUE)
        for point in (each for each in curve if each["episodes"]):
            _measured(axes, point)
        axes.axhline(target, color=GREY, ls="--", lw=1)
        lines = {"proven safe": ("proven_tolerated", "-"), "tolerated": ("tolerated", ":")}
        notes = [] if proven else ["no bound known"]
        for name, (key, dashes) in lines.items():
            if result[key] is not None:
                axes.axvline(result[key], color=GREY, lw=1, ls=dashes)
                notes.append(f"{name}: {result[key]:,}")
        place = {"ha": "right", "transform": axes.transAxes}
        box = {"fc": "white", "ec": "none", "alpha": 0.8, "pad": 1}
        axes.text(0.97, 0.04, "\n".join(notes), size=8.5, bbox=box, **place)
        if curve[-1]["value"] > _WIDE * curve[0]["value"]:
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter(lambda v, _: plain_number(v) if v < 1e7 else f"{v:.0e}")
            axes.xaxis.set_minor_formatter(NullFormatter())
        if not proven and not result["failure"]:
            axes.set_xticks([])
        axes.set_ylim(bottom, -0.04 * bottom)
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.yaxis.set_major_formatter(_power_of_ten)
    marks = [
        Line2D([], [], color=BLUE, label="proven: no attack passes it"),
        Line2D([], [], color=GREY, ls="--", lw=1, label=f"target, {question.at_most_in_words}"),
    ]
    if document["episodes"]:
        seen, unseen = "measured, with 95% limits", "none seen: that attack's upper limit"
        marks += [
            Line2D([], [], color=RED, ls="", marker="o", ms=4, label=seen),
            Line2D([], [], color=RED, ls="", marker="v", ms=5, mfc="none", label=unseen),
        ]
    figure.legend(handles=marks, loc="outside upper center", ncols=len(marks), fontsize=8.5)
    figure.supxlabel(document["vary"], size="medium")
    figure.supylabel("chance of failure", size="medium")
    return figure


def _measured(axes: Any, point: Mapping[str, Any]) -> None:
    value, high = point["value"], math.log10(point["high"])
    if not point["failures"]:
        axes.plot(value, high, "v", ms=5, mfc="none", color=RED)
        return
    axes.plot([value, value], [math.log10(point["low"]), high], lw=1, color=RED)
    axes.plot(value, math.log10(point["mean"]), "o", ms=4, color=RED)


def _power_of_ten(power: float, _: object) -> str:
    return f"{100 * 10**power:g}%" if power > -4.5 else f"1e{power:.0f}"
