"""Give an attack a turn: invest in the rows at one end of a feature, and then harvest the others.

Either half alone does harm or nothing, and the gain is often below the noise that breeding can see
through. There are few ways to turn, so they all get a race of their own.
"""

from dataclasses import replace
from itertools import permutations, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from resample_gym.adversaries.players import player
from resample_gym.adversaries.storage import LOOP, Adversary, adversary_from_text
from resample_gym.attacks import loops
from resample_gym.attacks.goals import Goal, Tally
from resample_gym.attacks.loops import ENDLESS, MISS, Condition, Loop, Move
from resample_gym.attacks.priority import Priorities, Priority
from resample_gym.attacks.race import Race
from resample_gym.contest.practice import Practice
from resample_gym.contest.sources.base import Found
from resample_gym.engine.features import OWN

_TURNS = (0.9, 0.65)  # the share of the time after which the harvest begins
_MOST_EPISODES = 2048  # for each way to turn, which show a gain of about one in a hundred
_TILT = 100  # a rule's new weight on the feature, which is as large as any of its others


def can_turn(known: Adversary) -> bool:
    """A script or an induction hides its moves."""
    return bool(known.rule or (known.loop and not known.loop["falls_back"]))


def search_turn(practice: Practice, start: str) -> Found:
    known, setting = adversary_from_text(start), practice.setting
    seen = practice.watch(player(practice.home, known)).obs[:, :, OWN:]
    telling = np.flatnonzero((seen != seen[:, :1]).any(axis=(0, 1)))
    misses, members = (MISS,) if setting.counts_hits else (), [known]
    for verb, column, (early, late), time in product(
        setting.verbs, telling, permutations((loops.LOWEST, loops.HIGHEST)), _TURNS
    ):
        invest = Move(verb, early, setting.own_features[column], misses, ENDLESS)
        harvest = invest._replace(pick=late, conditions=(*misses, Condition("time", True, time)))
        members.append(_turned(known, invest, harvest, seen[:, :, column]))
    attacks = [player(practice.home, each) for each in members]
    streams = practice.streams(_MOST_EPISODES)

    def play(index: int, part: slice) -> Tally:
        (guides,) = practice.guides(lambda *_: attacks[index], 1, streams[part])
        ones = np.ones_like(guides)
        return Tally(guides, 0 * ones, ones, ones)

    if len(members) > 1:
        practice.tried += len(members) - 1
        race = Race(Goal(), practice.episodes_left, _MOST_EPISODES, favour=1)
        known = members[race.run_by(len(members), 1, play)[0].attack]
    return Found(known, {})


def _turned(known: Adversary, invest: Move, harvest: Move, values: NDArray[Any]) -> Adversary:
    """Its own moves of that verb invest, and keep their places."""

    def aimed(moves: tuple[Move, ...]) -> tuple[Move, ...]:
        aim: dict[str, Any] = {key: getattr(invest, key) for key in ("pick", "by", "conditions")}
        return tuple(each._replace(**aim) if each.verb == invest.verb else each for each in moves)

    loop = Loop.from_json(known.loop) if known.loop and not known.rule else Loop(falls_back=True)
    urgent = [*aimed(loop.urgent)]
    if not known.rule and all(each.verb != invest.verb for each in (*urgent, *loop.body)):
        urgent.append(invest)
    first = next((at for at, move in enumerate(urgent) if move.verb == invest.verb), len(urgent))
    urgent.insert(first, harvest)
    loop = loop._replace(urgent=tuple(urgent), body=aimed(loop.body))
    rule = known.rule and _tilted(known.rule, invest, values)
    return replace(known, acting=LOOP, loop=loop.as_json(), rule=rule)


def _tilted(rule: Priorities, invest: Move, values: NDArray[Any]) -> Priorities:
    """The rows to invest in score as they did, and the others less."""
    if (line := rule.get(str(invest.verb))) is None:
        return rule
    feature, wants_high = str(invest.by), invest.pick == loops.HIGHEST
    weight = _TILT if wants_high else -_TILT
    end = float(np.median(values.max(axis=1) if wants_high else values.min(axis=1)))
    constant = round(line["constant"] + (line["weights"].get(feature, 0) - weight) * end, 1)
    tilted = Priority(constant=constant, weights={**line["weights"], feature: weight})
    return {**rule, str(invest.verb): tilted}
