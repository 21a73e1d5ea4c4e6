"""Climb a ladder of games, and tell a bias that grows like a logarithm from one like a power.

Each rung starts with a cheap count of the batches that fixed patterns of touches leave. That finds
unlucky horizons, and decides whether the attack that reads the defender's state plays too.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from resample_gym.attacks.patterns import Patterns, count_batches
from resample_gym.auditing.attacking import Attacks, breaks
from resample_gym.auditing.suite import MARGIN, UNDEFENDED, Cell, Climb, Row, Suite, threshold
from resample_gym.contest.matchup import Candidate
from resample_gym.settings.audit_games import Ladder, Options

FLAT, LOGARITHM, POWER = "flat", "logarithm", "power"
_THRESHOLD_SLOPE = 2 * MARGIN  # for each doubling of the horizon
_SPEEDING_UP = 1.25  # from one rung's gain to the next
_FAR_MORE = 1.5  # batches, as a share of the threshold


def climb(where: Climb, defender: Any, suite: Suite) -> list[Row]:
    """A result for each rung. Once the defender is broken, only the cheap rungs are played.

    A rung's `aside` is the result at an unlucky horizon, where the ladder's own was a lucky one.
    """
    ladder, rungs, broken = where.ladder, list[Row](), False
    shortest = ladder.shortest_horizon

    def attack(options: Options, batches: NDArray[np.int64]) -> Row:
        cell = where.cell(options)
        count = int(batches[cell.horizon] if shortest else batches.max())
        result = _attack(cell, defender, suite, ladder, count)
        return {
            **result,
            "broken": breaks(result, cell.threshold),
            "options": dict(options),
            "probed_batches": count,
            "undefended": _attack(cell, UNDEFENDED, suite, ladder, 0),
        }

    for value, options in {**ladder.rungs, **ladder.beyond}.items():
        if value in ladder.beyond and (broken or trend(rungs) != POWER):
            break
        allowed = suite.effort * (2 if len(rungs) < 3 else 0.5)  # it takes three to show a trend
        if broken and rungs[-1]["work"] * value / rungs[-1]["value"] > allowed:
            break
        batches = _most_batches(where.cell(options), defender, ladder)
        worst = _worst_horizon(batches, shortest) if shortest else options["horizon"]
        unlucky, aside = {**options, "horizon": worst}, None
        if ladder.varies == "horizon":
            rung, shortest = attack(unlucky, batches), options["horizon"] + 1
        else:
            rung = attack(options, batches)
            is_crowded = unlucky != options and batches[worst] > threshold(worst)
            if is_crowded and not (broken or rung["broken"]):
                aside = attack(unlucky, batches)
        rungs.append({**rung, "value": value, "aside": aside})
        broken = broken or rung["broken"] or bool(aside and aside["broken"])
    return rungs


def _most_batches(cell: Cell, defender: Any, ladder: Ladder) -> NDArray[np.int64]:
    """At each time, the most that any probe leaves."""
    briefing = cell.brief(defender)
    probes = Patterns(briefing, ladder.verb).probes()
    return np.asarray(np.max([count_batches(briefing, plan)[0] for plan in probes], axis=0))


def _worst_horizon(batches: NDArray[np.int64], shortest: int) -> int:
    """The last one shows the growth best, so an earlier one needs a reason: far more batches, or
    enough to break the defender where the last has hardly enough."""
    shares = batches[shortest:] / [threshold(t) for t in range(shortest, len(batches))]
    decisive = shares.max() > 1 and shares[-1] < _FAR_MORE
    moves = decisive or shares.max() > _FAR_MORE * shares[-1]
    return len(batches) - 1 - int(np.argmax(shares[::-1]) if moves else 0)


def _attack(cell: Cell, defender: Any, suite: Suite, ladder: Ladder, batches: int) -> Row:
    briefing = cell.brief(defender).without_forecast()
    attacks = Attacks(cell, briefing, suite)
    blind, limit = attacks.enter(Candidate(ladder.attack)), cell.threshold
    could_break = batches > 0.9 * limit and blind < 2 * limit
    hides_growth = batches > 2 * blind and batches > limit / 3
    if ladder.with_state and briefing.defence.keeps_secrets and (could_break or hides_growth):
        seeing = attacks.enter(Candidate(ladder.with_state))
        if ladder.without_state and seeing > max(limit, blind):
            attacks.enter(Candidate(ladder.without_state))
    return attacks.result()


def trend(rungs: Sequence[Mapping[str, Any]]) -> str:
    """A logarithm gains the same on every rung, and a power gains more each time."""
    while (
        len(rungs) > 2 and rungs[-2]["bias"]["mean"] > 0.9 * rungs[-1]["undefended"]["bias"]["mean"]
    ):
        rungs = rungs[:-1]  # the game had no more room to grow in
    if len(rungs) < 2:
        return FLAT
    slopes = [
        (upper["bias"]["mean"] - lower["bias"]["mean"]) / math.log2(upper["value"] / lower["value"])
        for lower, upper in pairwise(rungs)
    ]
    first, before, last = (rungs[index]["bias"] for index in (0, -2, -1))
    noise = math.hypot(before["high"] - before["mean"], last["mean"] - last["low"])
    sure_gain = last["mean"] - before["mean"] - noise
    steep = sure_gain / math.log2(rungs[-1]["value"] / rungs[-2]["value"]) > _THRESHOLD_SLOPE
    recent = slopes[-3:]
    speeding_up = len(recent) > 1 and all(0 < _SPEEDING_UP * a < b for a, b in pairwise(recent))
    if steep or (speeding_up and sure_gain > 1):
        return POWER
    return LOGARITHM if last["low"] > first["high"] + 1 else FLAT
