"""Prove a clock rule's bounds. Where they pass the threshold, play the attack that meets them."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from resample_gym.auditing.attacking import Attacks
from resample_gym.auditing.suite import UNDEFENDED, Cell, Row, Suite, audit_games, threshold
from resample_gym.contest.matchup import Candidate
from resample_gym.defenders import make_defence
from resample_gym.engine.clock import Clock

_MOST_HITS = 256  # a larger B is met at the time when it is this, which saves objects and steps
_SPARE_OBJECTS = 7  # for the hits of time 0
_LEAST_EPISODES = 16
_STANDARD_ERRORS = 4  # between B and the threshold; an episode's load varies by about 1


def horizons(suite: Suite) -> list[int]:
    """Those that the suite's own games have or may have, in order."""
    found = {cell.horizon for cell in suite.cells if not cell.is_users}
    for climb in suite.climbs:
        games = (*climb.ladder.rungs.values(), *climb.ladder.beyond.values())
        found |= {game["horizon"] for game in games}
    return sorted(found or {cell.horizon for cell in suite.cells})


def prove(defender: Any, suite: Suite) -> Row:
    """The `bounds` and the `witness`, each None if there is none.

    A timetable too dense for the longest horizon is proven up to the longest that it can be.
    """
    rule, tried = make_defence(defender), horizons(suite)
    clock = next(filter(None, map(rule.clock, reversed(tried))), None)
    if clock is None:
        return {"bounds": None, "witness": None}
    is_users_alone = all(cell.is_users for cell in suite.cells)
    witness = None if is_users_alone else _witness(clock, tried[0], defender, suite)
    return {"bounds": clock.bounds()._asdict(), "witness": witness}


def witness_cell(witness: Row) -> Cell:
    setting = witness["setting"]
    return Cell.of(setting, audit_games()[setting].size, witness["options"])


def _witness(clock: Clock, shortest: int, defender: Any, suite: Suite) -> Row | None:
    """The first game with the most batches above its threshold. Time adds one batch at most."""
    batches = np.minimum(clock.batches()[shortest:], max(_MOST_HITS, shortest + 1))
    above = batches > [threshold(t) for t in range(shortest, clock.horizon + 1)]
    if not above.any():
        return None
    at = int(np.argmax(batches * above))
    horizon, bound = shortest + at, int(batches[at])
    setting, size, plan = next(
        (n, g.size, g.witness) for n, g in audit_games().items() if g.witness
    )
    options = {size: bound + _SPARE_OBJECTS, "horizon": horizon, **plan.options}
    game = {"setting": setting, "options": options}
    cell = witness_cell(game)
    episodes = max(math.ceil((_STANDARD_ERRORS / (bound - cell.threshold)) ** 2), _LEAST_EPISODES)
    ample = replace(suite, selection_episodes=2, report_episodes=episodes, effort=10**15)

    def play(defender: Any, attack: str, suite: Suite) -> Row:
        attacks = Attacks(cell, cell.brief(defender), suite)
        attacks.enter(Candidate(attack))
        return attacks.result()

    undefended = play(UNDEFENDED, plan.undefended, suite)
    return {**play(defender, plan.attack, ample), **game, "undefended": undefended}


def redraws_in_words(count: float) -> str:
    return f"{count:,} redraw{'s' * (count != 1)}"


def proof_in_words(proof: Row) -> str:
    return (
        f"The defender is a clock rule, with proven bounds: up to a horizon of "
        f"{proof['horizon']:,}, no attack can pass a bias of {proof['bias']:,}, and a touch costs "
        f"at most {redraws_in_words(proof['most_redraws_of_a_touch'])}."
    )
