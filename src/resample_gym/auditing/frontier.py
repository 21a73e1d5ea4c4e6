"""Compare a defender with the binomial rules: by proofs for a clock, by measurement otherwise."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from resample_gym.auditing.proof import redraws_in_words
from resample_gym.auditing.suite import Cell, Row
from resample_gym.defenders import DEFENDERS
from resample_gym.defenders.binomial import MAX_K, Binomial
from resample_gym.defenders.bounds import bounds, choose_k
from resample_gym.errors import InputError

PROVEN, MEASURED = "proven", "measured"
_PROVEN_KS = (*range(2, 17), 20, 24, 32, 48, 64)


def binomial(k: int) -> str:
    return f"{Binomial.name},k={k}"


def binomial_cell(home: Cell, k: int) -> Cell:
    """The game at the last horizon at which the rule has most batches, so that luck is no help."""
    clock = Binomial(k).clock(home.horizon)
    horizon = home.horizon - (int(np.argmax(clock.batches()[::-1])) if clock else 0)
    return replace(home, options={**home.options, "horizon": horizon}, horizon=horizon)


def proven_frontier(proof: Mapping[str, int]) -> Row:
    horizon, bias, redraws = proof["horizon"], proof["bias"], proof["most_redraws_of_a_touch"]
    ks = set(_PROVEN_KS)
    for cost in (redraws, redraws - 1):  # the nearest rivals, wherever the defender lies
        with suppress(InputError):
            ks.add(choose_k(horizon, redraws=cost))
    ks |= {k for k in (bias - 2, bias - 1) if 1 <= k <= min(MAX_K, max(ks))}
    others = [name for name, rule in DEFENDERS.items() if rule is not Binomial and rule().is_clock]
    rules = []
    for name in (*map(binomial, sorted(ks)), *others):
        found = bounds(name, horizon)
        rules.append(_point(name, found["bias"], found["most_redraws_of_a_touch"]))
    return _frontier(PROVEN, horizon, None, _point(None, bias, redraws), rules)


def measured_frontier(row: Row, binomials: Mapping[str, Row]) -> Row:
    """`row` is the home game's in audit.json, and `binomials` are like its built-in ones."""
    others = {name: each for name, each in row["built_in"].items() if name != Binomial.name}
    points = [
        {
            **_point(name, each["bias"], each["cost"]["redraws_per_touch"] or 0.0),
            **{key: each[key] for key in ("bias_interval", "replay")},
        }
        for name, each in [(None, row), *binomials.items(), *others.items()]
    ]
    return _frontier(MEASURED, row["horizon"], row["setting"], points[0], points[1:])


def _point(defender: str | None, bias: float, redraws: float) -> Row:
    return {"defender": defender, "bias": bias, "redraws": redraws}


def _frontier(basis: str, horizon: int, setting: str | None, own: Row, rules: list[Row]) -> Row:
    """A measured bias is lower only if the intervals part, and a cost only by a twentieth."""

    def lower_bias(rule: Row) -> bool:
        high = rule.get("bias_interval", [rule["bias"]])[-1]
        return bool(high < own.get("bias_interval", [own["bias"]])[0])

    cheaper_below = own["redraws"] * (1 if basis == PROVEN else 0.95)
    better = [rule for rule in rules if lower_bias(rule) and rule["redraws"] < cheaper_below]
    level = [r for r in rules if r["bias"] <= own["bias"] and r["redraws"] <= own["redraws"]]
    no_worse = [rule for rule in level if lower_bias(rule) or rule["redraws"] < cheaper_below]
    return {
        "basis": basis,
        "setting": setting,
        "horizon": horizon,
        "audited": {key: value for key, value in own.items() if key != "defender"},
        "rules": rules,
        "beaten_by": _best(better),
        "improved_by": None if better or basis != PROVEN else _best(no_worse),
    }


def _best(rules: list[Row]) -> str | None:
    """A binomial rule if there is one, since no attack can pass its measured bias by much."""

    def rank(rule: Row) -> tuple[bool, float]:
        return not rule["defender"].startswith(Binomial.name), rule["bias"] * (1 + rule["redraws"])

    return str(min(rules, key=rank)["defender"]) if rules else None


def frontier_in_words(frontier: Row) -> str:
    is_proven = frontier["basis"] == PROVEN

    def figures(point: Row) -> str:
        if is_proven:
            return f"a bias of {point['bias']:,} at {redraws_in_words(point['redraws'])}"
        return f"a bias of {point['bias']:.2f} at {point['redraws']:,.2f} redraws per touch"

    where = f"proven up to a horizon of {frontier['horizon']:,}"
    where = where if is_proven else f"measured in {frontier['setting']}"
    name, own = frontier["beaten_by"] or frontier["improved_by"], figures(frontier["audited"])
    if name is None:
        rivals = "No clock rule that is built in" if is_proven else "No built-in rule that played"
        return f"{rivals} beats it on both bias and cost. It has {own}, {where}."
    rival = figures(next(rule for rule in frontier["rules"] if rule["defender"] == name))
    how = "beats it on both bias and cost"
    if not frontier["beaten_by"]:
        how = "beats it on one of bias and cost, and equals it on the other"
    return f"The built-in {name} {how}: {rival}, against {own}, {where}."
